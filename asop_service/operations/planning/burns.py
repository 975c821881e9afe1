"""From manoeuvres as a request gives them to burns at known times, each with its change of velocity."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from asop_service.earth.constants import DAY_S, STANDARD_GRAVITY_M_S2
from asop_service.earth.frames import to_working, working_to
from asop_service.earth.time import FIRST_MJD, LAST_MJD, Instant, format_epoch, parse_epoch
from asop_service.errors import AsopError
from asop_service.forces.mass import PER_MASS, over_mass
from asop_service.forces.model import ForceModel
from asop_service.kernels.types import Array
from asop_service.operations.planning.start import State
from asop_service.orbits.keplerian import period_s
from asop_service.progress import checkpoint
from asop_service.propagation.chain import end_state
from asop_service.propagation.cost import check_work
from asop_service.propagation.events import next_event_s
from asop_service.propagation.maneuver import PlannedBurn, mass_ratio
from asop_service.propagation.solve import through_burns
from asop_service.propagation.trajectory import Arc, Trajectory
from asop_service.schema import maneuvers as schema
from asop_service.schema.forces import Spacecraft

_LOCAL_AXES: dict[str, Literal["rtn", "tnw", "working"]] = {"RTN": "rtn", "TNW": "tnw"}
_LEAST_MASS_LEFT = 0.01  # of that at a burn's ignition
_LEAST_IN_ALL = 1e-6  # of that at the epoch
_TOUCHING_S = 1e-3
_SAME_DELTA_V = 1e-4  # relative
_EVENT_TOLERANCE_M = 1e-3
_MOST_EVENTS = 1000
_LONGEST_WAIT_S = 60 * DAY_S
_PAST_THE_LAST = 1e-3  # of a revolution: how far a search starts after the burn before, so as to find another event


def _timed(given: schema.Maneuver, ignition_s: float, model: ForceModel) -> PlannedBurn:
    """The burn in the working axes. One given by its thrust holds that, in kN, until its mass is known."""
    x, y, z = (each / 1000 for each in given.thrust_n or given.delta_v_m_s or ())
    exhaust_km_s = (given.specific_impulse_s or math.inf) * STANDARD_GRAVITY_M_S2 / 1000
    axes = _LOCAL_AXES.get(given.frame, "working")
    burn = PlannedBurn(ignition_s, (x, y, z), axes, given.duration_s or 0.0, exhaust_km_s, given.has_steady_thrust)
    if given.frame in _LOCAL_AXES:
        return burn
    turned, _ = to_working(given.frame, model.epoch, ignition_s, np.eye(3), np.eye(3), model.settings.earth_orientation)
    x, y, z = (burn.delta_v_km_s @ turned).tolist()
    return replace(burn, delta_v_km_s=(x, y, z), given_axes=tuple(map(tuple, turned.tolist())))


def _too_much(index: int, what: str) -> AsopError:
    detail = f"{what} Lower the thrust, the change of velocity or the duration, or check `specific_impulse_s`."
    return AsopError("impossible_maneuver", detail, f"/maneuvers/{index}")


def _by_rocket_equation(index: int, thrusting: PlannedBurn, known_kg: float) -> PlannedBurn:
    """Δv = c ln(m₀/m₁) for an exhaust speed c, given the mass at the time of the burn that is nearest to 0."""
    thrust_kn, duration_s = math.hypot(*thrusting.delta_v_km_s), thrusting.duration_s
    flow_kg_s = thrust_kn / thrusting.exhaust_km_s
    first_kg = known_kg + flow_kg_s * min(max(-thrusting.elapsed_s, 0.0), duration_s)
    if (used := flow_kg_s * duration_s / first_kg) > 1 - _LEAST_MASS_LEFT:
        raise _too_much(index, f"This burn uses {used * first_kg:,.6g} kg, and the spacecraft has {first_kg:,.6g} kg.")
    seconds_per_kg = duration_s / first_kg * (-math.log1p(-used) / used if used else 1.0)
    x, y, z = (seconds_per_kg * each for each in thrusting.delta_v_km_s)
    return replace(thrusting, delta_v_km_s=(x, y, z))


def _with_masses(
    given: Sequence[schema.Maneuver], timed: dict[int, PlannedBurn], mass_kg: float
) -> dict[int, PlannedBurn]:
    """Each burn with its change of velocity. The mass is followed forward from the epoch, and then back."""
    burns, order = dict(timed), sorted(timed, key=lambda index: (timed[index].elapsed_s, timed[index].end_s, index))
    spending = [index for index in order if timed[index].exhaust_km_s < math.inf]
    ahead = [index for index in spending if timed[index].end_s > 0 or timed[index].elapsed_s >= 0]
    later = earlier = 0.0  # the logarithms of the masses beyond those met so far, over that at the epoch
    for index in ahead + sorted(set(spending) - set(ahead), key=lambda index: -timed[index].end_s):
        is_ahead = timed[index].end_s > 0 or timed[index].elapsed_s >= 0
        if given[index].thrust_n:
            burns[index] = _by_rocket_equation(index, timed[index], mass_kg * math.exp(later if is_ahead else earlier))
        if (whole := burns[index].log_mass_ratio) > -math.log(_LEAST_MASS_LEFT):
            raise _too_much(index, f"This burn uses over {1 - _LEAST_MASS_LEFT:.0%} of the spacecraft's mass.")
        before = burns[index].log_spent(0.0) if timed[index].elapsed_s < 0 else 0.0
        later, earlier = later - (whole - before), earlier + before
        if max(-later, earlier) > -math.log(_LEAST_IN_ALL):
            raise _too_much(index, "By this burn the mass has changed a millionfold.")
    _check_overlaps(given, timed, spending)
    return burns


def _check_overlaps(given: Sequence[schema.Maneuver], timed: dict[int, PlannedBurn], spending: list[int]) -> None:
    """A thrust's effect depends on the mass, which must then fall by that burn alone."""
    longest = None
    for index in spending:
        overlaps = longest is not None and timed[index].elapsed_s < timed[longest].end_s - _TOUCHING_S
        if longest is not None and overlaps and (given[index].thrust_n or given[longest].thrust_n):
            detail = f"This burn starts before burn {longest} ends. Cut them where they overlap, and add the thrusts."
            raise AsopError("conflicting_fields", detail, f"/maneuvers/{index}")
        longest = index if longest is None or timed[index].end_s > timed[longest].end_s else longest


@dataclass(slots=True)
class _Scout:
    """Flies ahead to the apsides and nodes, from one to the next. Its state is before any impulse at its time."""

    model: ForceModel
    pole: Array
    position_km: Array
    velocity_km_s: Array
    time_s: float = 0.0

    def _fly(self, end_s: float, burns: Sequence[PlannedBurn]) -> Trajectory:
        check_work(self.model, self.position_km, self.velocity_km_s, "numerical", end_s)
        arc = Arc(self.model, self.position_km, self.velocity_km_s, self.time_s, end_s, _EVENT_TOLERANCE_M)
        return through_burns("numerical", arc, burns)

    def ignition_s(
        self, index: int, given: schema.Maneuver, from_s: float, is_next: bool, burns: list[PlannedBurn]
    ) -> float:
        """For a burn at the first event from a time on, or just after that time if it `is_next` to another burn."""
        assert given.at
        mu, lead_s = self.model.field.mu, (given.duration_s or 0.0) / 2 * bool(given.centered)
        if from_s > self.time_s:
            path = self._fly(from_s, [burn for burn in burns if burn.end_s != from_s or burn.duration_s])
            (self.position_km, self.velocity_km_s, _), self.time_s = end_state(path), path.end_s
        usual_s = min(period_s(mu, self.position_km, self.velocity_km_s), _LONGEST_WAIT_S)
        near_s = math.tau * math.sqrt(float(np.linalg.norm(self.position_km)) ** 3 / mu)
        first_s = from_s + max(lead_s, _PAST_THE_LAST * min(usual_s, near_s) * is_next)
        for wait_s in (1.1 * usual_s, min(30 * usual_s, _LONGEST_WAIT_S)) if self.time_s == from_s else ():
            if (
                found_s := next_event_s(self._fly(first_s + wait_s, burns), mu, given.at, self.pole, first_s)
            ) is not None:
                return max(found_s - lead_s, from_s)
        shape = "lies in the equator" if given.at.endswith("node") else "is circular"
        detail = (
            f"No {given.at.replace('_', ' ')} follows {from_s:.0f} s: the orbit {shape}, escapes or comes down. "
            "Give this burn a time instead."
        )
        raise AsopError("impossible_maneuver", detail, f"/maneuvers/{index}/at")


def _check_event(index: int, from_s: float, last_event_s: float, model: ForceModel) -> None:
    if from_s < last_event_s:
        detail = (
            "A burn at an apsis or a node is sought forward in time: from the orbit's epoch, and from the last such"
        )
        raise AsopError(
            "invalid_value", f"{detail} burn in the list. This one would start earlier.", f"/maneuvers/{index}"
        )
    if not model.epoch.plus(from_s) < Instant(LAST_MJD):
        raise AsopError("date_out_of_range", "This burn lies past the year 2100.", f"/maneuvers/{index}")


def _echo(given: schema.Maneuver, burn: PlannedBurn, start: State, epoch: Instant) -> schema.ManeuverUsed:
    """With its epoch, and with its change of velocity beside any thrust."""
    fields: dict[str, Any] = dict(given) | {"at": None, "centered": None}
    if given.epoch is None or given.at:
        is_dated = Instant(FIRST_MJD) <= epoch.plus(burn.elapsed_s) < Instant(LAST_MJD)
        label = format_epoch(epoch.plus(burn.elapsed_s), start.time_scale) if is_dated else None
        fields |= {"epoch": label, "seconds": None if is_dated else burn.elapsed_s}
    if given.thrust_n:
        per_newton = 1000 * math.hypot(*burn.delta_v_km_s) / (math.hypot(*given.thrust_n) or 1.0)
        fields["delta_v_m_s"] = [per_newton * each for each in given.thrust_n]
    return schema.ManeuverUsed.model_construct(**fields)


def _check_delta_v(index: int, given: schema.Maneuver, used: schema.ManeuverUsed) -> None:
    if (size_m_s := math.hypot(*used.delta_v_m_s)) > schema.MOST_DELTA_V_M_S:
        raise _too_much(index, f"This burn changes the velocity by {size_m_s / 1000:,.0f} km/s.")
    if given.delta_v_m_s and math.dist(given.delta_v_m_s, used.delta_v_m_s) > _SAME_DELTA_V * size_m_s:
        detail = (
            f"At this spacecraft's mass, `thrust_n` gives {size_m_s:.6g} m/s, which is not `delta_v_m_s`. Give one "
            "of them. To go on from a result's `final`, take its `final_spacecraft`."
        )
        raise AsopError("conflicting_fields", detail, f"/maneuvers/{index}/delta_v_m_s")


def planned_burns(
    given: Sequence[schema.Maneuver],
    start: State,
    model: ForceModel,
    state: tuple[Array, Array],
    spacecraft: Spacecraft | None,
    state_s: float = 0.0,
) -> tuple[tuple[PlannedBurn, ...], tuple[schema.ManeuverUsed, ...]]:
    """The burns and their echo, both in the order given. Events are sought from `state`, in the working axes."""
    if not given:
        return (), ()
    mass_kg, epoch = spacecraft and spacecraft.mass_kg, model.epoch
    if not mass_kg and any(burn.thrust_n for burn in given):
        raise AsopError("missing_field", "`thrust_n` needs the spacecraft's `mass_kg`.", "/spacecraft/mass_kg")
    times_s = [
        burn.seconds
        if burn.epoch is None
        else parse_epoch(burn.epoch, start.time_scale, f"/maneuvers/{index}/epoch").seconds_since(epoch)
        for index, burn in enumerate(given)
    ]
    timed = {i: _timed(burn, times_s[i] or 0.0, model) for i, burn in enumerate(given) if not burn.at}
    if len(given) - len(timed) > _MOST_EVENTS:
        detail = f"At most {_MOST_EVENTS:,} burns can start at an apsis or a node. Give the rest their times."
        raise AsopError("invalid_value", detail, "/maneuvers")
    pole = np.eye(3)[2] if start.frame == "ITRF" else working_to(start.frame, epoch)[2]
    scout, last_event_s = _Scout(model, pole, *state, state_s), 0.0
    for index, burn in itertools.compress(enumerate(given), (burn.at for burn in given)):
        checkpoint()
        is_next = times_s[index] is None and index > 0 and timed[index - 1].end_s >= 0
        from_s = timed[index - 1].end_s if is_next else times_s[index] or 0.0
        _check_event(index, from_s, last_event_s, model)
        known = [each for _, each in sorted(_with_masses(given, timed, mass_kg or 1.0).items())]
        last_event_s = scout.ignition_s(index, burn, max(from_s, state_s), is_next, known)
        timed[index] = _timed(burn, last_event_s, model)
    burns = tuple(each for _, each in sorted(_with_masses(given, timed, mass_kg or 1.0).items()))
    echoes = tuple(_echo(*pair, start, epoch) for pair in zip(given, burns, strict=True))
    for index, pair in enumerate(zip(given, echoes, strict=True)):
        if pair[0].thrust_n:
            _check_delta_v(index, *pair)
    return burns, echoes


def by_delta_v(burns: Sequence[schema.ManeuverUsed]) -> list[schema.Maneuver]:
    """The same burns whatever the mass, for a flight from another epoch."""
    return [burn.model_copy(update={"thrust_n": None, "steady": "thrust"}) if burn.thrust_n else burn for burn in burns]


def as_estimated(
    used: Sequence[schema.ManeuverUsed], burns: Sequence[PlannedBurn], spacecraft: Spacecraft | None
) -> tuple[schema.ManeuverUsed, ...]:
    """The echo of burns whose changes of velocity were fitted. Any thrust follows from the mass at ignition."""
    echoes = []
    for echo, burn in zip(used, burns, strict=True):
        fields = {"delta_v_m_s": [burn.part_m_s(part) for part in range(3)]}
        if echo.thrust_n and spacecraft and spacecraft.mass_kg:
            first_kg = spacecraft.mass_kg * mass_ratio(burns, burn.elapsed_s)
            fields["thrust_n"] = (1000 * first_kg * np.dot(burn.given_axes, burn.acceleration_km_s2)).tolist()
        echoes.append(echo.model_copy(update=fields))
    return tuple(echoes)


def _drifted(body: Spacecraft, elapsed_s: float) -> Spacecraft:
    """With the values that its rates, which count from the orbit's epoch, have brought it to."""
    changes: dict[str, Any] = {}
    if elapsed_s and any(rates := body.empirical_acceleration_rate_m_s3 or ()):
        steady = body.empirical_acceleration_m_s2 or [0.0] * 3
        changes["empirical_acceleration_m_s2"] = [x + rate * elapsed_s for x, rate in zip(steady, rates, strict=True)]
    if body.drag_factor_m2_kg and (gain := (body.ballistic_rate_m2_kg_s or 0.0) * elapsed_s):
        changes["ballistic_coefficient_m2_kg"] = max(body.drag_factor_m2_kg + gain, 0.0)
        changes |= {"drag_area_m2": None, "drag_coefficient": Spacecraft().drag_coefficient}
        if body.drag_segments_m2_kg:
            changes["drag_segments_m2_kg"] = [max(each + gain, 0.0) for each in body.drag_segments_m2_kg]
    return body.model_copy(update=changes) if changes else body


def spacecraft_at(spacecraft: Spacecraft | None, burns: Sequence[PlannedBurn], elapsed_s: float) -> Spacecraft | None:
    """As it is at this time, for a flight that starts then; the same object if nothing has changed."""
    return lightened(spacecraft and _drifted(spacecraft, elapsed_s), burns, elapsed_s)


def lightened(spacecraft: Spacecraft | None, burns: Sequence[PlannedBurn], elapsed_s: float) -> Spacecraft | None:
    """With the mass that it has at this time; the same object if that has not changed."""
    if spacecraft is None or not burns or (ratio := mass_ratio(burns, elapsed_s)) == 1:
        return spacecraft
    given = {name: value for name in PER_MASS if (value := getattr(spacecraft, name, None))}
    changes = {name: np.array(over_mass(value, ratio)).tolist() for name, value in given.items()}
    return spacecraft.model_copy(update=changes | {"mass_kg": spacecraft.mass_kg and spacecraft.mass_kg * ratio})
