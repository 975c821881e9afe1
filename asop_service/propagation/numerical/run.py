"""One integration of an arc at one fineness, as a series of stretches."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from asop_service.earth.constants import DAY_S, WGS84_RADIUS_KM
from asop_service.errors import AsopError
from asop_service.forces.block import aligned_record
from asop_service.forces.inputs import ForceInputs
from asop_service.forces.linking import point_forms
from asop_service.forces.point import path_heights
from asop_service.kernels.types import Array, Record
from asop_service.progress import checkpoint
from asop_service.propagation.numerical.gauss_jackson import LONGEST_STEP_S, STALLED, STRAYED, integrate
from asop_service.propagation.numerical.nodes import FIRST, NODE_SIZE, TIME, VALUE, states_between
from asop_service.propagation.numerical.window import POINT, RING, WINDOW
from asop_service.propagation.trajectory import Arc, States, Trajectory

NO_REFERENCE = np.zeros((0, NODE_SIZE))

# The work allowed in a first run, in units of about the cost of one term of the gravity field
WORK = 3e10
_WORK_PER_EVALUATION = 1200
_PARTS = np.linspace(0, 1, 33)  # of a step, at which a descent is looked for
_MOST_BRAKING_KM_S2 = 0.1  # with v²/r, it bounds how fast the height's rate can grow within a step
_STRETCH_NODES = 16384
_STRETCH_S = 64 * DAY_S
_WHOLE = np.dtype([("ring", POINT, RING), ("window", WINDOW)])


class StepLimits(NamedTuple):
    """What bounds the step (see numerical.window), and the work."""

    turn: float
    roughness: float
    fineness: float
    work: float


class Reference(NamedTuple):
    """An orbit under J2 alone and its nodes, which serve up to `until_s`."""

    orbit: Trajectory
    nodes: Array
    until_s: float


# Makes the reference that starts from a time, position and velocity, if one can be made
Referee = Callable[[float, Array, Array], Reference | None]


class Stretch(Trajectory):
    """The nodes of one call of the integrator. They can be dropped, and are then computed again when needed."""

    def __init__(self, arc: Arc, state: Record, reference: Array, until_s: float) -> None:
        """Advances `state`."""
        self._arc, self._saved, self._reference, self._until_s = arc, state.tobytes(), reference, until_s
        self.start_s = float(state["window"]["t"])
        self._forces = arc.model.tables(self.start_s, until_s)
        self.nodes: Array | None
        self.nodes, self.status = self._integrate(state)
        self.end_s = float(state["window"]["t"])
        field = arc.model.field
        self.work_so_far = int(state["window"]["evaluations"]) * (
            _WORK_PER_EVALUATION + field.degree * (field.order + 8)
        )

    def _integrate(self, state: Record) -> tuple[Array, int]:
        nodes, forms = (
            np.empty((_STRETCH_NODES, NODE_SIZE)),
            point_forms(self._forces, self._arc.model.settings.gravity),
        )
        count, status = integrate(
            self._forces, forms, self._reference, state["window"], state["ring"], self._until_s, nodes
        )
        return (nodes[:count].copy() if 2 * count < len(nodes) else nodes[:count]), status

    def states(self, elapsed_s: Array) -> States:
        if self.nodes is not None:
            return states_between(self.nodes, elapsed_s)
        checkpoint()
        return states_between(self._integrate(np.frombuffer(bytearray(self._saved), _WHOLE)[0])[0], elapsed_s)


def _heights(forces: ForceInputs, nodes: Array, times: Array) -> Array:
    return path_heights(forces, times, states_between(nodes, times).position_km)


def _descent(forces: ForceInputs, nodes: Array, floor_km: float, lowest_km: float) -> float | None:
    """When the height first falls below the floor, be it only between two nodes."""
    near_km = 1.01 * (WGS84_RADIUS_KM + floor_km)  # no step sags by more
    if lowest_km > near_km:
        return None
    low = np.linalg.norm(nodes[:, VALUE : VALUE + 3], axis=1) <= near_km + 1e-6
    steps = np.flatnonzero(low[:-1] | low[1:])
    ends = nodes[np.stack([steps, steps + 1])].reshape(-1, NODE_SIZE)
    heights_km = path_heights(forces, ends[:, TIME].copy(), ends[:, VALUE : VALUE + 3].copy()).reshape(2, -1)
    speed2 = np.square(ends[:, FIRST : FIRST + 3]).sum(axis=1).reshape(2, -1).max(axis=0, initial=0.0)
    sag_km = (speed2 / WGS84_RADIUS_KM + _MOST_BRAKING_KM_S2) * np.diff(nodes[:, TIME])[steps] ** 2 / 8
    steps = steps[heights_km.min(axis=0) - sag_km < floor_km]
    times = (np.outer(nodes[steps, TIME], 1 - _PARTS) + np.outer(nodes[steps + 1, TIME], _PARTS)).ravel()
    for _ in range(5):
        below = np.flatnonzero(_heights(forces, nodes, times) < floor_km)
        if not len(below):
            return None
        times = times[max(below[0] - 1, 0)] * (1 - _PARTS) + times[below[0]] * _PARTS
    return float(times[0])


def _first_state(arc: Arc, limits: StepLimits) -> Record:
    state = aligned_record(_WHOLE)
    window = state["window"]
    r = math.hypot(*arc.position_km)
    rate = max(math.hypot(*arc.velocity_km_s), math.sqrt(arc.model.field.mu / r)) / r
    window["turn"], window["roughness"] = limits.turn, limits.roughness
    window["fineness"], window["floor"] = limits.fineness, arc.reentry_height_km
    step_s = 0.9 * min(limits.turn / rate, LONGEST_STEP_S * limits.fineness)
    window["step"] = math.copysign(step_s, arc.end_s - arc.start_s)
    window["t"], window["end"], window["count"] = arc.start_s, arc.end_s, -1
    window["x"][:3], window["v"][:3] = arc.position_km, arc.velocity_km_s
    return state


def _rectify(state: Record, position: Array, velocity: Array, referee: Referee) -> Reference | None:
    """Start afresh from this state, as no departure at all from a new reference if there is one."""
    window = state["window"]
    reference = referee(float(window["t"]), position, velocity)
    window["x"][:3], window["v"][:3] = (0.0, 0.0) if reference else (position, velocity)
    window["count"] = -1
    state["ring"] = np.zeros((), POINT)
    return reference


def _check(arc: Arc, stretch: Stretch, limits: StepLimits) -> None:
    days = (stretch.end_s - arc.start_s) / DAY_S
    if stretch.status == STALLED:
        raise AsopError(
            "integration_stalled",
            f"The integration stalled after {days:.6g} days, where the forces change too fast for any step. "
            "Check the spacecraft's mass and areas, the atmosphere, and that the path does not strike the Moon.",
        )
    if stretch.work_so_far > limits.work:
        raise AsopError(
            "too_much_work",
            f"Step-by-step integration reached its limit of work after {days:.6g} days. Shorten the span, lower "
            "the degree of the gravity field, raise `tolerance_m` or use the method `analytical`.",
        )


def stretches(arc: Arc, limits: StepLimits, referee: Referee | None = None) -> Iterator[Stretch]:
    """From the arc's start to its end or the descent. Each one's `error_estimate_m` is that of its new reference."""
    state, sense = _first_state(arc, limits), math.copysign(1.0, arc.end_s - arc.start_s)
    window = state["window"]
    fresh = reference = _rectify(state, arc.position_km, arc.velocity_km_s, referee) if referee else None
    while True:
        t = float(window["t"])
        season_s = sense * arc.start_s + _STRETCH_S * (abs(t - arc.start_s) // _STRETCH_S + 1)  # of one set of tables
        until_s = sense * min(season_s, sense * (reference.until_s if reference else arc.end_s))
        stretch = Stretch(arc, state, reference.nodes if reference else NO_REFERENCE, until_s)
        _check(arc, stretch, limits)
        nodes = stretch.nodes
        assert nodes is not None
        if len(nodes) < 2:
            continue
        stretch.error_estimate_m, fresh = fresh.orbit.error_estimate_m if fresh else 0.0, None
        down_s = _descent(arc.model.tables(t, until_s), nodes, arc.reentry_height_km, window["lowest"])
        if down_s is not None and sense * down_s <= sense * arc.end_s:
            stretch.end_s, stretch.reentered = down_s, True
        stretch.end_s = sense * min(sense * stretch.end_s, sense * arc.end_s)
        yield stretch
        if stretch.reentered or stretch.end_s == arc.end_s:
            return
        checkpoint()
        if referee and reference and (stretch.status == STRAYED or sense * (stretch.end_s - reference.until_s) >= 0):
            position, velocity, _ = reference.orbit.states(np.array([stretch.end_s]))  # truer than its nodes
            fresh = reference = _rectify(state, position[0] + window["x"][:3], velocity[0] + window["v"][:3], referee)
