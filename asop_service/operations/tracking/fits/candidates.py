"""Which of some element sets is the satellite that was tracked, as after a launch of many."""

import contextlib
import copy
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import erfa
import numpy as np

from asop_service.earth.constants import DAY_S, MJD_ZERO
from asop_service.earth.time import parse_epoch
from asop_service.errors import AsopError, Notice
from asop_service.estimation.geometry import dot, unit
from asop_service.estimation.measurements.frequency import CARRIER
from asop_service.formats.reading import read_field
from asop_service.limits import check_limit
from asop_service.operations.columns import warnings_from
from asop_service.operations.planning.published import state_of_record
from asop_service.operations.records import object_key, orbit_of
from asop_service.operations.tracking.fits.job import NO_FIT, FitJob, Fitted
from asop_service.operations.tracking.fits.residuals import totals_of
from asop_service.operations.tracking.fits.result import fit_result
from asop_service.operations.tracking.fits.unknowns import BIAS_WORDS
from asop_service.operations.tracking.observations import Tracking
from asop_service.progress import checkpoint
from asop_service.propagation.element_set import ElementSet
from asop_service.propagation.sgp4 import satellite_record, teme_states
from asop_service.schema.candidates import Candidate
from asop_service.schema.fit import FitRequest, FitResult, PriorSigmas

_ALL_TRIED = 100  # of more sets than this, only those in view are
_GLIMPSES, _LOWEST_SINE = 24, math.sin(math.radians(-5))  # a set that is a minute late is still in view
_BLUNDER = 10.0  # scatters
_CLOSE = 1.2  # the ratio of the second RMS to the first, under which the two are not told apart
_NO_MATCH = 0.04  # a relative miss: 300 m/s or 300 km in a low orbit
_RANKING = {"method": "sgp4"} | dict.fromkeys(["forces", "spacecraft", "maneuvers", "candidates", "polynomial"])


class _Trial(NamedTuple):
    candidate: Candidate
    elements: ElementSet

    @property
    def is_hidden(self) -> bool:
        return self.candidate.above_horizon is not None and self.candidate.above_horizon < 0.5

    def __str__(self) -> str:
        return object_key(self.elements)[:60]


def _sets_of(request: FitRequest) -> tuple[list[ElementSet], list[Notice]]:
    if request.orbit is not None:
        raise AsopError("conflicting_fields", "The best of the `candidates` is the orbit. Leave `orbit` out.", "/orbit")
    given, sets, notices = request.candidates or [], dict[ElementSet | int, ElementSet](), []
    for index, text in enumerate([given] if isinstance(given, str) else given):
        pointer = "/candidates" if isinstance(given, str) else f"/candidates/{index}"
        contents = read_field(text, pointer)
        if not (found := [each for each in contents.orbits if isinstance(each, ElementSet)]):
            raise AsopError(
                "no_orbit", f"The file, whose format is `{contents.format}`, holds no element set.", pointer
            )
        sets |= {each if type(each) is ElementSet else id(each): each for each in found}
        notices += contents.notices
        check_limit("orbits", len(sets), pointer, "Keep those of the launch, or of one kind of orbit.")
    return list(sets.values()), notices


def _in_view(sets: Sequence[ElementSet], tracking: Tracking) -> list[ElementSet]:
    """Those above the horizon at most of a few observations. The Earth's turn is taken from UTC, and its pole as z."""
    seen = [each for each in tracking.series if each.ends]
    if not seen:
        return list(sets)
    parts = ((each.elapsed_s, each.ends[0].position_km) for each in seen)
    times, places = (x[:: math.ceil(len(x) / _GLIMPSES)] for x in map(np.concatenate, zip(*parts, strict=True)))
    turn = erfa.rz(-erfa.gmst82(MJD_ZERO, tracking.epoch.mjd + times / DAY_S), np.eye(3))
    places, found = np.einsum("nij,nj->ni", turn, places), []
    for elements in sets:
        checkpoint()
        with contextlib.suppress(AsopError):
            since_s = times + tracking.epoch.seconds_since(parse_epoch(elements.epoch))
            codes, position, _ = teme_states(satellite_record(elements), since_s)
            if not codes.any() and (dot(unit(position - places), unit(places)) > _LOWEST_SINE).mean() >= 0.5:
                found.append(elements)
    return found


def _fitted(job: FitJob, elements: ElementSet, gate: float) -> Fitted:
    job = copy.copy(job)
    job.gate, job.given = gate, state_of_record(elements)
    return job.fit_from(job.given, 0.0, [])


def _trial(job: FitJob, elements: ElementSet) -> _Trial:
    fitted = _fitted(job, elements, math.inf)
    solver, totals = fitted.solver, list(totals_of(fitted))
    heights = [each.elevation_rad() for each in solver.point.scenes if each.series.ends]
    carriers = [solver.point.values[each.slot] for each in solver.unknowns if each.name == CARRIER.name]
    candidate = Candidate(
        catalog_number=elements.catalog_number,
        name=elements.name or None,
        object_id=elements.object_id or None,
        epoch=elements.epoch,
        weighted_rms=solver.weighted_rms,
        rms=totals[0].rms if len(totals) == 1 else None,
        unit=totals[0].unit if len(totals) == 1 else None,
        frequency_hz=carriers[0] if len(carriers) == 1 else None,
        above_horizon=float(np.mean(np.sin(np.concatenate(heights)) > _LOWEST_SINE)) if heights else None,
    )
    return _Trial(candidate, elements)


def _ranked(job: FitJob, sets: Sequence[ElementSet]) -> tuple[list[_Trial], list[Notice]]:
    """All are judged on the same observations, so none may reject any."""
    trials, failures = [], []
    for elements in sets:
        try:
            trials.append(_trial(job, elements))
        except AsopError as error:
            failures.append((object_key(elements)[:60], error))
            if error.pointer and not error.pointer.startswith("/orbit"):  # the request's fault, and not the set's
                raise
    if not failures:
        return sorted(trials, key=_merit), []
    names, first = ", ".join(name for name, _ in failures[:5]) + ", ..." * (len(failures) > 5), failures[0][1]
    detail = f"{len(failures):,} of the candidates cannot be followed to the observations ({names}). {first.detail}"
    if not trials:
        raise AsopError(first.code, detail, "/candidates")
    return sorted(trials, key=_merit), [Notice("candidates_skipped", detail)]


def _merit(trial: _Trial) -> tuple[bool, float]:
    return trial.is_hidden, trial.candidate.weighted_rms


def _without_blunders(job: FitJob, best: ElementSet) -> FitJob | None:
    """If any observation is grossly off even the best set."""
    solver = _fitted(job, best, max(_BLUNDER, job.gate)).solver
    if solver.kept.all():
        return None
    tracking = copy.copy(job.tracking)
    parts = (each.take(solver.kept[rows]) for each, rows in zip(tracking.series, solver.problem.rows, strict=True))
    tracking.series = [each for each in parts if len(each)]
    return job.with_tracking(tracking)


def _doubts(trials: Sequence[_Trial], fitted: Fitted) -> list[Notice]:
    best, solver = trials[0], fitted.solver
    if best.is_hidden or np.median(solver.problem.relative_miss(solver.point)) > _NO_MATCH:
        how = "is mostly below the horizon" if best.is_hidden else "misses the observations widely"
        remedy = "Check the stations and the times, try newer sets, or add `pass_bias` to `solve_for`."
        return [Notice("no_candidate_fits", f"Even the best candidate, {best}, {how}. {remedy}")]
    rival = next((each for each in trials if str(each) != str(best) and not each.is_hidden), None)
    if rival is None or rival.candidate.weighted_rms > _CLOSE * best.candidate.weighted_rms:
        return []
    detail = f"The residuals of {rival} are within {_CLOSE - 1:.0%} of those of {best}, so it may be either."
    return [Notice("candidates_close", f"{detail} Add passes, or wait until the two have drifted apart.")]


def _ranking_job(request: FitRequest, start: ElementSet) -> FitJob:
    """Of the request's unknowns it has only the biases."""
    words = [word for word in request.solve_for if word in BIAS_WORDS] if request.max_iterations else []
    priors = {
        name: x for name, x in request.prior_sigmas if x and ("bias" in name or name.startswith(("pass", "freq")))
    }
    changes: dict[str, object] = {"orbit": orbit_of(start), "solve_for": words, "prior_sigmas": PriorSigmas(**priors)}
    changes |= {"max_iterations": request.max_iterations if words else 0}
    return FitJob(request.model_copy(update=_RANKING | changes))


def _unused(request: FitRequest, held: Fitted) -> list[Notice]:
    """Of settings that only an adjustment would use."""
    solved = {each.prior for each in held.posed.unknowns}
    given = {name: getattr(request, name) for name in request.model_fields_set - {"candidates"}}
    names = [name for name, used in _RANKING.items() if given.get(name) not in (None, used)]
    names += [f"prior_sigmas.{name}" for name, sigma in request.prior_sigmas if sigma and name not in solved]
    detail = f"The best candidate is taken as it is, with no use of `{'`, `'.join(names)}`."
    return [Notice("not_used", f"{detail} To adjust it, put `orbit` in `solve_for`.")] * bool(names)


def identified(request: FitRequest, fit: Callable[[FitRequest], FitResult]) -> FitResult:
    """The ranking, in the result of the best set. That is adjusted only if `solve_for` asks."""
    sets, notices = _sets_of(request)
    job = _ranking_job(request, _usable(sets))
    if len(sets) > _ALL_TRIED:
        count, sets = len(sets), _in_view(sets, job.tracking)
        detail = f"{count - len(sets):,} of the {count:,} candidates were below the horizon or had come down."
        if not sets:
            raise AsopError("no_candidate_fits", f"{detail} Check the stations and the times.", "/candidates")
        notices += [Notice("candidates_out_of_view", f"{detail} They are not listed.")] * (len(sets) < count)
    trials, skipped = _ranked(job, sets)
    if request.reject_outliers and (cleaner := _without_blunders(job, trials[0].elements)):
        trials = _ranked(cleaner, [each.elements for each in trials])[0]
        count = sum(map(len, job.tracking.series)) - sum(map(len, cleaner.tracking.series))
        notices.append(Notice("blunders_left_out", f"The ranking leaves out {count:,} observations that fit no set."))
    best = trials[0].elements
    held = _fitted(job, best, job.gate)
    notices += skipped + _doubts(trials, held)
    changes = {"orbit": orbit_of(best), "candidates": None}
    is_adjusted = "solve_for" in request.model_fields_set and not BIAS_WORDS.issuperset(request.solve_for)
    is_adjusted &= request.max_iterations > 0
    notices += [] if is_adjusted else _unused(request, held)
    if is_adjusted:
        try:
            result = fit(request.model_copy(update=changes))
        except AsopError as error:
            if error.code not in (*NO_FIT, "unobservable", "too_few_observations"):
                raise
            notices.append(Notice("not_adjusted", f"The orbit is the best candidate's, as it is. {error.detail}"))
            result = fit_result(job.request, held)
    elif request.exclude.min_elevation_deg is not None:
        result = fit(job.request.model_copy(update=changes))
    else:
        result = fit_result(job.request, held)
    warnings = [*warnings_from(notices), *result.warnings]
    return result.model_copy(update={"candidates": [each.candidate for each in trials], "warnings": warnings})


def _usable(sets: Sequence[ElementSet]) -> ElementSet:
    """The first that gives a state, by which the request is checked."""
    for elements in sets:
        with contextlib.suppress(AsopError):
            state_of_record(elements)
            return elements
    return sets[0]
