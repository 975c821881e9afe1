"""Interpolation and quadrature between evenly spaced points, good down to 2.5 points a wavelength.

The interpolant is barycentric, Σ w_k y_k/(u − k) over Σ w_k/(u − k), with w_k a window of alternating sign.
Binomial weights would make it Lagrange's, which needs 3.7 points a wavelength for the same error. This window
is a binomial one of order 6, which keeps polynomials to that degree exact, smoothed by Kaiser's.
"""

import math

import numpy as np

from asop_service.kernels.elementary import floor
from asop_service.kernels.jit import formula, kernel
from asop_service.kernels.types import Array
from asop_service.kernels.wide import WIDTH, load, splat, store, total
from asop_service.propagation.analytical.vectors import RHO4, put, row

REACH = 16  # points on each side of a cell
EDGE = 2.5  # radians a step: the highest frequency that is followed
EDGE_ERROR = 1e-4  # the relative error there; below, it falls as the seventh power of the frequency

_AROUND = 4  # cells on each side of a point, in which the roughness counts as its own
_WINDOW = np.convolve([math.comb(6, k) for k in range(7)], np.kaiser(2 * REACH - 6, 8.0))
_WEIGHTS = _WINDOW / _WINDOW.sum() * (-1.0) ** np.arange(2 * REACH)
_OFFSETS = np.arange(1.0 - REACH, REACH + 1)


def _integral_weights() -> Array:
    """The interpolant's integral over its cell, by pairs of points, nearest first."""
    x, weights = np.polynomial.legendre.leggauss(16)
    terms = _WEIGHTS / ((x[:, None] + 1) / 2 - _OFFSETS)
    half = (weights @ (terms / terms.sum(axis=1, keepdims=True)))[REACH:]
    return half / (2 * math.fsum(half))


CELL_WEIGHTS = _integral_weights()


@kernel
def to_cell_means(rate: Array, count: int) -> None:
    """Replace each row i by the mean between points i + REACH − 1 and i + REACH, as far as `count` points allow.

    Two cells at a time share their reading, so a row past the last is read.
    """
    for i in range(0, count - 2 * REACH + 1, 2):
        first = second = splat(0.0)
        low, high = row(rate, i), row(rate, i + 2 * REACH)
        for k in range(REACH):  # the smallest weights first
            next_low, next_high, weight = row(rate, i + k + 1), row(rate, i + 2 * REACH - 1 - k), CELL_WEIGHTS[-1 - k]
            first, second = first + weight * (low + next_high), second + weight * (next_low + high)
            low, high = next_low, next_high
        put(rate, i, first)
        put(rate, i + 1, second)


@formula
def cell_weights(fraction: float, weights: Array) -> float:
    """The weights of the points around a cell, at a fraction of it. Returns the factor that makes their sum 1."""
    fraction, weighed = fraction if fraction != floor(fraction) else fraction * (1 - 2e-16) + 1e-100, splat(0.0)
    for k in range(0, 2 * REACH, WIDTH):
        some = load(_WEIGHTS, k) / (fraction - load(_OFFSETS, k))
        store(weights, k, some)
        weighed += some
    return float(1 / total(weighed))


@kernel
def interpolate(y: Array, place: float, weights: Array, out: Array, index: int) -> None:
    """Set a row of `out` to y at a fractional index. `weights` is working space."""
    low = min(max(int(place), REACH), len(y) - REACH - 1)
    scale, centre = cell_weights(place - low, weights), row(y, low)
    even = odd = splat(0.0)
    for k in range(0, 2 * REACH, 2):
        even += weights[k] * (row(y, low + k + 1 - REACH) - centre)
        odd += weights[k + 1] * (row(y, low + k + 2 - REACH) - centre)
    put(out, index, centre + (even + odd) * scale)


@kernel
def roughness(rate: Array, count: int, start: int, metres: Array, work: Array) -> tuple[float, float]:
    """The root mean square of what is too quick for the stencil to follow, over the first points.

    Returns it in the energy's rate, and in all the rates as metres. The quadrature's error in energy at the point
    `start` stays for good, so that around it counts where it is greater, as over the Himalaya or the Andes.
    """
    squares = around = splat(0.0)
    for i in range(count):
        difference = splat(0.0)
        for k in range(2 * REACH):
            difference += _WEIGHTS[k] * row(rate, i + k)
        squares += difference * difference * (1 / count)
        if start - _AROUND <= i + REACH - 1 < start + _AROUND:
            around += difference * difference * (0.5 / _AROUND)
    put(work, 0, squares)
    put(work, 1, around)
    return math.sqrt(max(work[0, RHO4], work[1, RHO4])), math.sqrt(total(squares * row(metres, 0) * row(metres, 0)))
