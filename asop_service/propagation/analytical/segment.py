"""One segment of an analytical prediction: its series, then the remainder if the series alone falls short."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from asop_service.forces.block import LANES
from asop_service.forces.inputs import Forces
from asop_service.forces.settings import GravitySettings
from asop_service.kernels.types import Array
from asop_service.orbits.poincare import Elements, energy_check
from asop_service.progress import checkpoint
from asop_service.propagation.analytical import plan, remainder, shadow
from asop_service.propagation.analytical.averaging import Series
from asop_service.propagation.analytical.equations import Axes
from asop_service.propagation.analytical.grid import whole_blocks
from asop_service.propagation.analytical.path import MARGIN, Path, note_times, path_states, series_states
from asop_service.propagation.analytical.plan import REVOLUTION, Shape
from asop_service.propagation.analytical.series import Averaged, TooLongError, Workspace, along_path, average
from asop_service.propagation.analytical.start import Start
from asop_service.propagation.analytical.stencil import roughness
from asop_service.propagation.analytical.terms import Terms
from asop_service.propagation.analytical.vectors import DRIVER_COUNT, RHO2, RHO4, SIGMA2, SIGMA4, rows

_MAX_SWEEPS = 12
_FEW_ROWS = 24  # up to which summing the series for each is quicker than summing it along the path
DEBUG = False
LOG = None


class Goal(NamedTuple):
    """What a segment is asked for."""

    end_s: float  # of the whole arc
    span: float  # the most s to cover
    position_m: float  # error allowed within the segment
    energy: float  # relative error allowed in the energy handed on
    lowest_km: float  # the distance from the centre that the path must stay above


class Errors(NamedTuple):
    """What a segment may be out by."""

    position_m: float  # from the sweeps left undone
    energy: float = 0.0  # relative, from the quadrature
    ripple_m: float = 0.0  # periodic, from the quadrature and from interpolation


@dataclass(slots=True)
class Segment:
    """A solved stretch of the orbit. It has a path with the remainder in it, or else the terms to make one from."""

    axes: Axes
    shape: Shape
    end_s: float
    span: float  # of s, up to end_s
    angles: int  # a revolution, on the path
    errors: Errors
    decay: float  # of the perigee, in scale heights
    energy_check: float
    path: Path | None
    terms: Terms | None = None

    def rows_at(self, times: Array, work: Workspace) -> Array:
        """Rows of position, velocity and revolutions from the segment's start."""
        out, path = rows(len(times) + LANES), self.path
        if self.terms is not None and len(times) <= _FEW_ROWS:
            series_states(self.axes, self.terms, times, *work, out)
            return out[: len(times)]
        if path is None:
            assert self.terms is not None
            path = along_path(self.axes, self.terms, self.span, self.angles)
            note_times(self.axes, path, *work)
            self.path = path
        path_states(self.axes, path, times, *work, out)
        return out[: len(times)]


def _decay(shape: Shape, mean: Array) -> float:
    """How far the perigee moves over the series, in scale heights. The orbit's size counts too, at 3% to one."""
    if math.isinf(shape.scale_height):
        return 0.0
    first, last = mean[0].tolist(), mean[-1].tolist()
    size = first[RHO4] / last[RHO4]
    growth = math.hypot(last[SIGMA2], last[RHO2]) - math.hypot(first[SIGMA2], first[RHO2])
    fall = shape.a * (1 - size) * (1 - shape.e) + growth * math.sqrt(shape.seconds * (1 - shape.e**2))
    return max(abs(fall) / shape.scale_height, abs(1 - size) / 0.03)


def _reach(goal: Goal, shape: Shape, series: Series) -> float:
    """The span to cover: the s by which the arc has surely ended, if that is about within the goal's."""
    times, rates = series.mean[:, SIGMA4].tolist(), series.average[:, SIGMA4].tolist()
    left = (goal.end_s - times[-1]) / rates[-1]
    reach = series.span + left if left > -0.2 * series.span else (goal.end_s - times[0]) / rates[0]
    doubt = 1e-4 + 0.2 * abs(rates[-1] / rates[0] - 1)  # the real weather is not the averaged one
    reach = max(reach, 0.0) * (1 + doubt) + min(2 * shape.e + 1.2 * shape.e**2, math.pi) + 0.01
    return reach if reach < 1.05 * goal.span else goal.span


def _left_by_sweep(shape_m: float, timing_m: float, short_m: float) -> float:
    return 0.02 * shape_m + 0.02 * timing_m + short_m


def _sweep_remainder(
    forces: Forces, degree: int, start: Start, averaged: Averaged, path: Path, goal: Goal, work: Workspace
) -> Errors:
    """Correct the path until it meets the goal, or stop at once if its points are too far apart."""
    axes, on, series, count = start.axes, averaged.grid, averaged.series, len(path.y)
    store, spare, angles = rows(count + LANES), rows((len(on.fit) + 2) * DRIVER_COUNT), round(REVOLUTION / path.step)
    rate, light, sample = store[:count], np.ones(count if forces.radiation else 0), min(angles, count - MARGIN)
    # The first revolution tells how rough the forces are, in full sunlight since the weights see to the shadow.
    remainder.path_rates(forces, degree, axes, path, light, *work, rate[: whole_blocks(sample + MARGIN)])
    energy_rate, metres_rate = roughness(rate, sample, series.metres, spare)
    errors = Errors(math.inf, 0.2 * path.step * energy_rate / start.y[RHO4], 0.6 * path.step * metres_rate)
    if DEBUG: print(f"   nodes {len(on.fit)} na {len(on.analyse)} n3 {angles} deg {degree} span {series.span:.0f} q {errors.energy/goal.energy:.2g} change {averaged.last_change_m:.3g} size {averaged.tesseral_size_m:.3g}")
    if errors.energy > goal.energy and angles < plan.MAX_POINTS_A_REVOLUTION:
        return errors
    previous_m = shape_m = math.inf
    for sweep in range(_MAX_SWEEPS):
        checkpoint()
        if forces.radiation and shape_m > 1000 * goal.position_m:
            shadow.sunlight_weights(forces, axes, path, shadow.KERNELS, *work, store, light)
        if not remainder.path_rates(forces, degree, axes, path, light, *work, rate) > goal.lowest_km:
            break
        shape_m, timing_m, short_m = remainder.correct(axes, on, series, path, rate, spare)
        if DEBUG: print(f"      shape {shape_m:.3g} timing {timing_m:.3g} short {short_m:.3g} goal {goal.position_m:.3g}")
        if LOG is not None: LOG.append((sweep, shape_m, timing_m, short_m, start.shape, series.span, averaged.tesseral_size_m, _decay(start.shape, series.mean), averaged.last_change_m, degree, forces.radiation > 0))
        change_m = 2 * (shape_m + timing_m)
        stalled = sweep > 2 and change_m > previous_m
        if not change_m < 1e7 or (stalled and change_m > 1):
            break
        left_m = max(_left_by_sweep(shape_m, timing_m, short_m), change_m * min(change_m / previous_m, 1.0))
        if left_m < goal.position_m or stalled:
            return errors._replace(position_m=left_m)
        previous_m = change_m
    raise TooLongError(0.4)


def _check(axes: Axes, s: float, y: Array) -> float:
    return energy_check(axes.mu, axes.epsilon, Elements(axes.longitude + axes.direction * s, *y.tolist()[1:]))


def solve_segment(forces: Forces, gravity: GravitySettings, start: Start, goal: Goal, work: Workspace) -> Segment:
    """The next segment, as far towards the goal's end as its span allows."""
    axes, shape, fit = start.axes, start.shape, max(goal.span, plan.SHORTEST_FIT)
    degree, _ = plan.path_needs(shape, forces, gravity, 0.0, goal.energy)
    averaged = average(forces, plan.series_degree(degree), start, fit, goal.position_m, work)
    series = averaged.series
    decay = _decay(shape, series.mean)
    if decay > 0.8:
        raise TooLongError(0.5 / decay * fit / goal.span)
    span = _reach(goal, shape, series)
    loss = abs(series.average.item(-1, RHO4)) / start.y[RHO4] if forces.ballistic else 0.0
    _, angles = plan.path_needs(shape, forces, gravity, loss, goal.energy)

    while True:
        path = along_path(axes, averaged.terms, span, angles)
        errors = _sweep_remainder(forces, degree, start, averaged, path, goal, work)
        if errors.position_m < math.inf:
            break
        more = min(1.08 * (errors.energy / goal.energy) ** 0.1, 2)
        angles = min(math.ceil(angles * more), plan.MAX_POINTS_A_REVOLUTION)
    last = len(path.y) - MARGIN - 1
    s, end_s = (last - MARGIN) * path.step, axes.direction * min(path.time.item(last), axes.direction * goal.end_s)
    return Segment(axes, shape, end_s, min(span, s), angles, errors, decay * span / fit, _check(axes, s, path.y[last]), path)
