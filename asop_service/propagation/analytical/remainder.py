"""What the series leaves out, found by quadrature along its own path.

The series lacks the products of tesserals with each other and with J2's short-period terms, and forces that are
not smooth: the hours of space weather and the Earth's shadow. A sweep here evaluates the exact rates at every
point of the path at once, integrates them, and corrects the path by the difference, carried through the mean
motion's Jacobian. The size of that correction is a measurement of the series' error.
"""

import math
from typing import NamedTuple

from asop_service.forces.batch import accelerations, sample_surroundings
from asop_service.forces.block import LANES
from asop_service.forces.inputs import ForceInputs
from asop_service.kernels.jit import formula, kernel
from asop_service.kernels.types import Array, Record
from asop_service.kernels.wide import Wide, entry, load, splat, total
from asop_service.propagation.analytical.averaging import AveragedSeries
from asop_service.propagation.analytical.equations import Axes, give, rates
from asop_service.propagation.analytical.grid import Grid
from asop_service.propagation.analytical.path import MARGIN, Path, visit
from asop_service.propagation.analytical.stencil import REACH, to_cell_means
from asop_service.propagation.analytical.vectors import DRIVER_COUNT, SIGMA4, chebyshev_sum, put, respond, row


@kernel
def path_rates(
    forces: ForceInputs,
    degree: int,
    axes: Axes,
    path: Path,
    skip: int,
    sunlight: Array,
    points: Record,
    block: Record,
    out: Array,
) -> float:
    """The exact rates at as many of the path's points as `out` has rows, from point `skip`. Returns the least r."""
    lowest = math.inf
    for first in range(0, len(out), LANES):
        lowest = min(lowest, visit(axes, path, skip + first, points, block))
        sample_surroundings(forces, block)
        for i in range(LANES if forces.radiation != 0 else 0):
            block.sunlight[i] = sunlight[first + i]
        accelerations(forces, block, degree, min(degree, forces.field.order))
        rates(axes, points, block, 1.0)
        give(points, first, out)
    return math.sqrt(lowest)


class Correction(NamedTuple):
    """The root mean squares, in metres, of what a sweep changed."""

    timing_m: float  # along the track
    shape_m: float  # the orbit's size, shape and plane
    short_m: float  # the short-period part of that
    locked_m: float  # the part of that again which is the same in every revolution


@kernel
def _jacobian_terms(grid: Grid, series: AveragedSeries, out: Array) -> None:
    """The Jacobian as a Chebyshev series."""
    nodes = len(grid.fit)
    for k in range(DRIVER_COUNT):
        for n in range(nodes):
            coefficient = splat(0.0)
            for node in range(nodes):
                coefficient += grid.fit[n, node] * row(series.jacobian, node * DRIVER_COUNT + k)
            put(out, n * DRIVER_COUNT + k, coefficient)


@formula
def _shape_m(squares: Wide, series: AveragedSeries, work: Array) -> float:
    put(work, 0, squares * row(series.metres, 0) * row(series.metres, 0))
    work[0, SIGMA4] = 0.0
    return math.sqrt(max(total(row(work, 0)), 0.0))


@kernel
def correct(
    axes: Axes, grid: Grid, series: AveragedSeries, path: Path, rate: Array, excess: Array, work: Array, bins: Array
) -> Correction:
    """Move the path to the integral of these rates, outward from the start, by a Newton step. The rates are spent.

    `excess` is added at the start. `work` has room for a Jacobian at each node and one more, and
    `bins` has a row for each of the path's angles.
    """
    nodes, y, squares, defects = len(grid.fit), path.y, splat(0.0), splat(0.0)
    local, angle = nodes * DRIVER_COUNT, 0
    _jacobian_terms(grid, series, work)
    to_cell_means(rate, len(y))
    for i in range(len(bins)):
        put(bins, i, splat(0.0))
    before = row(y, MARGIN)
    put(y, MARGIN, row(series.start, 0) + load(excess, 0))
    for way in (1, -1):
        step, last = way * path.step, len(y) - REACH if way > 0 else REACH - 1
        old, change, response = before, row(y, MARGIN) - before, splat(0.0)
        carried = change
        for i in range(MARGIN + way, last + way, way):
            if (i - way - MARGIN) % 32 == 0:
                x = min(max(2 * (i + way * 16 - MARGIN) * path.step / series.span - 1, -1.0), 1.0)
                for k in range(DRIVER_COUNT):
                    put(work, local + k, chebyshev_sum(work, k, nodes, DRIVER_COUNT, x))
            here = row(y, i)
            defect = step * row(rate, i - REACH + (way < 0)) - (here - old)
            # Heun's step, in an order that leaves each point little to wait for from the one before
            guess = (carried + defect) + (1.5 * step) * response
            old, carried, response = here, guess - (step / 2) * response, respond(work, nodes, guess)
            change = carried + (step / 2) * response
            path.time[i] += axes.direction * entry(guess, SIGMA4)
            put(y, i, here + change)
            if MARGIN < i <= len(y) - MARGIN:
                squares, defects = squares + change * change, defects + defect * defect
                put(bins, angle, row(bins, angle) + defect)
                angle = angle + 1 if angle + 1 < len(bins) else 0
        for i in range(last + way, len(y) if way > 0 else -1, way):  # beyond the stencil's reach
            put(y, i, row(y, i) + change)
            path.time[i] += axes.direction * entry(change, SIGMA4)

    share, steady, locked = 1 / (len(y) - 2 * MARGIN), splat(0.0), splat(0.0)
    for i in range(len(bins)):
        steady, locked = steady + row(bins, i) * share, locked + row(bins, i) * row(bins, i)
    timing_m = math.sqrt(entry(squares, SIGMA4) * share) * series.metres[0, SIGMA4]
    short_m = _shape_m(defects * share - steady * steady, series, work) / path.step
    locked_m = _shape_m(locked * (share * share * len(bins)) - steady * steady, series, work) / path.step
    return Correction(timing_m, _shape_m(squares * share, series, work), short_m, min(locked_m, short_m))
