"""One segment of an analytical prediction: its series, then the remainder if the series alone falls short.

One orbit's Python and the compiled loop over many both go from segment to segment by `attempt_segment`.
"""

import math

from asop_service.forces.inputs import ForceInputs
from asop_service.kernels.heap import LINE, free_all, is_overdrawn
from asop_service.kernels.jit import formula, kernel
from asop_service.kernels.types import Array, Record
from asop_service.kernels.wide import splat, store
from asop_service.orbits.poincare import Elements, energy_check, to_state
from asop_service.propagation.analytical import budget, plan, sampling
from asop_service.propagation.analytical.averaging import AveragedSeries
from asop_service.propagation.analytical.budget import Errors
from asop_service.propagation.analytical.equations import Axes
from asop_service.propagation.analytical.estimates import left_by_series, strain_of
from asop_service.propagation.analytical.path import MARGIN
from asop_service.propagation.analytical.plan import REVOLUTION, Shape
from asop_service.propagation.analytical.records import (
    BEYOND_THEORY,
    OVERDRAWN,
    SOLVED,
    TOO_LONG,
    path_of,
    spacing_of,
)
from asop_service.propagation.analytical.series import average
from asop_service.propagation.analytical.start import Start, is_in_theory, span_left, start_from
from asop_service.propagation.analytical.sweeps import Goal, sweep
from asop_service.propagation.analytical.terms import sum_at, trimmed
from asop_service.propagation.analytical.vectors import RHO4, SIGMA4
from asop_service.propagation.analytical.workspace import Workspace

_NEGLECTED = 0.05  # of the error allowed, for the degrees and terms that were too small to keep
_DROPPED = 0.03  # likewise, for the tesserals' highest Chebyshev terms
_J2_DIP_KM = 30.0  # how far below its osculating perigee an orbit may pass
_MOST_DECAY, _DECAY_TO_RETRY, _DECAY_TO_AIM_AT = 0.8, 0.5, 0.45  # scale heights in a segment
_AFTER_SERIES_FAILS, _AFTER_SWEEPS_FAIL, _AFTER_DECAY = 0.25, 0.4, 0.7  # the part of a span to try next, at most
_WEATHER_DOUBT = 0.2  # of the averaged weather's effect on the time
_CLOSE_S, _FARTHEST_S = 0.03, 0.3  # of a row from the point that it is flown from: at a metre, and at most
_KNOT_RAD = 0.03  # between the exact states of dense rows, at most


@formula
def _reach(end_s: float, span: float, shape: Shape, series: AveragedSeries) -> float:
    """The span to cover: the s by which the arc has surely ended, if that is about within the one given."""
    first_rate, last_rate = series.average[0, SIGMA4], series.average[-1, SIGMA4]
    left = (end_s - series.mean[-1, SIGMA4]) / last_rate
    reach = series.span + left if left > -0.2 * series.span else (end_s - series.mean[0, SIGMA4]) / first_rate
    doubt = 1e-4 + _WEATHER_DOUBT * abs(last_rate / first_rate - 1)
    reach = max(reach, 0.0) * (1 + doubt) + min(shape.e * (2 + 1.2 * shape.e), math.pi) + 0.01
    return float(reach) if reach < 1.05 * span else span


@kernel
def _end(axes: Axes, s: float, y: Array, end_s: float, segment: Record) -> None:
    """End a segment at the elements y at s, or at the arc's end if that comes first."""
    elements = Elements(axes.longitude + axes.direction * s, y[1], y[2], y[3], y[4], y[5], y[6], y[7])
    time_s = to_state(axes.mu, elements)[2]
    segment.end_s = time_s if axes.direction * time_s < axes.direction * end_s else end_s
    segment.energy_check = energy_check(axes.mu, axes.epsilon, elements)
    for k in range(len(axes)):
        segment.axes[k] = axes[k]


@kernel
def attempt_segment(
    forces: ForceInputs, sizes: Array, shade: int, progress: Record, segment: Record, work: Workspace
) -> None:
    """Try the longest segment that may settle. If it is SOLVED, the caller moves `progress` to the state at its end.

    `sizes` are from `sampling.degree_sizes`, and `shade` is from `shadow.address_of_shade`.
    """
    start, heap, y = start_from(forces, progress.state, progress.t, progress.direction), work.heap, progress.first
    if y[RHO4]:
        start = Start(start.t, Elements(y[0], y[1], y[2], y[3], y[4], y[5], y[6], y[7]), start[2], start[3], start[4])
    axes, shape, segment.outcome = start.axes, start.shape, BEYOND_THEORY
    shortest = 2 * REVOLUTION if shape.seconds * REVOLUTION < plan.SLOW_MOON_PERIOD_S else 1.0
    if not (is_in_theory(shape) and shape.perigee > progress.lowest_km and progress.longest > shortest):
        return
    left = span_left(start, progress.end_s)
    span = left / math.ceil(left / min(progress.longest, plan.longest_span(shape, plan.feels_bodies(forces))))
    allowed, fit = budget.allowance(progress, shape, span, left), max(span, plan.SHORTEST_FIT)
    degree = sampling.degree_needed(sizes, forces.field.radius / shape.perigee, shape.e, allowed.energy)

    held = sampling.field_in_series(forces, sizes, degree, shape, span, allowed.position_m)
    free_all(heap)
    store(segment.end_excess, 0, splat(0.0))
    averaged = average(forces, held[0], held[1], start, fit, allowed.position_m, work)
    if is_overdrawn(heap):
        segment.outcome = OVERDRAWN
        return
    strain = strain_of(forces, shape, averaged, _reach(progress.end_s, span, shape, averaged.series))
    decay, segment.outcome = strain.decay * fit / strain.span, TOO_LONG
    if not (averaged.last_change_m < math.inf and decay <= _MOST_DECAY):
        is_decay = averaged.last_change_m < math.inf and decay > _MOST_DECAY
        progress.longest = (
            min(_DECAY_TO_RETRY / decay * fit, _AFTER_DECAY * span) if is_decay else _AFTER_SERIES_FAILS * span
        )
        return
    segment.angles, segment.cycle = sampling.spacing_needed(
        shape, forces, sizes, strain.loss, strain.span, allowed.energy
    )

    neglected_m, terms = _NEGLECTED * allowed.position_m, averaged.terms
    errors = Errors(left_by_series(forces, strain, averaged, segment.error_terms), 0.0, 0.0)
    clear = shape.perigee - strain.decay * min(shape.scale_height, shape.a) - _J2_DIP_KM > progress.lowest_km
    if errors.position_m + neglected_m < allowed.position_m and clear and held == (degree, forces.field.order):
        terms = trimmed(terms, averaged.series.metres, _DROPPED * allowed.position_m)
        segment.sweeps, segment.kept_first, segment.kept_end = 0, LINE, LINE + terms.coefficients.size
        segment.fit_span, segment.greenwich, segment.nodes, segment.orders, segment.tesseral_nodes = terms[:5]
        sum_at(axes, terms, strain.span, work.block.scratch, averaged.series.trial, 0)
        last_s, y = strain.span, averaged.series.trial[0]
    else:
        errors = sweep(
            forces,
            axes,
            averaged,
            strain,
            Goal(progress.end_s, degree, allowed, progress.lowest_km, shade),
            segment,
            work,
        )
        if is_overdrawn(heap):
            segment.outcome = OVERDRAWN
            return
        if errors.position_m == math.inf:
            progress.longest = _AFTER_SWEEPS_FAIL * span
            return
        path = path_of(segment, heap[segment.kept_first : segment.kept_end])
        last_s, y = (len(path.y) - 2 * MARGIN - 1) * path.step, path.y[-MARGIN - 1]

    _end(axes, last_s, y, progress.end_s, segment)
    segment.close_s = min(_CLOSE_S * math.sqrt(progress.tolerance_m), _FARTHEST_S)
    knot_rad = min(_KNOT_RAD, plan.step_of(spacing_of(segment)) / 3)
    segment.knot_step_s = knot_rad * shape.seconds * (1 - shape.e) / shape.perigee_speed_ratio
    errors = Errors(errors.position_m + neglected_m, errors.energy, errors.ripple_m)
    segment.outcome, segment.span, segment.estimate_m = SOLVED, strain.span, budget.spend(progress, strain, errors)
    progress.longest = min(2 * max(span, progress.longest), span * _DECAY_TO_AIM_AT / max(strain.decay, 1e-9))
    progress.first[RHO4] = 0.0
