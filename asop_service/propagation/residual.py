"""The residual method of Douglas: integrate only the departure from an analytical orbit.

The reference is the analytical solution under J2, to all orders, whose acceleration is known exactly. It is
renewed (rectified) when the departure has grown or its span runs out. Where there can be none, as on an open
orbit, the integration goes on by Cowell's method.
"""

import dataclasses
import math

import numpy as np

from asop_service.errors import AsopError, Notice
from asop_service.forces.gravity_field import GravityField
from asop_service.forces.model import ForceModel
from asop_service.forces.settings import ForceSettings
from asop_service.forces.vectors import plus, triple
from asop_service.kernels.jit import kernel
from asop_service.kernels.types import Array
from asop_service.orbits.keplerian import period_s
from asop_service.propagation.analytical.method import solve_analytical
from asop_service.propagation.chain import Chain
from asop_service.propagation.numerical.cowell import integrate_to_tolerance
from asop_service.propagation.numerical.nodes import FIRST, NODE_SIZE, SECOND, THIRD, TIME, VALUE
from asop_service.propagation.numerical.run import Reference
from asop_service.propagation.numerical.window import oblate_gravity, put
from asop_service.propagation.spacing import subdivided
from asop_service.propagation.trajectory import Arc, Trajectory

_WIDEST_TURN = 0.3
_NODE_TURN = 0.1
_REFERENCE_M = 1e-5
_REVOLUTIONS = 128  # of one reference
_OVERHANG = 0.35  # revolutions by which the integrator's window can pass either end

_NO_REFERENCE = Notice(
    "residual_without_reference",
    "The analytical theory gives no reference for this orbit or part of it (it is open, very eccentric or too low), "
    "so Cowell's method was used there.",
)


@kernel
def _differentiate(field: GravityField, nodes: Array) -> None:
    """Fill in the acceleration, and its rate by a central difference along the velocity."""
    for i in range(len(nodes)):
        node = nodes[i]
        x, v = triple(node, VALUE), triple(node, FIRST)
        put(node[SECOND:], oblate_gravity(field, x))
        ahead, behind = oblate_gravity(field, plus(x, 0.005, v)), oblate_gravity(field, plus(x, -0.005, v))
        put(node[THIRD:], plus(plus((0.0, 0.0, 0.0), 100.0, ahead), -100.0, behind))


class _Referee:
    """Makes the references of one arc."""

    def __init__(self, arc: Arc) -> None:
        gravity = dataclasses.replace(arc.model.settings.gravity, degree=min(arc.model.field.degree, 2), order=0)
        self._model = ForceModel(ForceSettings(gravity, earth_orientation="uniform"), arc.model.epoch)
        self._arc, self.failed = arc, False
        self._first: Reference | None = None

    def __call__(self, t: float, position: Array, velocity: Array) -> Reference | None:
        if t == self._arc.start_s and self._first:
            return self._first
        try:
            reference = self._make(t, position, velocity)
        except AsopError as error:
            if error.code != "open_orbit":
                raise
            reference = None
        self._first = reference if t == self._arc.start_s else self._first
        self.failed |= reference is None
        return reference

    def _make(self, t: float, position: Array, velocity: Array) -> Reference | None:
        arc, field = self._arc, self._model.field
        period = math.copysign(period_s(field.mu, position, velocity), arc.end_s - arc.start_s)
        if not math.isfinite(period):
            return None
        revolutions = (arc.end_s - t) / period
        until_s = arc.end_s if revolutions <= _REVOLUTIONS else t + _REVOLUTIONS * period
        ends = t - _OVERHANG * period, until_s + _OVERHANG * period
        # An error where one reference hands over to the next changes the period, so it must be minute.
        parts = [solve_analytical(Arc(self._model, position, velocity, t, end, _REFERENCE_M, 0.0)) for end in ends]
        if any(part.reentered for part in parts):
            return None
        orbit = Chain(parts)
        # The arc's end is a node, and an exact one, since a burn or another prediction may start there.
        last_s = until_s if abs(until_s - t) > 1 else t + period / 8
        edges = np.concatenate([ends[:1], np.linspace(t, last_s, 2 + int(8 * (last_s - t) / period)), ends[1:]])
        times = np.append(subdivided(orbit, field.mu, edges[:-1], np.diff(edges), _NODE_TURN)[0], ends[1])
        nodes = np.zeros((len(times), NODE_SIZE))
        nodes[:, TIME] = times
        nodes[:, VALUE : VALUE + 3], nodes[:, FIRST : FIRST + 3], _ = orbit.states(times)
        last = np.argmin(np.abs(times - last_s))
        nodes[last, VALUE : VALUE + 3], nodes[last, FIRST : FIRST + 3], _ = orbit.states(times[last : last + 1])
        _differentiate(field, nodes)
        return Reference(orbit, nodes, until_s)


def solve_residual(arc: Arc) -> Trajectory:
    """Any orbit, forward or backward."""
    referee = _Referee(arc)
    trajectory, _ = integrate_to_tolerance(arc, _WIDEST_TURN, referee)
    if referee.failed:
        trajectory.notices += (_NO_REFERENCE,)
    return trajectory
