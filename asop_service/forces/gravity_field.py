"""A gravity field's coefficients, laid out for the recursion that sums them.

With (s, t, u) the direction of a point, w = s + it, ρ = R/r and K = C − iS, the potential is

    U = μ/r Σ ρⁿ Ā_nm(u) Re(K_nm wᵐ)

where Ā_nm is the m-th derivative of a Legendre polynomial, fully normalised (Pines 1973). Nothing is singular
at the poles. Down each column m, q_n = ρⁿ Ā_nm/scale_nm obeys q_n = step_nm ρu q_(n−1) − ρ² q_(n−2) from
q_m = ρᵐ; the scale is folded into the coefficients.
"""

import functools
import gzip
import itertools
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asop_service.forces.settings import GravitySettings
from asop_service.kernels.types import Array

MAX_DEGREE = 120

# The last axis of GravityField.terms: the recursion's factor, then the real and imaginary weights of three sums.
STEP = 0
VALUE = 1  # Σ q K
RADIAL = 3  # Σ (n + 1) q K
SLOPE = 5  # Σ ρⁿ dĀ/du K for the order below, whose derivative this column holds
TERM_SIZE = 8


class GravityField(NamedTuple):
    """`terms` is indexed by order (to one past the field's), degree and the constants above."""

    mu: float
    radius: float
    degree: int
    order: int
    j2: float
    terms: Array


@functools.lru_cache(maxsize=32)
def _bundled(model: str, degree: int) -> Array:
    """The rows up to a degree. The files have every term from degree 2, in order."""
    with gzip.open(Path(__file__).parent / "data" / f"{model}.txt.gz", "rt", encoding="utf-8") as file:
        rows = (line for line in file if not line.startswith("#"))
        return np.loadtxt(itertools.islice(rows, max((degree + 1) * (degree + 2) // 2 - 3, 3)))


@functools.lru_cache(maxsize=32)
def coefficients(settings: GravitySettings) -> np.ndarray:
    """K = C − iS by degree and order, cut to the settings' size. Degrees 0 and 1 are left out."""
    given = settings.coefficients
    model = settings.model or "egm2008"
    rows = _bundled(model, settings.degree) if given is None else np.array(given, float).reshape(-1, 4)
    rows = rows[(rows[:, 0] >= 2) & (rows[:, 0] <= settings.degree) & (rows[:, 1] <= settings.order)]
    table = np.zeros((settings.degree + 1, settings.order + 1), complex)
    table[rows[:, 0].astype(int), rows[:, 1].astype(int)] = rows[:, 2] - 1j * rows[:, 3]
    table.flags.writeable = False
    return table


def column_factors(m: int, degree: int) -> tuple[Array, Array]:
    """The steps and scales of column m, by degree."""
    step, scale = np.zeros(degree + 2), np.zeros(degree + 2)
    scale[m] = math.sqrt((2 if m else 1) * math.prod((2 * k + 1) / (2 * k) for k in range(1, m + 1)))
    for n in range(m + 1, degree + 1):
        a = math.sqrt((2 * n + 1) * (2 * n - 1) / ((n - m) * (n + m)))
        if n == m + 1:
            scale[n] = a * scale[m]
        else:
            scale[n] = scale[n - 2] * math.sqrt(
                (2 * n + 1) * (n + m - 1) * (n - m - 1) / ((2 * n - 3) * (n + m) * (n - m))
            )
        step[n] = a * scale[n - 1] / scale[n]
    return step[:-1], scale[:-1]


@functools.lru_cache(maxsize=32)
def gravity_field(settings: GravitySettings) -> GravityField:
    """The field that the settings describe."""
    degree, order = settings.degree, min(settings.order, settings.degree)
    k, n = coefficients(settings), np.arange(degree + 1)
    terms = np.zeros((order + 2, degree + 1, TERM_SIZE))
    for m in range(order + 2):
        terms[m, :, STEP], scale = column_factors(m, degree)
        weights = {}
        if m <= order:
            weights = {VALUE: k[:, m], RADIAL: (n + 1) * k[:, m]}
        if m > 0:
            weights[SLOPE] = k[:, m - 1] * np.sqrt(np.maximum((n - m + 1) * (n + m), 0) / (2 if m == 1 else 1))
        for where, weight in weights.items():
            terms[m, :, where], terms[m, :, where + 1] = scale * weight.real, scale * weight.imag
    j2 = -math.sqrt(5) * float(k[2, 0].real) if degree >= 2 else 0.0
    return GravityField(float(settings.mu_km3_s2), float(settings.radius_km), degree, order, j2, terms)
