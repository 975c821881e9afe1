"""What the series leaves out, found by quadrature along its own path.

The series lacks the products of tesserals with each other and with J2's short-period terms, and forces that are
not smooth: the hours of space weather and the Earth's shadow. A sweep here evaluates the exact rates at every
point of the path at once, integrates them, and corrects the path by the difference, carried through the mean
motion's Jacobian. The size of that correction is a measurement of the series' error.
"""

import math

from asop_service.forces.batch import accelerations, sample_surroundings
from asop_service.forces.block import LANES
from asop_service.forces.inputs import Forces
from asop_service.kernels.jit import kernel
from asop_service.kernels.types import Array, Record
from asop_service.kernels.wide import splat, total
from asop_service.propagation.analytical.averaging import Series
from asop_service.propagation.analytical.equations import Axes, give, rates
from asop_service.propagation.analytical.grid import Grid
from asop_service.propagation.analytical.path import MARGIN, Path, visit
from asop_service.propagation.analytical.stencil import REACH, cell_mean
from asop_service.propagation.analytical.vectors import DRIVER_COUNT, SIGMA4, chebyshev_sum, put, respond, row


@kernel
def path_rates(
    forces: Forces,
    degree: int,
    axes: Axes,
    path: Path,
    sunlight: Array,
    points: Record,
    block: Record,
    out: Array,
) -> float:
    """The exact rates at as many of the path's points as `out` has rows. Returns their least r."""
    lowest = math.inf
    for first in range(0, len(out), LANES):
        lowest = min(lowest, visit(axes, path, first, points, block))
        sample_surroundings(forces, block)
        for i in range(LANES if forces.radiation != 0 else 0):
            block.sunlight[i] = sunlight[first + i]
        accelerations(forces, block, degree, min(degree, forces.field.order))
        rates(axes, points, block, 1.0)
        give(points, first, out)
    return math.sqrt(lowest)


@kernel
def correct(axes: Axes, grid: Grid, series: Series, path: Path, rate: Array, work: Array) -> tuple[float, float, float]:
    """Move the path to the integral of these rates, outward from the start, by a Newton step.

    Returns the correction's root mean square in metres: of the orbit's size, shape and plane, of the timing, and
    of the first's change per radian, which is its short-period part.
    `work` has room for a Jacobian at each node, one more, and a row.
    """
    nodes, y, squares, ripples = len(grid.fit), path.y, splat(0.0), splat(0.0)
    local, spot = nodes * DRIVER_COUNT, (nodes + 1) * DRIVER_COUNT
    for k in range(DRIVER_COUNT):
        for n in range(nodes):
            coefficient = splat(0.0)
            for node in range(nodes):
                coefficient += grid.fit[n, node] * row(series.jacobian, node * DRIVER_COUNT + k)
            put(work, n * DRIVER_COUNT + k, coefficient)
    before = row(y, MARGIN)
    for way in (1, -1):
        step, last = way * path.step, len(y) - REACH if way > 0 else REACH - 1
        old, change, response = before, row(series.start, 0) - before, splat(0.0)
        for i in range(MARGIN + way, last + way, way):
            if (i - way - MARGIN) % 32 == 0:
                x = min(max(2 * (i + way * 16 - MARGIN) * path.step / series.span - 1, -1.0), 1.0)
                for k in range(DRIVER_COUNT):
                    put(work, local + k, chebyshev_sum(work, k, nodes, DRIVER_COUNT, x))
            here = row(y, i)
            defect = step * cell_mean(rate, i - 1 if way > 0 else i) - (here - old)
            change += step * response + defect
            put(work, spot, change)
            path.time[i] += axes.direction * work[spot, SIGMA4]
            old, previous, response = here, response, respond(work, nodes, work, spot)
            change += (step / 2) * (response - previous)
            put(y, i, here + change)
            squares, ripples = squares + change * change, ripples + defect * defect
        for i in range(last + way, len(y) if way > 0 else -1, way):
            put(y, i, row(y, i) + change)
            path.time[i] += axes.direction * work[spot, SIGMA4]
    put(y, MARGIN, row(series.start, 0))
    weights = row(series.metres, 0) * row(series.metres, 0) * (1 / (len(y) - MARGIN))
    put(work, 0, squares * weights)
    put(work, 1, ripples * weights)
    timing, work[0, SIGMA4], work[1, SIGMA4] = work[0, SIGMA4], 0.0, 0.0
    return math.sqrt(total(row(work, 0))), math.sqrt(timing), math.sqrt(total(row(work, 1))) / path.step
