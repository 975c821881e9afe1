"""An orbit as the element set with which SGP4 follows its prediction."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from asop_service.earth.constants import DAY_S, MJD_ZERO
from asop_service.earth.frames import from_working
from asop_service.earth.time import format_epoch, from_clock
from asop_service.errors import AsopError, Notice
from asop_service.estimation.element_fit import fit_element_set, misses_km
from asop_service.forces.recommended import perigee_height_km
from asop_service.formats.element_sets import tle
from asop_service.operations.columns import warnings_from
from asop_service.operations.planning.ephemeris import EphemerisSource
from asop_service.operations.planning.flight import Flight, flight_from_state, flight_of_file, reached_s, state_near
from asop_service.operations.planning.history import HistorySource
from asop_service.operations.planning.start import State
from asop_service.operations.planning.states import state_of
from asop_service.operations.records import orbit_of
from asop_service.orbits.keplerian import period_s
from asop_service.propagation.element_set import BALLISTIC_PER_BSTAR, ElementSet
from asop_service.propagation.splicing import breaks_of
from asop_service.propagation.trajectory import Trajectory
from asop_service.schema.convert import ConvertRequest, ConvertResult, ElementSetMatch
from asop_service.schema.propagate import Dynamics

_SPAN_S, _LONGEST_SPAN_S = 3 * DAY_S, 20 * DAY_S
_SHOWS_DRAG_S = DAY_S / 2  # of an ephemeris, enough to take B* from its rows
_POINTS = 1153
_UNCATALOGUED = 99_999
_DRAG_MATTERS_BELOW_KM = 1000.0
_JUMP_KM, _JUMP_KM_S = 0.5, 5e-5  # at a break, past which one set cannot serve both sides
_USUAL_MISS = 5e-4  # of the distance from the Earth's centre: SGP4 follows a free flight at least so well
_BESIDE = ("tolerance_not_met", "maneuver_outside_span", "ephemeris_burn")  # of no account beside SGP4's own error
_NO_NUMBER = Notice(
    "catalog_number_assumed", f"The orbit has no catalogue number, so it got {_UNCATALOGUED}. Give `catalog_number`."
)
_NO_DRAG = Notice(
    "drag_left_out",
    "Nothing says what drag acts, so B* is 0 and the set will drift from the satellite by kilometres a day. Give "
    "`spacecraft`, with `mass_kg` and `drag_area_m2` or with `ballistic_coefficient_m2_kg`.",
)


class _Matched(NamedTuple):
    """`worst` is the largest miss over the distance from the Earth's centre."""

    elements: ElementSet
    match: ElementSetMatch
    worst: float


def _matched(flight: Flight, trajectory: Trajectory, first_s: float, last_s: float, drag: bool) -> _Matched:
    model, own = flight.model, flight.start.elements
    midnight, part = model.epoch.plus(first_s).utc
    epoch = from_clock(round(midnight - MJD_ZERO), round(part, 8) * DAY_S)  # to the digits of two-line elements
    times = np.linspace(first_s, last_s, _POINTS, endpoint=False)
    states = trajectory.states(times)
    position, velocity = from_working("TEME", model.epoch, times, *states[:2], model.settings.earth_orientation)
    ballistic = model.settings.ballistic_coefficient_m2_kg if model.air else 0.0
    bstar = own.bstar if own and flight.method == "sgp4" else ballistic / BALLISTIC_PER_BSTAR
    names = {name: value for name, value in flight.start.names.items() if value is not None}
    template = ElementSet(format_epoch(epoch), 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, bstar, **names)
    since_s = times - epoch.seconds_since(model.epoch)
    elements = fit_element_set(template, np.r_[position[0], velocity[0]], since_s, position, drag or bool(bstar))
    misses = np.linalg.norm(misses_km(elements, since_s, position), axis=1)
    rms_m, max_m = 1000 * math.sqrt((misses**2).mean()), 1000 * misses.max()
    match = ElementSetMatch(stop=flight.epoch_at(last_s), rms_m=rms_m, max_m=max_m)
    return _Matched(elements, match, float((misses / np.linalg.norm(position, axis=1)).max()))


def _first_jump_s(flight: Flight, trajectory: Trajectory, first_s: float, last_s: float) -> float:
    """The first burn after a time, of the flight's own or its ephemeris's; or else the later time."""
    jumps = [burn.elapsed_s for burn in flight.maneuvers]
    jumps += [first_s + 1e-3 for burn in flight.maneuvers if burn.elapsed_s <= first_s < burn.end_s]  # one under way
    for time_s in breaks_of(trajectory):
        position, velocity, _ = trajectory.states(np.array([time_s - 1e-4, time_s]))
        if math.dist(*position) > _JUMP_KM or math.dist(*velocity) > _JUMP_KM_S:
            jumps.append(time_s)
    return min((time_s for time_s in jumps if first_s < time_s < last_s), default=last_s)


def _burn_ahead(flight: Flight, time_s: float) -> Notice:
    detail = f"There is a burn or a jump at about {flight.epoch_at(round(time_s))}, and the element set holds only"
    return Notice("element_set_ends_at_burn", f"{detail} until then. For the orbit after it, give a later `start`.")


def _following(flight: Flight, first_s: float, dynamics: Dynamics) -> tuple[_Matched, list[Notice]]:
    """Over three days, or two revolutions if those are longer, but never across a burn."""
    period = period_s(flight.model.field.mu, flight.position_km, flight.velocity_km_s)
    if period == math.inf:
        raise AsopError("open_orbit", "An open orbit has no element set. Use `keplerian` or `equinoctial`.", "/to")
    last_s, source = first_s + min(max(_SPAN_S, 2 * period), _LONGEST_SPAN_S), flight.source
    end_s = source.span_s[1] if isinstance(source, EphemerisSource) else -math.inf
    tabulated = end_s - first_s >= max(_SHOWS_DRAG_S, period)
    trajectory = flight.solve(first_s, last_s := min(last_s, end_s) if tabulated else last_s)
    if trajectory.reentered:
        last_s = (first_s + reached_s(trajectory, last_s)) / 2
        if last_s - first_s < 1:
            raise AsopError("reentered", "The satellite is down by then, so it has no element set.", "/start")
    notices = [each for each in flight.notices_over(trajectory, first_s, last_s, False) if each.code not in _BESIDE]
    if (jump_s := _first_jump_s(flight, trajectory, first_s, last_s)) < last_s:
        last_s, notices = jump_s, [*notices, _burn_ahead(flight, jump_s)]
        if jump_s - first_s < max(_SHOWS_DRAG_S, period):  # too short to fit, so the orbit is flown on without it
            state = flight.orbit_at(trajectory, first_s, flight.start.frame)
            start = dataclasses.replace(state_of(state, flight.model.settings.gravity), spacecraft=flight.spacecraft)
            start = dataclasses.replace(start, notices=flight.start.about_the_whole)
            coast = flight_from_state(start, dynamics.model_copy(update={"maneuvers": [], "method": None}))
            matched, others = _following(coast, 0.0, dynamics)
            return matched, [*others, notices[-1]]
    is_low = perigee_height_km(flight.position_km, flight.velocity_km_s) < _DRAG_MATTERS_BELOW_KM
    shows_drag = tabulated or flight.method == "polynomial"
    best = matched = _matched(flight, trajectory, first_s, last_s, shows_drag and is_low)
    while tabulated and matched.worst > _USUAL_MISS and last_s - first_s > 2 * period:  # a long, gentle burn
        last_s = (first_s + last_s) / 2
        matched = _matched(flight, trajectory, first_s, last_s, is_low)
    if matched is not best and matched.worst <= min(_USUAL_MISS, best.worst / 4):
        detail = f"SGP4 follows the ephemeris only until {matched.match.stop}. A burn may lie soon after that."
        best, notices = matched, [*notices, Notice("element_set_ends_at_burn", detail)]
    if is_low and not (best.elements.bstar or flight.start.elements or dynamics.forces):
        notices = [*(each for each in notices if each.code != _NO_DRAG.code), _NO_DRAG]
    if best.worst > 4 * _USUAL_MISS:
        notices.append(
            Notice("element_set_poor", f"SGP4 follows this orbit only to {best.match.max_m / 1000:,.0f} km.")
        )
    return best, notices


def element_set_result(request: ConvertRequest, state: State, dynamics: Dynamics) -> ConvertResult:
    """An element set is passed on as it is, and a history gives the one nearest to `start`."""
    flight = flight_of_file(state, dynamics)
    start_s, matched = flight.start_s(request.start), None
    if flight.method == "sgp4" and (request.start is None or isinstance(flight.source, HistorySource)):
        state = state if request.start is None else state_near(flight, start_s)
        assert state.elements is not None
        elements, notices = state.elements, [each for each in state.notices if each.code != "sgp4_xp_approximated"]
    else:
        matched, notices = _following(flight, start_s, dynamics)
        elements = matched.elements
    if request.catalog_number is not None:
        elements = dataclasses.replace(elements, catalog_number=request.catalog_number, lines=None)
    elif elements.catalog_number is None and (matched or request.to == "tle"):
        elements, notices = dataclasses.replace(elements, catalog_number=_UNCATALOGUED), [*notices, _NO_NUMBER]
    orbit = orbit_of(dataclasses.replace(elements, lines=tle.to_lines(elements) if request.to == "tle" else None))
    return ConvertResult(
        orbit=orbit, match=matched and matched.match, model=matched and flight.echo(), warnings=warnings_from(notices)
    )
