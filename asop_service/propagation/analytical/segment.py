"""One segment of an analytical prediction: its series, then the remainder, each to the accuracy asked."""

import functools
import math
import threading
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from asop_service.forces.block import BLOCK, LANES, aligned_record
from asop_service.forces.inputs import Forces
from asop_service.forces.settings import GravitySettings
from asop_service.kernels.types import Array, Record
from asop_service.orbits.poincare import Elements, energy_check
from asop_service.propagation.analytical import averaging, plan, remainder, shadow, tesserals
from asop_service.propagation.analytical.averaging import Series
from asop_service.propagation.analytical.equations import POINTS, Axes
from asop_service.propagation.analytical.grid import Grid, fourier_basis, grid, whole_blocks
from asop_service.propagation.analytical.path import MARGIN, Path, collapse, survey
from asop_service.propagation.analytical.plan import REVOLUTION, Shape
from asop_service.propagation.analytical.start import Start
from asop_service.propagation.analytical.vectors import DRIVER_COUNT, LEAD, RHO2, RHO4, SIGMA2, SIGMA4, rows, transform

_MAX_SWEEPS = 12
_threads = threading.local()
DEBUG = False


class TooLongError(Exception):
    """The segment did not settle. `factor` is the part of its length to try next."""

    def __init__(self, factor: float) -> None:
        self.factor = factor


class Goal(NamedTuple):
    """What a segment is asked for."""

    end_s: float  # of the whole arc
    span: float  # the most s to cover
    position_m: float  # error allowed within the segment
    energy: float  # relative error allowed in the energy handed on
    lowest_km: float  # the distance from the centre that the path must stay above


@dataclass(slots=True)
class Segment:
    """A solved stretch of the orbit."""

    axes: Axes
    path: Path
    end_s: float
    span: float  # of s, up to end_s
    position_error_m: float  # from the sweeps left undone
    energy_error: float  # relative, from the quadrature
    ripple_m: float  # the periodic error of the quadrature and of interpolation
    decay: float  # of the perigee, in scale heights
    revolutions: float
    energy_check: float
    knot_step_s: float  # over which the state is a low polynomial in time


class Workspace(NamedTuple):
    """The lanes that kernels work in."""

    points: Record
    block: Record

    @staticmethod
    def mine() -> "Workspace":
        """This thread's. Kernels keep nothing in it from one call to the next."""
        if not hasattr(_threads, "workspace"):
            _threads.workspace = Workspace(aligned_record(POINTS), aligned_record(BLOCK))
        return _threads.workspace


class Averaged(NamedTuple):
    """A segment's series, with `delta` the tesserals' terms, if any."""

    grid: Grid
    series: Series
    greenwich: float
    delta: Array | None
    tesseral_size_m: float


def _new_series(start: Start, on: Grid, span: float) -> Series:
    nodes, points = len(on.fit), len(on.alpha)
    store = rows(4 * points + (4 + DRIVER_COUNT) * nodes + 4)
    store[0], store[1], store[2] = start.y, start.y, start.metres
    eta, rate, spare, before = store[4 : 4 + 4 * points].reshape(4, points, 8)
    mean, average, trial, shift = store[4 + 4 * points : 4 + 4 * (points + nodes)].reshape(4, nodes, 8)
    jacobian = store[4 + 4 * (points + nodes) :]
    return Series(
        span,
        store[0:1],
        store[1:2],
        store[2:3],
        store[3:4],
        mean,
        eta,
        jacobian,
        average,
        rate,
        spare,
        before,
        trial,
        shift,
    )


def _tesseral_terms(
    forces: Forces, degree: int, axes: Axes, on: Grid, series: Series, greenwich: float, goal_m: float, work: Workspace
) -> tuple[Array, float]:
    nodes, angles, orders = len(on.fit), len(on.analyse), min(forces.field.order, degree)
    count = 2 * angles * orders * nodes
    store = rows(2 * count + 4 * LANES + 6 * nodes)
    values, forcing, spare = store[:count], store[count : 2 * count], store[2 * count :]
    pulls = np.empty((orders, 2, 3, LANES))
    tesserals.sample_orders(forces.field, degree, axes, on, series, *work, spare, pulls, values)
    transform(on.analyse, values, count // angles, forcing)
    nu, system = np.empty(nodes), np.empty((nodes, 2 * nodes), complex)
    size_m = tesserals.solve_terms(axes, on, series, greenwich, 1e-3 * goal_m, forcing, nu, system, spare, values)
    return values, size_m


def average(forces: Forces, degree: int, start: Start, span: float, goal_m: float, work: Workspace) -> Averaged:
    """The series over a span of s, with the field to this degree."""
    axes, shape = start.axes, start.shape
    smooth = forces._replace(radiation=0.0) if forces.radiation else forces
    if shape.seconds * REVOLUTION > plan.SLOW_MOON_PERIOD_S:
        smooth = smooth._replace(sun_mu=0.0, moon_mu=0.0, love_number=0.0)
    has_tesserals = min(forces.field.order, degree) > 0
    on = grid(plan.node_count(shape, smooth, span, has_tesserals), plan.angle_count(shape, smooth, degree))
    series = _new_series(start, on, span)
    last_s = start.t + axes.direction * span * shape.seconds
    greenwich = averaging.average_surroundings(forces, start.t, last_s, work.block, series.weather)
    averaging.first_guess(axes, on, series, work.points)
    if not averaging.sweep_until(smooth, degree, axes, on, series, *work, 300 * goal_m) < 1e4:
        raise TooLongError(0.25)
    if not has_tesserals:
        return Averaged(on, series, greenwich, None, 0.0)
    delta, size_m = _tesseral_terms(forces, degree, axes, on, series, greenwich, goal_m, work)
    averaging.renew_mean(on, series)
    return Averaged(on, series, greenwich, delta, size_m)


def _decay(shape: Shape, mean: Array) -> float:
    """How far the perigee moves over the series, in scale heights. The orbit's size counts too, at 3% to one."""
    if math.isinf(shape.scale_height):
        return 0.0
    first, last = mean[0].tolist(), mean[-1].tolist()
    size = first[RHO4] / last[RHO4]
    e_change = (math.hypot(last[SIGMA2], last[RHO2]) - math.hypot(first[SIGMA2], first[RHO2])) / math.sqrt(
        shape.a**2 / shape.seconds
    )
    fall = shape.a * (1 - size) * (1 - shape.e) + shape.a * e_change * math.sqrt(1 - shape.e**2)
    return max(abs(fall) / shape.scale_height, abs(1 - size) / 0.03)


@functools.lru_cache(maxsize=64)
def _resampling(on_angles: int, angles: int) -> tuple[Array, Array]:
    """To the path's angles from Fourier coefficients and from the grid's angles, padded to eights."""
    basis = np.zeros((on_angles, -(-angles // 8) * 8))
    basis[:, :angles] = fourier_basis(on_angles, angles)
    return basis, grid(3, on_angles).analyse @ basis


def _collapsed(axes: Axes, averaged: Averaged, span: float, angles: int) -> Path:
    on, series, greenwich, delta, _ = averaged
    nodes, step = len(on.fit), REVOLUTION / angles
    count = whole_blocks(math.ceil(span / step) + 2 * MARGIN + 1)
    from_terms, from_grid = _resampling(len(on.analyse), angles)
    padded, revolutions = from_terms.shape[1], -(-count // (8 * angles)) * 8
    columns = 0 if delta is None else len(delta) // len(on.analyse)
    store = rows(padded * (nodes + columns) + revolutions * nodes)
    eta, terms, sums = store[: padded * nodes], store[padded * nodes :], store[padded * (nodes + columns) :]
    transform(from_grid, series.eta, nodes, eta)
    if delta is not None:
        transform(from_terms, delta, columns, terms)
    path, phases = Path(step, rows(count), np.empty(count)), np.empty((columns // nodes, revolutions))
    collapse(axes, on, series, greenwich, eta[: angles * nodes], terms, phases, sums, path)
    return path


def _span_to(end_s: float, start: Start, series: Series) -> float:
    """The s by which the time has surely passed `end_s`."""
    shape, rate = start.shape, series.average[:, SIGMA4].tolist()
    left = (end_s - series.mean[-1, SIGMA4]) / rate[-1]
    drag_doubt = abs(rate[-1] / rate[0] - 1) * 0.2
    reach = series.span + left if left > -0.2 * series.span else (end_s - series.mean[0, SIGMA4]) / rate[0]
    return max(float(reach), 0.0) * (1 + 1e-4 + drag_doubt) + min(2 * shape.e + 1.2 * shape.e**2, math.pi) + 0.01


def _settle(
    forces: Forces, degree: int, start: Start, averaged: Averaged, path: Path, goal: Goal, work: Workspace
) -> tuple[float, float, float]:
    """Sweep the remainder into the path. Returns the position error left and the quadrature's energy error."""
    axes, on, series, count = start.axes, averaged.grid, averaged.series, len(path.y)
    angles = round(REVOLUTION / path.step)
    store = rows(count + LANES)
    rate, light, sample = store[:count], np.ones(count if forces.radiation else 0), min(angles, count - MARGIN)
    if forces.radiation:  # the shadow's edges are rough, but the weights see to them
        remainder.path_rates(forces, degree, axes, path, light, *work, rate[: whole_blocks(sample + MARGIN)])
    else:
        remainder.path_rates(forces, degree, axes, path, light, *work, rate)
    spare, previous, shape_m = rows((len(on.fit) + 2) * DRIVER_COUNT), 0.0, math.inf
    energy_rate, metres_rate = remainder.roughness(rate, sample, series.metres, spare)
    energy_error, ripple_m = 0.3 * path.step * energy_rate / start.y[RHO4], 1.5 * path.step * metres_rate
    if energy_error > goal.energy and angles < plan.MAX_POINTS_A_REVOLUTION:
        if DEBUG:
            print("   rough", angles, energy_error / goal.energy)
        return math.inf, energy_error, ripple_m
    for sweep in range(_MAX_SWEEPS):
        if forces.radiation and shape_m > 1000 * goal.position_m:
            shadow.sunlight_weights(forces, axes, path, shadow.KERNELS, *work, store, light)
        if sweep or forces.radiation:
            remainder.path_rates(forces, degree, axes, path, light, *work, rate)
        shape_m, timing_m = remainder.correct(on, series, path, rate, spare)
        change_m = 2 * (shape_m + timing_m)
        if DEBUG:
            print(
                f"   nodes {len(on.fit)} na {len(on.analyse)} n3 {angles} deg {degree} span {series.span:.0f} shape {shape_m:.3g} timing {timing_m:.3g} goal {goal.position_m:.3g} q {energy_error / goal.energy:.2g}"
            )
        if not change_m < 1e7 or (sweep > 2 and change_m > max(previous, 1.0)):
            break
        left_m = change_m * min(max(0.3, change_m / previous if sweep else 0.0), 1.0)
        if left_m < goal.position_m or (sweep > 2 and change_m > previous):
            return left_m, energy_error, ripple_m
        previous = change_m
    raise TooLongError(0.4)


def solve_segment(forces: Forces, gravity: GravitySettings, start: Start, goal: Goal, work: Workspace) -> Segment:
    """The next segment, as far towards the goal's end as its span allows."""
    axes, shape = start.axes, start.shape
    degree, _ = plan.path_needs(shape, forces, gravity, 0.0, goal.energy)
    fit = max(goal.span, plan.SHORTEST_FIT)
    averaged = average(forces, plan.series_degree(degree), start, fit, goal.position_m, work)
    series = averaged.series
    decay = _decay(shape, series.mean)
    if decay > 0.8:
        raise TooLongError(0.5 / decay * fit / goal.span)
    span = _span_to(goal.end_s, start, series)
    span = span if span < 1.05 * goal.span else goal.span
    loss = abs(series.average[-1, RHO4]) / start.y[RHO4] if forces.ballistic else 0.0
    _, angles = plan.path_needs(shape, forces, gravity, loss, goal.energy)
    while True:
        path = _collapsed(axes, averaged, span, angles)
        position_m, energy, ripple_m = _settle(forces, degree, start, averaged, path, goal, work)
        if position_m < math.inf:
            break
        angles = min(math.ceil(angles * min(1.1 * (energy / goal.energy) ** 0.08, 2)), plan.MAX_POINTS_A_REVOLUTION)
    if survey(axes, path, *work) < goal.lowest_km:
        raise TooLongError(0.4)
    last = len(path.y) - MARGIN - 1
    end_s = axes.direction * min(float(path.time[last]), axes.direction * goal.end_s)
    s, y = (last - MARGIN) * path.step, path.y[last].tolist()
    check = energy_check(axes.mu, axes.epsilon, Elements(axes.longitude + axes.direction * s, *y[1:]))
    knot_step_s = min(0.03, path.step / 3) * shape.seconds * (1 - shape.e) / shape.perigee_speed_ratio
    revolutions = (axes.direction * s + y[LEAD]) / REVOLUTION
    errors = position_m, energy, ripple_m
    return Segment(axes, path, end_s, min(span, s), *errors, decay * span / fit, revolutions, check, knot_step_s)
