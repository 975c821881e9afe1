"""One segment of an analytical prediction: its series, then the remainder if the series alone falls short."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from asop_service.forces.block import LANES
from asop_service.forces.inputs import Forces
from asop_service.forces.settings import GravitySettings
from asop_service.kernels.types import Array
from asop_service.orbits.poincare import Elements, energy_check, to_state
from asop_service.propagation.analytical import plan
from asop_service.propagation.analytical.averaging import Series
from asop_service.propagation.analytical.equations import Axes
from asop_service.propagation.analytical.estimates import (
    Strain,
    left_by_series,
    strain_of,
)
from asop_service.propagation.analytical.path import MARGIN, Path, note_times, path_states, series_states
from asop_service.propagation.analytical.plan import Shape, Spacing
from asop_service.propagation.analytical.series import TooLongError, Workspace, along_path, average
from asop_service.propagation.analytical.start import Start
from asop_service.propagation.analytical.sweeps import Errors, Sweeps
from asop_service.propagation.analytical.terms import Terms, sum_at
from asop_service.propagation.analytical.vectors import SIGMA4, rows

_FEW_ROWS = 24  # up to which summing the series for each is quicker than summing it along the path
_NEGLECTED = 0.05  # of the error allowed, for the degrees and terms that were too small to keep
_J2_DIP_KM = 30.0  # how far below its osculating perigee an orbit may pass


class Goal(NamedTuple):
    """What a segment is asked for."""

    end_s: float  # of the whole arc
    span: float  # the most s to cover
    allowed: Errors
    lowest_km: float  # the distance from the centre that the path must stay above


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
    true_s: float | None = None  # beside a shadow's edge, the time at or past the end at which the velocity is true

    def rows_at(self, times: Array) -> Array:
        """Rows of position, velocity and revolutions from the segment's start."""
        out, work = rows(len(times) + LANES), Workspace.mine()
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


def _reach(goal: Goal, shape: Shape, series: Series) -> float:
    """The span to cover: the s by which the arc has surely ended, if that is about within the goal's."""
    times, rates = series.mean[:, SIGMA4].tolist(), series.average[:, SIGMA4].tolist()
    left = (goal.end_s - times[-1]) / rates[-1]
    reach = series.span + left if left > -0.2 * series.span else (goal.end_s - times[0]) / rates[0]
    doubt = 1e-4 + 0.2 * abs(rates[-1] / rates[0] - 1)  # the real weather is not the averaged one
    reach = max(reach, 0.0) * (1 + doubt) + min(2 * shape.e + 1.2 * shape.e**2, math.pi) + 0.01
    return reach if reach < 1.05 * goal.span else goal.span


def _end(axes: Axes, s: float, y: Array, goal: Goal) -> tuple[float, float, float]:
    """The time of elements y at s; that, or the arc's end if it comes first; and their energy check."""
    elements = Elements(axes.longitude + axes.direction * s, *y.tolist()[1:])
    time_s = to_state(axes.mu, elements)[2]
    end_s = axes.direction * min(axes.direction * time_s, axes.direction * goal.end_s)
    return time_s, end_s, energy_check(axes.mu, axes.epsilon, elements)


def solve_segment(forces: Forces, gravity: GravitySettings, start: Start, goal: Goal) -> Segment:
    """The next segment, as far towards the goal's end as its span allows."""
    axes, shape, fit = start.axes, start.shape, max(goal.span, plan.SHORTEST_FIT)
    allowed, neglected_m = goal.allowed, _NEGLECTED * goal.allowed.position_m
    degree = plan.degree_needed(shape, forces, gravity, allowed.energy)
    averaged = average(forces, plan.series_degree(degree), start, fit, allowed.position_m)
    strain = strain_of(forces, shape, averaged, _reach(goal, shape, averaged.series))
    if (decay := strain.decay * fit / strain.span) > 0.8:
        raise TooLongError(min(0.5 / decay * fit / goal.span, 0.7))
    spacing = plan.spacing_needed(shape, forces, gravity, strain.loss, strain.span, allowed.energy)

    left_m = left_by_series(forces, strain, averaged) + neglected_m
    clear = shape.perigee - strain.decay * min(shape.scale_height, shape.a) - _J2_DIP_KM > goal.lowest_km
    if left_m < allowed.position_m and clear and degree == plan.series_degree(degree):
        y = rows(1)
        sum_at(axes, averaged.terms, strain.span, Workspace.mine().block["scratch"], y, 0)
        _, end_s, check = _end(axes, strain.span, y[0], goal)
        return Segment(axes, strain, spacing, end_s, Errors(left_m), check, None, averaged.terms)

    sweeps = Sweeps(forces, degree, start, averaged, strain)
    path, spacing, errors = sweeps.solve(spacing, allowed, goal.lowest_km)
    errors = errors._replace(position_m=errors.position_m + neglected_m)
    last = len(path.y) - MARGIN - 1
    last_s, end_s, check = _end(axes, (last - MARGIN) * path.step, path.y[last], goal)
    true_s = last_s if sweeps.ends_beside_shadow else None
    return Segment(axes, strain, spacing, end_s, errors, check, path, true_s=true_s)
