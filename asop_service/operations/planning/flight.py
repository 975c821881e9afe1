"""An orbit and its dynamics, resolved and ready to be solved. Every job that predicts starts here."""

import math
from dataclasses import dataclass, replace

import numpy as np

from asop_service.analysis.element_sets.history_fit import HistoryOrbit
from asop_service.analysis.mean_elements import osculating_state
from asop_service.earth.constants import DAY_S
from asop_service.earth.frames import Frame, frame_notices, from_working, to_working
from asop_service.earth.time import FIRST_MJD, LAST_MJD, Instant, format_epoch, parse_epoch
from asop_service.errors import AsopError, Notice
from asop_service.forces.model import ForceModel
from asop_service.forces.settings import ForceSettings, GravitySettings
from asop_service.kernels.types import Array
from asop_service.operations.planning.burns import planned_burns
from asop_service.operations.planning.element_sets import (
    check_sgp4,
    matched_start,
    with_element_drag,
    with_matched_decay,
)
from asop_service.operations.planning.ephemeris import (
    EphemerisSource,
    following_ephemeris,
    is_interpolated,
    names_no_forces,
)
from asop_service.operations.planning.forces import force_settings, forces_echo, gravity_settings
from asop_service.operations.planning.history import HistorySource, following_history
from asop_service.operations.planning.plausibility import check_start, doubts_about_forces
from asop_service.operations.planning.polynomial import PolynomialSource, check_polynomial
from asop_service.operations.planning.published import state_of_record
from asop_service.operations.planning.start import State
from asop_service.operations.planning.states import state_of
from asop_service.orbits.keplerian import keplerian_from_states, period_s
from asop_service.propagation.cost import check_work
from asop_service.propagation.revolutions import revolutions_at, times_of_revolutions
from asop_service.propagation.sgp4 import solve_sgp4
from asop_service.propagation.solve import PlannedBurn, solve
from asop_service.propagation.trajectory import REENTRY_HEIGHT_KM, States, Trajectory
from asop_service.schema.forces import Spacecraft
from asop_service.schema.maneuvers import ManeuverUsed
from asop_service.schema.orbits import CartesianOrbit, Orbit
from asop_service.schema.propagate import Dynamics, Method, ModelUsed
from asop_service.schema.times import Stop

_FIRST, _LAST = Instant(FIRST_MJD), Instant(LAST_MJD, 60.0)
_BESIDE_SGP4 = ForceSettings(GravitySettings(degree=2))  # only defines the element columns


@dataclass(frozen=True, slots=True)
class Flight:
    """`start` is the orbit as it was given; the vectors beside it are in the model's working axes.

    With a `source`, the start only gives the epoch, the frame and the names, and the source gives the states.
    """

    start: State
    model: ForceModel
    position_km: Array
    velocity_km_s: Array
    method: Method
    tolerance_m: float
    spacecraft: Spacecraft | None = None
    maneuvers: tuple[PlannedBurn, ...] = ()
    notices: tuple[Notice, ...] = ()
    burns_used: tuple[ManeuverUsed, ...] = ()  # `maneuvers` as a result gives them; both are in the order given
    source: EphemerisSource | HistorySource | PolynomialSource | None = None
    drag_given: bool = False  # by the request or the file, and not by an element set
    history_orbit: HistoryOrbit | None = None  # what a history's sets show together

    def restarted(self, start: State, dynamics: Dynamics) -> "Flight":
        """The flight of the same object from another state."""
        return flight_from_state(start, dynamics)

    def seconds_to(self, epoch: str, pointer: str) -> float:
        """The time to an epoch written in the orbit's time scale."""
        return parse_epoch(epoch, self.start.time_scale, pointer).seconds_since(self.model.epoch)

    def epoch_at(self, elapsed_s: float) -> str:
        """The label of a time, in the orbit's time scale."""
        return format_epoch(self.model.epoch.plus(elapsed_s), self.start.time_scale)

    def check_date(self, elapsed_s: float, pointer: str) -> float:
        """Refuse a time outside the dates that the Earth is modelled for."""
        if not _FIRST.seconds_since(self.model.epoch) <= elapsed_s <= _LAST.seconds_since(self.model.epoch):
            detail = f"{elapsed_s / DAY_S:.6g} days from the orbit's epoch is outside the years 1900 to 2100."
            raise AsopError("date_out_of_range", detail, pointer)
        return elapsed_s

    def solve(self, first_s: float, last_s: float, reentry_height_km: float = REENTRY_HEIGHT_KM) -> Trajectory:
        """The trajectory from the epoch out to both of these times. A source gives just the span between them."""
        if self.source:
            check_work(self.model, self.position_km, self.velocity_km_s, self.method, abs(last_s - first_s))
            return self.source.solve(self, min(first_s, last_s), max(first_s, last_s), reentry_height_km)
        first_s, last_s = min(first_s, last_s, 0.0), max(first_s, last_s, 0.0)
        check_work(self.model, self.position_km, self.velocity_km_s, self.method, last_s - first_s)
        if self.method == "sgp4" and self.start.elements:
            return solve_sgp4(self.start.elements, first_s, last_s)
        return solve(
            self.model,
            self.position_km,
            self.velocity_km_s,
            first_s,
            last_s,
            method=self.method,
            tolerance_m=self.tolerance_m,
            maneuvers=self.maneuvers,
            reentry_height_km=reentry_height_km,
        )

    def start_s(self, start: str | None) -> float:
        """The time of a request's `start`."""
        return 0.0 if start is None else self.seconds_to(start, "/start")

    def stop_s(self, stop: Stop, start_s: float = 0.0) -> float:
        """The time of a `stop` that is not in revolutions."""
        if stop.epoch is not None:
            return self.seconds_to(stop.epoch, "/stop/epoch")
        return self.check_date(start_s + (stop.seconds or (stop.days or 0.0) * DAY_S), "/stop")

    def solve_to(self, stop: Stop, start_s: float = 0.0) -> tuple[Trajectory, float, bool]:
        """The trajectory, the time at which it stops, and whether that is early because the satellite came down."""
        if stop.revolutions is not None:
            return self._solve_revolutions(stop.revolutions, "/stop/revolutions")
        stop_s = self.stop_s(stop, start_s)
        trajectory = self.solve(start_s, stop_s)
        return trajectory, reached_s(trajectory, stop_s), trajectory.reentered

    def _solve_revolutions(self, count: float, pointer: str) -> tuple[Trajectory, float, bool]:
        mu = self.model.field.mu
        period = _closed_period_s(mu, self.position_km, self.velocity_km_s, pointer)
        # Part of a revolution takes longer than its share of the period by less than e of a period.
        e = float(keplerian_from_states(mu, self.position_km, self.velocity_km_s).eccentricity[0])
        span_s = math.copysign(period * (1.004 * abs(count) + min(0.01 + e, 1.0)), count)
        while True:
            self.check_date(span_s, pointer)
            trajectory = self.solve(0.0, span_s)
            end_s = reached_s(trajectory, span_s)
            done = revolutions_at(trajectory, end_s)
            if abs(done) >= abs(count):
                return trajectory, float(times_of_revolutions(trajectory, np.array([count]), end_s, done)[0]), False
            if trajectory.reentered:
                return trajectory, end_s, True
            position, velocity, _ = trajectory.states(np.array([end_s]))
            period = _closed_period_s(mu, position[0], velocity[0], pointer)
            span_s += math.copysign(period * (1.05 * abs(count - done) + 1), count)

    def in_frame(self, frame: Frame, elapsed_s: Array, states: States) -> tuple[Array, Array]:
        """Positions and velocities in a frame. In the orbit's own, those at the epoch are exactly as given."""
        earth = self.model.settings.earth_orientation
        position, velocity = from_working(frame, self.model.epoch, elapsed_s, *states[:2], earth)
        if frame == self.start.frame:
            for row in (elapsed_s == 0).nonzero()[0].tolist():
                position[row], velocity[row] = self.start.position_km, self.start.velocity_km_s
        return position, velocity

    def states(self, trajectory: Trajectory, elapsed_s: Array) -> States:
        """The trajectory's states, with the start itself at time 0 in place of the method's rendering of it."""
        states = trajectory.states(elapsed_s)
        for row in (elapsed_s == 0).nonzero()[0].tolist():
            states.position_km[row], states.velocity_km_s[row] = self.position_km, self.velocity_km_s
            states.revolutions[row] = 0.0
        if not math.isfinite(np.vdot(states.position_km, states.velocity_km_s)):
            detail = f"The `{self.method}` method broke down on this orbit. Try a shorter span or another method."
            raise AsopError("not_computable", detail, "/method")
        return states

    def orbit_from(self, frame: Frame, elapsed_s: float, position_km: Array, velocity_km_s: Array) -> CartesianOrbit:
        """A state that is already in `frame`, as the orbit of another request."""
        return CartesianOrbit(
            epoch=self.epoch_at(elapsed_s),
            time_scale=self.start.time_scale,
            frame=frame,
            position_km=position_km.tolist(),
            velocity_km_s=velocity_km_s.tolist(),
            **self.start.names,
        )

    def orbit_at(self, trajectory: Trajectory, elapsed_s: float, frame: Frame) -> CartesianOrbit:
        """The state at one time, as the orbit of another request."""
        times = np.array([elapsed_s])
        position, velocity = self.in_frame(frame, times, self.states(trajectory, times))
        return self.orbit_from(frame, elapsed_s, position[0], velocity[0])

    def echo(self) -> ModelUsed:
        """The method and forces, for a result."""
        return ModelUsed.model_construct(
            method=self.method,
            tolerance_m=self.tolerance_m,
            forces=None if self.method in ("sgp4", "polynomial") else forces_echo(self.model.settings),
            spacecraft=self.spacecraft,
            maneuvers=list(self.burns_used) or None,
        )

    def notices_over(self, trajectory: Trajectory, first_s: float, last_s: float, earth_fixed: bool) -> list[Notice]:
        """Every warning for a result that spans these times. `earth_fixed` says that it uses ITRF."""
        first_s, last_s = min(first_s, last_s, 0.0), max(first_s, last_s, 0.0)
        notices = [*self.notices, *trajectory.notices]
        if self.model.settings.earth_orientation == "iers" and (earth_fixed or self.start.frame == "ITRF"):
            notices += frame_notices(self.model.epoch, first_s, last_s)
        if missed := sum(not _is_flown(burn, first_s, last_s) for burn in self.maneuvers):
            detail = f"{missed} of the `maneuvers` fall outside the span predicted, and have no effect."
            notices.append(Notice("maneuver_outside_span", detail))
        return notices


def _is_flown(burn: PlannedBurn, first_s: float, last_s: float) -> bool:
    if burn.duration_s:
        return burn.elapsed_s < last_s and first_s < burn.end_s
    return first_s < burn.elapsed_s < 0 or (last_s > 0 and 0 <= burn.elapsed_s <= last_s)


def reached_s(trajectory: Trajectory, wanted_s: float) -> float:
    """The time wanted, or the end of the trajectory if the satellite came down before it."""
    if not trajectory.reentered:
        return wanted_s
    first_s, last_s = sorted((trajectory.start_s, trajectory.end_s))
    return min(max(wanted_s, first_s), last_s)


def _closed_period_s(mu: float, position_km: Array, velocity_km_s: Array, pointer: str) -> float:
    period = period_s(mu, position_km, velocity_km_s)
    if period == math.inf:
        raise AsopError("open_orbit", "An open orbit makes no revolutions. Give a time instead.", pointer)
    return period


def _gravity(dynamics: Dynamics) -> GravitySettings:
    return gravity_settings(dynamics.forces.gravity if dynamics.forces else None)


def _sgp4_flight(start: State, dynamics: Dynamics, epoch: Instant) -> Flight:
    notices = (*start.notices, *check_sgp4(start, dynamics))
    state = to_working(start.frame, epoch, 0.0, start.position_km, start.velocity_km_s)
    return Flight(start, ForceModel(_BESIDE_SGP4, epoch), *state, "sgp4", dynamics.tolerance_m, notices=notices)


def _polynomial_flight(start: State, source: PolynomialSource, dynamics: Dynamics) -> Flight:
    elements, notices = source.elements, check_polynomial(source, start.covariance is not None, dynamics)
    start = start if len(source.places) else replace(start, covariance=None, force_covariance=None)
    model, state = ForceModel(ForceSettings(elements.gravity), elements.epoch), elements.states(np.zeros(1))[0]
    flight = Flight(start, model, state[:3], state[3:6], "polynomial", dynamics.tolerance_m, source=source)
    return replace(flight, notices=(*start.about_the_whole, *notices))


def _follows_polynomial(start: State, dynamics: Dynamics) -> bool:
    return bool(start.polynomial) and (dynamics.method == "polynomial" or names_no_forces(dynamics))


def _from_mean_elements(mean: State, dynamics: Dynamics) -> Flight:
    """The recommended forces depend on the osculating state, so it is found again if it changes them."""
    flight = nominal = flight_from_state(replace(mean, is_mean=False), dynamics)
    for _ in range(2):
        model = flight.model
        state = osculating_state(model, mean.frame, nominal.position_km, nominal.velocity_km_s)
        position, velocity = from_working(mean.frame, model.epoch, 0.0, *state, model.settings.earth_orientation)
        flight = flight_from_state(replace(nominal.start, position_km=position, velocity_km_s=velocity), dynamics)
        if flight.model.settings == model.settings:
            break
    return flight


def _forces(
    start: State, dynamics: Dynamics, position_km: Array, velocity_km_s: Array
) -> tuple[Spacecraft | None, ForceSettings, list[Notice]]:
    """The spacecraft and the forces on it. An element set supplies the drag that the spacecraft does not."""
    given = dynamics.spacecraft or start.spacecraft
    if start.elements is None or (given and given.describes_drag):
        return given, *force_settings(dynamics.forces, given, position_km, velocity_km_s)
    spacecraft, about_drag = with_element_drag(given, start.elements)
    settings, notices = force_settings(dynamics.forces, spacecraft, position_km, velocity_km_s)
    return *with_matched_decay(spacecraft, settings, start.elements), about_drag + notices


def flight_from_state(start: State, dynamics: Dynamics) -> Flight:
    """Check a state, choose its forces and method, and put it in the working axes.

    The request's spacecraft and manoeuvres replace any that came with the state.
    """
    epoch = start.dated("to be predicted from")
    if start.is_mean:
        return _from_mean_elements(start, dynamics)
    method = dynamics.method or ("sgp4" if start.elements else "analytical")
    if method == "ephemeris":
        detail = "`ephemeris` follows the rows of a file, so it needs an `orbit` that is the `text` of many states."
        raise AsopError("ephemeris_needed", f"{detail} Leave `method` out.", "/method")
    if method == "polynomial":
        detail = "`polynomial` follows an `orbit` that has a `polynomial`, which `fit` gives with that method."
        raise AsopError("polynomial_needed", f"{detail} Leave `method` out.", "/method")
    if method == "sgp4":
        return _sgp4_flight(start, dynamics, epoch)
    earth = dynamics.forces.earth_orientation if dynamics.forces else "iers"
    position, velocity = to_working(start.frame, epoch, 0.0, start.position_km, start.velocity_km_s, earth)
    mu = _gravity(dynamics).mu_km3_s2
    doubts = check_start(position, velocity, mu)
    if method != "numerical" and period_s(mu, position, velocity) == math.inf:
        detail = f"The orbit is open (it escapes the Earth), and `{method}` takes closed orbits only. Use `numerical`."
        raise AsopError("open_orbit", " ".join([detail, *(doubt.detail for doubt in doubts)]), "/method")
    spacecraft, settings, notices = _forces(start, dynamics, position, velocity)
    doubts += doubts_about_forces(settings, dynamics.spacecraft, method)
    model = ForceModel(settings, epoch)
    if start.elements:
        start = matched_start(start, start.elements, model)
        position, velocity = to_working(start.frame, epoch, 0.0, start.position_km, start.velocity_km_s, earth)
    burns = start.maneuvers if dynamics.maneuvers is None else tuple(dynamics.maneuvers)
    planned, used = planned_burns(burns, start, model, (position, velocity), spacecraft)
    every_notice = (*start.notices, *doubts, *notices)
    given = dynamics.spacecraft or start.spacecraft
    resolved = start, model, position, velocity, method, dynamics.tolerance_m, spacecraft, planned, every_notice, used
    return Flight(*resolved, drag_given=bool(given and given.describes_drag))


def flight_of_file(start: State, dynamics: Dynamics) -> Flight:
    """As `flight_from_state`, but following any ephemeris, history or polynomials that the state came with."""
    if start.polynomial and _follows_polynomial(start, dynamics):
        return _polynomial_flight(start, start.polynomial, dynamics)
    if start.segments and is_interpolated(dynamics):
        return following_ephemeris(
            flight_from_state(start, dynamics.model_copy(update={"method": "numerical"})), dynamics
        )
    flight = flight_from_state(start, dynamics)
    return following_history(flight, dynamics) if start.history else flight


def plan_flight(orbit: Orbit, dynamics: Dynamics) -> Flight:
    """Resolve a request's orbit, spacecraft, forces, manoeuvres and method."""
    return flight_of_file(state_of(orbit, _gravity(dynamics)), dynamics)


def state_near(flight: Flight, elapsed_s: float) -> State:
    """The start that a flight's source offers nearest to a time: an element set, or a state inside the ephemeris."""
    start, source = flight.start, flight.source
    if isinstance(source, HistorySource):
        return state_of_record(source.nearest(elapsed_s), start.about_the_whole)
    if source is None:
        return start
    time_s = min(max(elapsed_s, source.span_s[0]), source.span_s[1])
    times = np.array([time_s])
    (position,), (velocity,) = flight.in_frame(start.frame, times, flight.solve(time_s, time_s).states(times))
    start = replace(start, notices=start.about_the_whole, segments=(), polynomial=None)
    start = replace(start, covariance=None) if time_s else start
    return replace(start, epoch=flight.model.epoch.plus(time_s), position_km=position, velocity_km_s=velocity)


def start_near(start: State, instant: Instant) -> State:
    """For a job that takes one state of a file: the one nearest to an instant."""
    if not (start.segments or start.history or start.polynomial):
        return start
    flight = flight_of_file(start, Dynamics())
    return state_near(flight, instant.seconds_since(flight.model.epoch))


def last_known(orbit: Orbit, dynamics: Dynamics) -> State:
    """Where a job that only looks ahead starts: at the end of an ephemeris that it follows, or of polynomials."""
    start = state_of(orbit, _gravity(dynamics))
    if not ((start.segments and is_interpolated(dynamics)) or start.polynomial):
        return start
    what = "the polynomials' data end" if start.polynomial else "the ephemeris ends"
    start = start_near(start, _LAST)
    detail = f"The prediction starts where {what}, at {format_epoch(start.dated(''), start.time_scale)}."
    return replace(start, notices=(*start.notices, Notice("outside_ephemeris", detail)))
