"""Makes a segment's series: the closed-form J2 guess, sweeps of averaging, and the tesserals."""

import math
from typing import NamedTuple

from asop_service.forces.block import LANES
from asop_service.forces.inputs import CELESTIAL, DRAG, STEADY, ForceInputs, only
from asop_service.kernels.heap import carve, is_overdrawn
from asop_service.kernels.jit import formula, kernel
from asop_service.kernels.types import Array
from asop_service.propagation.analytical import averaging, plan, tesserals
from asop_service.propagation.analytical.averaging import AveragedSeries
from asop_service.propagation.analytical.grid import Grid, carve_grid, fill_grid, whole_blocks
from asop_service.propagation.analytical.plan import REVOLUTION
from asop_service.propagation.analytical.start import Start
from asop_service.propagation.analytical.terms import Terms
from asop_service.propagation.analytical.vectors import DRIVER_COUNT
from asop_service.propagation.analytical.workspace import Workspace

_ROUND_E, _ROUND_DRAG_PEAK = 0.03, 1.5  # under which eight angles serve for the Jacobian
_ROUGH_M, _ADRIFT_M = 3e3, 1e4  # a last change that will do before the tesserals, and one that shows no settling


class Averaged(NamedTuple):
    """A segment's series, as it was worked out and as it is summed. The terms come first in the heap."""

    grid: Grid
    series: AveragedSeries
    terms: Terms
    last_change_m: float  # in the last sweep; infinite if it did not settle, or the heap was overdrawn
    tesseral_size_m: float


@formula
def _carve_series(heap: Array, span: float, nodes: int, angles: int) -> AveragedSeries:
    one, by_node, by_point = (1, 8), (nodes, 8), (whole_blocks(nodes * angles), 8)
    return AveragedSeries(
        span,
        start=carve(heap, one),
        first=carve(heap, one),
        metres=carve(heap, one),
        weather=carve(heap, one),
        mean=carve(heap, by_node),
        average=carve(heap, by_node),
        eta=carve(heap, by_point),
        jacobian=carve(heap, (DRIVER_COUNT * nodes, 8)),
        rate=carve(heap, by_point),
        spare=carve(heap, by_point),
        before=carve(heap, by_point),
        trial=carve(heap, by_node),
        shift=carve(heap, by_node),
        block=carve(heap, (LANES, 8)),
    )


@kernel
def average(
    forces: ForceInputs, degree: int, order: int, start: Start, span: float, goal_m: float, work: Workspace
) -> Averaged:
    """The series over a span of s, with the field to this degree and order."""
    (points, block, heap, _), axes, shape = work, start.axes, start.shape
    is_slow = shape.seconds * REVOLUTION > plan.SLOW_MOON_PERIOD_S
    smooth, orders = only(forces, DRAG | STEADY | (0 if is_slow else CELESTIAL)), min(order, degree)
    nodes = plan.node_count(shape, smooth.moon_mu > 0, span, goal_m)
    angles = plan.angle_count(shape, smooth.ballistic != 0, plan.feels_bodies(smooth), degree)
    coefficients = carve(heap, (angles * (2 * orders + 1) * nodes, 8))
    grid, series = carve_grid(heap, nodes, angles), _carve_series(heap, span, nodes, angles)
    mark, room, greenwich = heap[0], tesserals.carve_room(heap, nodes, angles, orders), forces.greenwich
    change_m, size_m = math.inf, 0.0
    if not is_overdrawn(heap):
        heap[0] = mark
        fill_grid(grid.analyse, grid.antiderivative)
        for k in range(8):
            series.start[0, k] = series.first[0, k] = start.y[k]
            series.metres[0, k], series.weather[0, k] = start.metres[k], 0.0
        if len(forces.sky.values):
            last_s = start.t + axes.direction * span * shape.seconds
            greenwich = averaging.average_surroundings(forces, start.t, last_s, block, series.weather)
        averaging.first_guess(axes, grid, series, points)
        stride = angles // 8 if shape.e < _ROUND_E and shape.drag_peak < _ROUND_DRAG_PEAK else 1
        for stage in range(2 if orders else 1):
            if stage:  # the tesserals move the mean, so the sweeps before them were only rough
                terms = Terms(span, greenwich, nodes, orders, 0, coefficients)
                size_m = tesserals.add(forces.field, degree, axes, grid, series, terms, room, points, block, goal_m)
                averaging.renew_mean(grid, series)
            enough_m = 100 * goal_m if stage else (_ROUGH_M + 30 * goal_m if orders else 3 * goal_m)
            change_m = averaging.sweep_until(
                smooth, degree, axes, grid, series, stride, points, block, stage == 0, enough_m
            )
            if not change_m < _ADRIFT_M + 100 * goal_m:
                change_m = math.inf
                break
        averaging.write_terms(grid, series, coefficients)
    return Averaged(grid, series, Terms(span, greenwich, nodes, orders, 0, coefficients), change_m, size_m)
