"""The Earth's shadow, as weights for the quadrature along the path.

Sunlight goes out in seconds, far between the path's points. Sampling it there would misplace every eclipse. So
each point gets the sunlight around it, weighted by its own interpolation kernel: the quadrature of any smooth
force times these weights is then the true integral between the shadow's entries and exits.
"""

import math
from typing import NamedTuple

import numba
import numpy as np

from asop_service.earth.constants import RADIUS_KM
from asop_service.forces.batch import sample_sky
from asop_service.forces.block import LANES
from asop_service.forces.inputs import SUNLIT, ForceInputs, only
from asop_service.forces.radiation import PRESSURE_N_M2, shadow_depth
from asop_service.forces.vectors import lane
from asop_service.kernels.heap import carve, free_all
from asop_service.kernels.indirect import caller
from asop_service.kernels.jit import address_for, formula, kernel
from asop_service.kernels.types import Array
from asop_service.kernels.wide import splat, store
from asop_service.propagation.analytical.equations import Axes
from asop_service.propagation.analytical.estimates import Strain
from asop_service.propagation.analytical.path import MARGIN, Path, visit
from asop_service.propagation.analytical.penumbra import (
    TAPS,
    dark_parts,
    fill_kernels,
    interpolation_error_km,
    weighted,
)
from asop_service.propagation.analytical.plan import Shape
from asop_service.propagation.analytical.remainder import Correction, path_rates
from asop_service.propagation.analytical.stencil import CELL_WEIGHTS, REACH, cell_weights
from asop_service.propagation.analytical.vectors import row
from asop_service.propagation.analytical.workspace import Workspace, workspace

_MOST_SPLITS = 16
_SUN_RATE = 2e-7  # rad/s
_RIPPLE = 0.12  # of the acceleration times the square of the step
_MISTIMING = 0.05  # rad, over the square of the samples' spacing
_MISPLACING = 1.0  # the way along the sunlight that is wrongly lit, over the error of the places at a crossing
_DEPTH = 6  # the column of a place's row after its position and the Sun's


class Crossings(NamedTuple):
    """Of the cells in which the path enters or leaves the shadow."""

    blur_s2: float  # the most that one's step makes, times the longest within the stencil's reach; 0 if none
    misplaced_km: float  # the sum of the errors of interpolation in them


@formula
def _over_gravity(radiation: float, shape: Shape) -> float:
    """Radiation pressure's acceleration, for this Cr·A/m."""
    return 1e-3 * PRESSURE_N_M2 * radiation * shape.seconds * shape.seconds / shape.a


@formula
def ripple_m(radiation: float, crossings: Crossings) -> float:
    """The error beside a crossing, where the path's points spread a sudden change over a few steps."""
    return _RIPPLE * PRESSURE_N_M2 * radiation * crossings.blur_s2


@formula
def staleness_m(radiation: float, strain: Strain, made: Correction) -> float:
    """The error from keeping the weights after a correction, which moves every crossing a little."""
    shape = strain.shape
    moved_m = made.shape_m + made.timing_m * shape.seconds * _SUN_RATE
    return _over_gravity(radiation, shape) * moved_m * strain.span * (1 + 0.25 * strain.span) * shape.a / RADIUS_KM


@formula
def sampling(radiation: float, strain: Strain, step: float, budget: float) -> tuple[int, float]:
    """The blocks of samples for a cell that holds a crossing, and the relative error in energy that they leave.

    Each crossing is mistimed by an amount that falls as the square of the samples' spacing, and all may be alike.
    """
    sample = step / LANES
    error = _MISTIMING * _over_gravity(radiation, strain.shape) * sample * sample * strain.span / math.pi
    splits = min(max(math.ceil(math.sqrt(error / budget)), 1), _MOST_SPLITS)
    return splits, error / (splits * splits)


@formula
def misplacing(radiation: float, crossings: Crossings, energy: float) -> float:
    """The relative error in energy from interpolating between points, which may be the same at every revolution."""
    return _MISPLACING * 1e-3 * PRESSURE_N_M2 * radiation * crossings.misplaced_km / energy


@formula
def _longest_step_s(time: Array, cell: int) -> float:
    longest_s = 0.0
    for i in range(max(cell - REACH, 0), min(cell + REACH, len(time) - 1)):
        longest_s = max(longest_s, time[i + 1] - time[i])
    return longest_s


# The part of a point's value that the quadrature has counted on reaching a point REACH before it, and so on.
_COUNTED = np.cumsum(np.concatenate([[0.0], CELL_WEIGHTS[::-1], CELL_WEIGHTS]))


@formula
def _places(forces: ForceInputs, axes: Axes, path: Path, skip: int, count: int, work: Workspace, out: Array) -> None:
    points, block = work.points, work.block
    for first in range(0, count, LANES):
        visit(axes, path, skip + first, points, block)
        sample_sky(forces, block)
        for i in range(LANES):
            block.sunlight[i] = shadow_depth(lane(block.x, i), lane(block.sun, i))
        for i in range(LANES):
            for k in range(3):
                out[first + i, k], out[first + i, 3 + k] = block.x[k, i], block.sun[k, i]
            out[first + i, _DEPTH], out[first + i, 7] = block.sunlight[i], 0.0


@formula
def _fill_counted(edge: float, weights: Array, out: Array) -> None:
    """The part of each point's value that the path holds at a fractional index."""
    scale = cell_weights(edge - int(edge), weights)
    for point in range(LANES):
        out[point] = 0.0
        for k in range(2 * REACH):
            out[point] += scale * weights[k] * _COUNTED[min(max(int(edge) + k + 1 - point, 0), 2 * REACH)]


@formula
def _weigh(
    kernels: Array, places: Array, time: Array, edge: float, work: Workspace, light: Array, miscounts: Array
) -> Crossings:
    """The sunlight to use at each point.

    Beside a crossing the quadrature is a little out. `miscounts` gets the sunlight that it has counted too much of, at
    each point of the first block, on reaching the fractional index `edge`.
    """
    block, spare, blur_s2, misplaced_km = work.block, work.spare, 0.0, 0.0
    shares, darks, passed = carve(spare, (TAPS,)), carve(spare, (TAPS,)), carve(spare, (TAPS,))
    counted = carve(spare, (LANES,))
    _fill_counted(edge, block.scratch[0], counted)
    for i in range(len(light)):
        light[i] = 1.0
    for tap in range(TAPS):
        shares[tap] = 0.0
        for split in range(len(kernels)):
            shares[tap] += weighted(kernels[split, tap], light) / (LANES * len(kernels))
    for cell in range(TAPS // 2 - 1, len(light) - TAPS // 2):
        a, b = places[cell, _DEPTH], places[cell + 1, _DEPTH]
        bend = max(abs(places[cell - 1, _DEPTH] - 2 * a + b), abs(a - 2 * b + places[cell + 2, _DEPTH]))
        if min(a, b) - bend / 2 > 1:
            continue
        first, crosses = cell + 1 - TAPS // 2, max(a, b) + bend / 2 > -1
        if crosses:
            blur_s2 = max(blur_s2, (time[cell + 1] - time[cell]) * _longest_step_s(time[: len(light)], cell))
            misplaced_km += interpolation_error_km(places, min(first, len(light) - TAPS - 1))
            dark_parts(kernels, places[first:], 1.0, block, darks)
        if cell == int(edge):
            dark_parts(kernels, places[first:], edge - cell, block, passed)
        for tap in range(TAPS):
            dark = darks[tap] if crosses else shares[tap]
            light[first + tap] -= dark
            if abs(cell - int(edge)) < REACH + TAPS:
                true = passed[tap] if cell == int(edge) else dark * (cell < edge)
                miscounts[first + tap] -= dark * counted[first + tap] - true
    return Crossings(blur_s2, misplaced_km)


@kernel
def shade(
    forces: ForceInputs,
    axes: Axes,
    path: Path,
    splits: int,
    edge: float,
    work: Workspace,
    places: Array,
    light: Array,
    excess: Array,
) -> Crossings:
    """Weigh the sunlight at as many points as `light` has, from MARGIN before the fractional index `edge`.

    `excess` gets what the path's elements hold too much of at that index. The error does not last, but it would if a
    prediction started there. `places` is working space.
    """
    (points, block, _, spare), skip, gained = work, int(edge) - MARGIN, splat(0.0)
    free_all(spare)
    kernels, miscounts = carve(spare, (splits, TAPS, LANES)), carve(spare, (2, LANES))
    fill_kernels(kernels)
    for i in range(LANES):
        miscounts[0, i] = miscounts[1, i] = 0.0
    _places(forces, axes, path, skip, len(light), work, places)
    crossings = _weigh(kernels, places, path.time[skip:], edge - skip, work, light, miscounts[0])
    for dark in range(2 if crossings.blur_s2 else 0):
        out = places[dark * LANES : (dark + 1) * LANES]
        path_rates(only(forces, SUNLIT), 0, axes, path, skip, miscounts[dark], points, block, out)
    for i in range(LANES if crossings.blur_s2 else 0):
        gained += row(places, i) - row(places, LANES + i)
    store(excess, 0, path.step * gained)
    return crossings


call_shade = caller(numba.typeof(Crossings(0.0, 0.0)))


_addresses: list[int] = []


def address_of_shade(forces: ForceInputs) -> int:
    """The sweeps call `shade` by this, so that it is compiled only for forces that need it."""
    if forces.radiation and not _addresses:
        rows, line = np.empty((1, 8)), np.empty(1)
        like = Axes(*[0.0] * len(Axes._fields)), Path(0.0, rows, line), 1, 0.0, workspace(), rows, line, line
        _addresses.append(address_for(shade, forces, *like))
    return _addresses[0] if _addresses else 0
