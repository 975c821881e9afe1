"""The weights of the summed Gauss-Jackson formulas, derived exactly from their operator series.

With steps h and accelerations a, the two sums advance as in the leapfrog:

    X(n+1) = X(n) + h V(n) + h² a(n)/2        V(n+1) = V(n) + h (a(n) + a(n+1))/2

By the Euler-Maclaurin formula, with Bernoulli's numbers B and D = h d/dt,

    x = X + h² Σ (2m − 1) B(2m)/(2m)! D^(2m−2) a        v = V − h Σ B(2m)/(2m)! D^(2m−1) a

The derivatives are those of the polynomial through POINTS accelerations. Row k of a table serves point k: the
last is the corrector, the one past it the predictor, and the middle one is by far the most accurate.
"""

import functools
import math
from fractions import Fraction

import numpy as np

from asop_service.kernels.types import Array

POINTS = 11
MIDDLE = POINTS // 2
LAST = POINTS - 1

_BERNOULLI = {2: (1, 6), 4: (-1, 30), 6: (1, 42), 8: (-1, 30), 10: (5, 66), 12: (-691, 2730)}


@functools.cache
def _lagrange(at: int) -> list[tuple[list[int], int]]:
    """Each point's polynomial about this one, as whole coefficients and their divisor."""
    found = []
    for j in range(POINTS):
        taylor, scale = [1], 1
        for other in set(range(POINTS)) - {j}:
            taylor = [(at - other) * same + lower for same, lower in zip([*taylor, 0], [0, *taylor], strict=True)]
            scale *= j - other
        found.append((taylor, scale))
    return found


def _weights(series: dict[int, Fraction], at: int) -> list[float]:
    """Of Σ series[d]·Dᵈ at a point."""
    common = math.lcm(*(c.denominator for c in series.values()))
    whole = {d: int(c * common) * math.factorial(d) for d, c in series.items() if d < POINTS}
    return [sum(c * taylor[d] for d, c in whole.items()) / (common * scale) for taylor, scale in _lagrange(at)]


def _tables() -> tuple[Array, Array]:
    even = {n: Fraction(*b) / math.factorial(n) for n, b in _BERNOULLI.items()}
    position = {n - 2: (n - 1) * b for n, b in even.items()}
    velocity = {n - 1: -b for n, b in even.items()}
    # The predictor also supplies the half of the new acceleration that V(n+1) still lacks.
    rows = [_weights(velocity, k) for k in range(POINTS)] + [_weights({0: Fraction(1, 2), **velocity}, POINTS)]
    return np.array([_weights(position, k) for k in range(POINTS + 1)]), np.array(rows)


POSITION, VELOCITY = _tables()
SLOPE, CURVATURE, HIGHEST_DIFFERENCE = (np.array(_weights({d: Fraction(1)}, MIDDLE)) for d in (1, 2, LAST))
