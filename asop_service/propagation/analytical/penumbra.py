"""The sunlight in one cell of the path, sampled finely enough for the penumbra, at interpolated places."""

import math

import numpy as np

from asop_service.forces.block import LANES
from asop_service.forces.radiation import shadow_depth, visible_fraction, visible_integral
from asop_service.forces.vectors import lane, norm
from asop_service.kernels.heap import view
from asop_service.kernels.jit import formula, kernel
from asop_service.kernels.types import Array, Record
from asop_service.kernels.wide import WIDTH, entry, load, splat, store, total
from asop_service.propagation.analytical.vectors import row

TAPS = 8
_LEVEL = 1e-3  # a change of depth across a sample that is too small to divide by
_DEPTHS, _EDGES, _INTEGRALS, _MEANS = 6, 8, 10, 12  # rows of block.scratch; the last three run on into the next

_NODES = np.arange(TAPS) + 1.0 - TAPS // 2
_SCALES = np.array([1 / math.prod(node - other for other in _NODES if other != node) for node in _NODES])
# Lagrange's remainder in mid-cell, with the eighth difference of nine points for the derivative
_REMAINDER = np.diff(np.eye(TAPS + 1), TAPS)[:, 0] * np.prod(0.5 - _NODES) / math.factorial(TAPS)


@formula
def fill_kernels(out: Array) -> None:
    """Lagrange's weights of the points around a cell, at the middles of its parts: so many blocks of them."""
    for split in range(len(out)):
        for tap in range(TAPS):
            for i in range(LANES):
                x, weight = (split * LANES + i + 0.5) / (len(out) * LANES), _SCALES[tap]
                for other in range(TAPS):
                    weight *= 1.0 if other == tap else x - _NODES[other]
                out[split, tap, i] = weight


@formula
def interpolation_error_km(places: Array, first: int) -> float:
    error = splat(0.0)
    for point in range(TAPS + 1):
        error += _REMAINDER[point] * row(places, first + point)
    return norm((entry(error, 0), entry(error, 1), entry(error, 2)))


@formula
def weighted(weights: Array, values: Array) -> float:
    result = splat(0.0)
    for i in range(0, LANES, WIDTH):
        result += load(weights, i) * load(values, i)
    return total(result)


@formula
def _mean_sunlight(block: Record) -> None:
    """Over each sample, from the places in block.scratch. The value at its middle would miss the penumbra's edges."""
    at, depth, mean = block.scratch, block.scratch[_DEPTHS], view(block.scratch, _MEANS * LANES, (LANES + 2,))
    edge, integral = view(at, _EDGES * LANES, (LANES + 1,)), view(at, _INTEGRALS * LANES, (LANES + 1,))
    for i in range(LANES):
        depth[i] = shadow_depth(lane(at, i), (at[3, i], at[4, i], at[5, i]))
    for i in range(2, LANES - 1):  # of the chords that lie as much above the curve as below it
        near = depth[i - 1] + depth[i]
        edge[i] = near / 2 - 5 / 48 * (depth[i - 2] - near + depth[i + 1])
    for i, way in (1, 1), (0, 1), (LANES - 1, -1), (LANES, -1):
        edge[i] = edge[i + 3 * way] + 3 * (edge[i + way] - edge[i + 2 * way])
    for i in range(LANES + 1):
        integral[i] = visible_integral(edge[i])
    for i in range(LANES):
        rise = edge[i + 1] - edge[i]
        mean[i + 1] = (integral[i + 1] - integral[i]) / rise if abs(rise) > _LEVEL else visible_fraction(depth[i])
    mean[0], mean[LANES + 1] = mean[1], mean[LANES]
    for i in range(LANES):  # less the breadth that averaging gave it
        block.sunlight[i] = mean[i + 1] - (mean[i] - 2 * mean[i + 1] + mean[i + 2]) / 24


@kernel
def dark_parts(kernels: Array, places: Array, until: float, block: Record, darks: Array) -> None:
    """What each point around a cell loses to the shadow in it, up to a fraction of the cell."""
    at, samples = block.scratch, len(kernels) * LANES
    for tap in range(TAPS):
        darks[tap] = 0.0
    for split in range(len(kernels)):
        for k in range(6):
            for i in range(0, LANES, WIDTH):
                value = splat(0.0)
                for tap in range(TAPS):
                    value += places[tap, k] * load(kernels, (split * TAPS + tap) * LANES + i)
                store(at, k * LANES + i, value)
        _mean_sunlight(block)
        for i in range(LANES):
            share = min(max(until * samples - (split * LANES + i), 0.0), 1.0) / samples
            block.sunlight[i] = (1 - block.sunlight[i]) * share
        for tap in range(TAPS):
            darks[tap] += weighted(kernels[split, tap], block.sunlight)
