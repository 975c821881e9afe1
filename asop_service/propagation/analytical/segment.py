"""One segment of an analytical prediction: its series, then the remainder if the series alone falls short."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from asop_service.forces.block import LANES
from asop_service.forces.inputs import Forces
from asop_service.forces.settings import GravitySettings
from asop_service.kernels.types import Array
from asop_service.orbits.poincare import Elements, energy_check, to_state
from asop_service.progress import checkpoint
from asop_service.propagation.analytical import plan, shadow
from asop_service.propagation.analytical.averaging import Series
from asop_service.propagation.analytical.equations import Axes
from asop_service.propagation.analytical.estimates import (
    Strain,
    left_by_series,
    left_by_sweep,
    strain_of,
)
from asop_service.propagation.analytical.grid import whole_blocks
from asop_service.propagation.analytical.path import MARGIN, Path, note_times, path_states, series_states
from asop_service.propagation.analytical.plan import Shape, Spacing
from asop_service.propagation.analytical.remainder import Correction, correct, path_rates
from asop_service.propagation.analytical.series import Averaged, TooLongError, Workspace, along_path, average
from asop_service.propagation.analytical.start import Start
from asop_service.propagation.analytical.stencil import roughness
from asop_service.propagation.analytical.terms import Terms, sum_at
from asop_service.propagation.analytical.vectors import DRIVER_COUNT, RHO4, SIGMA4, rows

_MAX_SWEEPS = 16
_FEW_ROWS = 24  # up to which summing the series for each is quicker than summing it along the path
_NEGLECTED = 0.02  # of the error allowed, for the degrees and terms that were too small to keep
_J2_DIP_KM = 30.0  # how far below its osculating perigee an orbit may pass


class Goal(NamedTuple):
    """What a segment is asked for."""

    end_s: float  # of the whole arc
    span: float  # the most s to cover
    position_m: float  # error allowed within the segment
    energy: float  # relative error allowed in the energy handed on
    ripple_m: float  # periodic error allowed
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
    strain: Strain
    spacing: Spacing
    end_s: float
    errors: Errors
    energy_check: float
    path: Path | None
    terms: Terms | None = None

    def rows_at(self, times: Array, work: Workspace) -> Array:
        """Rows of position, velocity and revolutions from the segment's start."""
        out = rows(len(times) + LANES)
        if self.terms is not None and len(times) <= _FEW_ROWS:
            series_states(self.axes, self.terms, times, *work, out)
        else:
            path_states(self.axes, self.path or self._summed_path(work), times, *work, out)
        return out[: len(times)]

    def _summed_path(self, work: Workspace) -> Path:
        assert self.terms is not None
        path = along_path(self.axes, self.terms, self.strain.span, self.spacing)
        note_times(self.axes, path, *work)
        self.path = path
        return path


class _Remainder:
    """The sweeps of one segment's path."""

    def __init__(self, forces: Forces, degree: int, start: Start, averaged: Averaged, work: Workspace) -> None:
        self.forces, self.degree, self.start, self.averaged, self.work = forces, degree, start, averaged, work
        self.spare = rows((len(averaged.grid.fit) + 2) * DRIVER_COUNT)

    def _rates(self, path: Path, light: Array, out: Array) -> float:
        return path_rates(self.forces, self.degree, self.start.axes, path, light, *self.work, out)

    def quadrature_errors(self, path: Path, spacing: Spacing) -> Errors:
        """Measured on the first revolution, in full sunlight since the shadow has weights of its own."""
        rate, step = rows(min(whole_blocks(math.ceil(spacing.per_revolution) + MARGIN), len(path.y))), spacing.step
        self._rates(path, np.ones(len(rate)), rate)
        energy, metres = roughness(rate, len(rate) - MARGIN, self.averaged.series.metres, self.spare)
        return Errors(
            0.0,
            0.4 * step * energy / self.start.y[RHO4],
            0.6 * step * metres + shadow.ripple_m(self.forces, self.start.shape, step),
        )

    def settle(self, path: Path, spacing: Spacing, splits: int, strain: Strain, goal: Goal) -> float:
        """Correct the path until it meets the goal. Returns the error left, in metres."""
        axes, (on, series, *_), count = self.start.axes, self.averaged, len(path.y)
        store, light = rows(count + LANES + spacing.angles), np.empty(count)
        rate, bins, excess = store[:count], store[count + LANES :], (0.0, 0.0)
        previous_m = moved_m = math.inf
        for sweep in range(_MAX_SWEEPS):
            checkpoint()
            if self.forces.radiation and moved_m > 1000 * goal.position_m:
                excess = shadow.sunlight_weights(
                    self.forces, axes, path, shadow.kernels(splits), *self.work, store, light
                )
                moved_m = 0.0
            if not self._rates(path, light, rate) > goal.lowest_km:
                break
            correction = Correction(*correct(axes, on, series, path, rate, excess[0], self.spare, bins))
            change_m, moved_m = 2 * (correction.timing_m + correction.shape_m), moved_m + correction.shape_m
            stalled = sweep > 2 and (change_m > previous_m or sweep == _MAX_SWEEPS - 1)
            if not change_m < 500 * strain.shape.a or (stalled and change_m > 1):
                break
            left_m = max(left_by_sweep(strain, correction), change_m * min(change_m / previous_m, 1.0))
            if left_m < goal.position_m or stalled:
                path.y[count - MARGIN - 1, RHO4] -= excess[1]
                return left_m
            previous_m = change_m
        raise TooLongError(0.4)


def _reach(goal: Goal, shape: Shape, series: Series) -> float:
    """The span to cover: the s by which the arc has surely ended, if that is about within the goal's."""
    times, rates = series.mean[:, SIGMA4].tolist(), series.average[:, SIGMA4].tolist()
    left = (goal.end_s - times[-1]) / rates[-1]
    reach = series.span + left if left > -0.2 * series.span else (goal.end_s - times[0]) / rates[0]
    doubt = 1e-4 + 0.2 * abs(rates[-1] / rates[0] - 1)  # the real weather is not the averaged one
    reach = max(reach, 0.0) * (1 + doubt) + min(2 * shape.e + 1.2 * shape.e**2, math.pi) + 0.01
    return reach if reach < 1.05 * goal.span else goal.span


def _end(axes: Axes, s: float, y: Array, goal: Goal) -> tuple[float, float]:
    """The time of elements y at s, or the arc's end if that comes first; and their energy check."""
    elements = Elements(axes.longitude + axes.direction * s, *y.tolist()[1:])
    end_s = axes.direction * min(axes.direction * to_state(axes.mu, elements)[2], axes.direction * goal.end_s)
    return end_s, energy_check(axes.mu, axes.epsilon, elements)


def solve_segment(forces: Forces, gravity: GravitySettings, start: Start, goal: Goal, work: Workspace) -> Segment:
    """The next segment, as far towards the goal's end as its span allows."""
    axes, shape, fit = start.axes, start.shape, max(goal.span, plan.SHORTEST_FIT)
    degree = plan.degree_needed(shape, forces, gravity, goal.energy)
    averaged = average(forces, plan.series_degree(degree), start, fit, goal.position_m, work)
    strain = strain_of(forces, shape, averaged, _reach(goal, shape, averaged.series))
    if (decay := strain.decay * fit / strain.span) > 0.8:
        raise TooLongError(min(0.5 / decay * fit / goal.span, 0.7))
    spacing = plan.spacing_needed(shape, forces, gravity, strain.loss, strain.span, goal.energy)

    left_m = left_by_series(forces, strain, averaged.last_change_m) + _NEGLECTED * goal.position_m
    clear = shape.perigee - strain.decay * min(shape.scale_height, shape.a) - _J2_DIP_KM > goal.lowest_km
    if left_m < goal.position_m and clear and degree == plan.series_degree(degree):
        y = rows(1)
        sum_at(axes, averaged.terms, strain.span, work.block["scratch"], y, 0)
        end_s, check = _end(axes, strain.span, y[0], goal)
        return Segment(axes, strain, spacing, end_s, Errors(left_m), check, None, averaged.terms)

    remainder = _Remainder(forces, degree, start, averaged, work)
    while True:
        path = along_path(axes, averaged.terms, strain.span, spacing)
        errors = remainder.quadrature_errors(path, spacing)
        more = max((errors.energy / goal.energy) ** 0.12, (errors.ripple_m / goal.ripple_m) ** 0.4)
        if not more > 1 or spacing.is_finest:
            break
        spacing = spacing.finer(min(1.05 * more, 3))
    splits, mistimed = shadow.sampling(forces, shape, strain.span, spacing.step, goal.energy / 2)
    left_m = remainder.settle(path, spacing, splits, strain, goal) + _NEGLECTED * goal.position_m
    aliased = plan.aliasing(shape, forces, strain.loss, strain.span, spacing)
    errors = Errors(left_m, math.hypot(errors.energy, mistimed, aliased), errors.ripple_m)
    last = len(path.y) - MARGIN - 1
    end_s, check = _end(axes, (last - MARGIN) * path.step, path.y[last], goal)
    return Segment(axes, strain, spacing, end_s, errors, check, path)
