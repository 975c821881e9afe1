"""From a rough orbit to the fit: over a growing arc, the timing first, and then everything with editing."""

import contextlib
import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asop_service.errors import AsopError
from asop_service.estimation.chart import PHASE, SHAPE, SIZE
from asop_service.estimation.editing import drifting, edited, in_scatters, running_median
from asop_service.estimation.least_squares import Descent, Iteration, Stage
from asop_service.estimation.motion import DRAG, MOVERS
from asop_service.estimation.problem import Point, Problem
from asop_service.estimation.series import Indices, Mask
from asop_service.estimation.unknowns import Unknown, require_observable
from asop_service.kernels.types import Array

_NEAR = 0.04  # a strain from which corrections converge
_STAGED_FROM = 5e-3  # a strain above which the timing is corrected first
_LEAST_SPIKE = 2e-3
_FALSE_KM = 50.0  # residuals that are this large, and far above their sigmas, are no fit
_FALLING_KM = 6520.0  # from the centre
_GROWTH = 8.0
_MOST_DRAG_CUTS = 6
_SCAN_STEP_RAD, _MOST_SCAN_STEPS = 0.06, 150
_READMITTING_ROUNDS, _MOST_ROUNDS = 8, 20
_STAGES: dict[Stage, list[int]] = {"timing": PHASE + SIZE, "shape": PHASE + SIZE + SHAPE + DRAG}


class Plan(NamedTuple):
    """`gate` is where rejection starts, or infinity. `doubt` is how wrong the first guess's elements may be."""

    unknowns: Sequence[Unknown]
    gate: float
    max_iterations: int
    doubt: float
    log: list[Iteration]

    @property
    def free(self) -> Indices:
        return np.array([each.slot for each in self.unknowns], dtype=np.intp)


def _timing_first(problem: Problem, point: Point, plan: Plan, kept: Mask) -> Point:
    """MACPROP's order. Most of a poor guess's error is along the track, and would be blamed on the other elements."""
    for stage, indices in _STAGES.items():
        free = np.intersect1d(plan.free, indices)
        is_far = np.median(problem.strain(point)) > _STAGED_FROM
        if is_far and problem.motion.chart.closed and 0 < len(free) < len(plan.free):
            descent = Descent(problem, point, free, plan.log)
            descent.kept = kept
            descent.run(stage, 3, settled=1.0)
            point = descent.point
    return point


def _without_spikes(problem: Problem, point: Point, plan: Plan) -> Mask:
    """All but observations that are grossly off when their neighbours are not. They are judged again later."""
    strain = problem.strain(point)
    return (strain < np.maximum(10 * running_median(problem, strain), _LEAST_SPIKE)) | (plan.gate == math.inf)


def _started(problem: Problem, point: Point, plan: Plan) -> Descent:
    kept = _without_spikes(problem, point, plan)
    descent = Descent(problem, _timing_first(problem, point, plan, kept), plan.free, plan.log)
    descent.kept = kept
    return descent


def _run_edited(descent: Descent, stage: Stage, plan: Plan, settled: float) -> bool:
    for turn in range(_MOST_ROUNDS):
        converged = descent.run(stage, plan.max_iterations, settled)
        scatters = in_scatters(descent.problem, descent.problem.misfits(descent.point))
        scatters[drifting(descent.problem, scatters, plan.gate)] = plan.gate
        kept = edited(descent.kept, scatters, plan.gate, turn < _READMITTING_ROUNDS)
        too_few = descent.problem.widths[kept].sum() <= len(plan.free) and kept.sum() < descent.kept.sum()
        if (kept == descent.kept).all() or too_few or turn == _MOST_ROUNDS - 1 or (turn > 1 and not converged):
            break
        descent.kept = kept
    return converged


def _aloft(problem: Problem, values: Array, plan: Plan) -> Point:
    """The point of these values. Where they come down too soon and the drag is free, it starts from less."""
    for _ in range(_MOST_DRAG_CUTS if DRAG[0] in plan.free else 0):
        with contextlib.suppress(AsopError):
            return problem.at(values)
        values = values.copy()
        values[DRAG] *= 0.85
    return problem.at(values)


def _fit_arc(problem: Problem, chosen: Mask, values: Array, plan: Plan) -> Descent:
    """A rough fit to part of the data. Loose priors hold what that part cannot determine."""
    weight, centre = problem.prior.weight.copy(), np.where(problem.prior.weight > 0, problem.prior.centre, values)
    for each in plan.unknowns:
        is_free_to_drift = each.slot in PHASE or each.slot >= 6
        weight[each.slot] = weight[each.slot] or 1 / (each.loose_sigma if is_free_to_drift else plan.doubt)
    part = dataclasses.replace(
        problem.part(chosen), prior=dataclasses.replace(problem.prior, centre=centre, weight=weight)
    )
    descent = _started(part, _aloft(part, values, plan), plan)
    _run_edited(descent, "arc", plan._replace(gate=max(plan.gate, 10.0), max_iterations=15), settled=0.2)
    return descent


def _typical_strain(problem: Problem, values: Array) -> float:
    try:
        return float(np.median(problem.strain_of(values)[0]))
    except AsopError:
        return math.inf


def _variants(fitted: Descent, ahead: Problem) -> list[Array]:
    """The likeliest orbits, where the arc so far leaves in doubt how far round the satellite is at the next data.

    They lie along the line of variation: the one direction in the covariance that moves it along its track by then.
    """
    values, chart = fitted.point.values, fitted.problem.motion.chart
    drift = np.zeros(len(values))
    drift[PHASE], drift[SIZE] = 1.0, -1.5 * chart.turn_rate_rad_s(values) * np.median(ahead.elapsed_s)
    line = fitted.factor().covariance() @ drift[fitted.free] * max(fitted.weighted_rms, 1.0) ** 2
    variance = float(line @ drift[fitted.free])
    count = min(int(5 * math.sqrt(max(variance, 0.0)) / _SCAN_STEP_RAD), _MOST_SCAN_STEPS)
    if not (chart.closed and count):
        return [values]
    trials = np.tile(values, (2 * count + 1, 1))
    trials[:, fitted.free] += np.outer(np.arange(-count, count + 1) * _SCAN_STEP_RAD, line / variance)
    trials[:, 6:MOVERS] = values[6:MOVERS]
    strains = np.pad([_typical_strain(ahead, trial) for trial in trials], 1, constant_values=np.inf)
    dips = np.flatnonzero((strains[1:-1] < strains[:-2]) & (strains[1:-1] <= strains[2:]))
    return [trials[dip] for dip in sorted(dips, key=lambda dip: strains[dip + 1])[:4]] or [values]


def _linked(problem: Problem, chosen: Mask, guesses: list[Array], plan: Plan) -> Descent:
    """The best of the fits from these guesses."""
    fits, failure = [], None
    for values in guesses:
        try:
            fits.append(_fit_arc(problem, chosen, values, plan._replace(log=[])))
        except AsopError as error:
            failure = failure or error
    if not fits:
        raise failure or AssertionError
    best = min(fits, key=lambda fit: np.log1p(fit.problem.misfits(fit.point) ** 2).sum())
    plan.log.extend(best.log)
    return best


def _next_pass_s(distance_s: Array, reach_s: float, turn_s: float) -> float:
    """How far from the epoch to go, to take in the next observations beyond the present reach."""
    beyond = np.sort(distance_s[distance_s > reach_s])
    return float(max(beyond[0] + turn_s / 8, beyond[min(2, len(beyond) - 1)]))


def grow_arc(problem: Problem, values: Array, plan: Plan, first_s: float = -1.0, enough_s: float = math.inf) -> Point:
    """Fit ever more of the data around the epoch, until the orbit comes near all of it or the arc passes `enough_s`.

    The data within `first_s` is fitted before anything else is looked at.
    """
    distance_s, reach_s = np.abs(problem.elapsed_s), first_s
    fitted = _fit_arc(problem, distance_s <= first_s, values, plan) if first_s >= 0 else None
    while True:
        values = fitted.point.values if fitted else values
        if fitted and (reach_s >= distance_s.max() or reach_s > enough_s):
            return fitted.point
        strain, point = problem.strain_of(values)
        is_off = (running_median(problem, strain) > _NEAR) & (distance_s > reach_s)
        if point and not is_off.any() and enough_s == math.inf:
            return point
        near_s = distance_s[distance_s < distance_s[is_off].min(initial=math.inf)].max(initial=0.0)
        next_s = _next_pass_s(distance_s, reach_s, math.tau / problem.motion.chart.turn_rate_rad_s(values))
        ahead = (distance_s > reach_s) & (distance_s <= next_s)
        guesses = _variants(fitted, problem.part(ahead)) if fitted and near_s < next_s else [values]
        reach_s = max(next_s, 1.3 * reach_s, min(near_s, _GROWTH * next_s))
        fitted = _linked(problem, distance_s <= reach_s, guesses, plan)


def settle(problem: Problem, values: Array, plan: Plan) -> Descent:
    """The fit to all the data. Raises an AsopError that names the cause if there is none."""
    point = grow_arc(problem, values, plan)
    descent = _started(problem, point, plan)
    converged = _run_edited(descent, "all", plan, settled=0.01)
    rms, miss_km, states = descent.weighted_rms, descent.miss_km, descent.point.states
    if rms > 10 and miss_km > _FALSE_KM:
        raise AsopError("diverged", f"The best orbit found still misses the observations by about {miss_km:,.0f} km.")
    require_observable(plan.unknowns, descent.factor(), converged)
    if not converged:
        detail = f"The corrections had not settled after {len(plan.log)} iterations, at a weighted RMS of {rms:.3g}."
        if np.linalg.norm(states[:, :3], axis=1).min() < _FALLING_KM:
            detail += " The satellite is about to come down, and one drag cannot follow that far: fit a shorter span."
        raise AsopError("diverged", detail)
    return descent
