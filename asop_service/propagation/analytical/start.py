"""From a state to the elements, axes and shape that a segment starts with."""

import math
from typing import NamedTuple

from asop_service.forces.inputs import Forces
from asop_service.kernels.types import Vector
from asop_service.orbits import poincare
from asop_service.propagation.analytical import j2
from asop_service.propagation.analytical.equations import Axes
from asop_service.propagation.analytical.plan import Shape, scale_height_km

_FARTHEST_KM = 330_000.0  # beyond this the Moon is no longer a perturbation


class Start(NamedTuple):
    """A segment's initial conditions."""

    t: float
    y: tuple[float, ...]  # a row of elements
    metres: tuple[float, ...]  # how far a unit of each moves the satellite
    axes: Axes
    shape: Shape


def start_from(forces: Forces, x: Vector, v: Vector, t: float, direction: float) -> Start | None:
    """The start of a segment at this state, or None if the orbit is open, all but a straight line, or lunar."""
    field = forces.field
    mu, epsilon = field.mu, poincare.j2_strength(field.j2, field.mu, field.radius)
    mirror = 1.0 if x[0] * v[1] - x[1] * v[0] >= 0 else -1.0
    y = poincare.from_state(mu, epsilon, (x[0], mirror * x[1], x[2]), (v[0], mirror * v[1], v[2]), t)
    if not (y.rho4 > 0 and math.isfinite(sum(y))):
        return None
    a, k = mu / (2 * y.rho4), mu / math.sqrt(2 * y.rho4)
    eta = 1 - (y.sigma2**2 + y.rho2**2) / (2 * k)
    if eta < 0.1 or a * (1 + math.sqrt(1 - eta * eta)) > _FARTHEST_KM:
        return None
    e = math.sqrt(1 - eta * eta)
    longitude_rate, _, perigee_rate, node_rate = j2.mean_rates(mu, epsilon, y)
    w = -node_rate / (longitude_rate + node_rate)
    cos_i = 1 - (y.sigma3**2 + y.rho3**2) / (2 * k * eta)
    shape = Shape(
        a, e, math.asin(min(abs(cos_i), 1.0)), a * a / k, perigee_rate - node_rate, scale_height_km(forces, a * (1 - e))
    )
    eccentric, tilt = 2e3 * a / (eta * eta * math.sqrt(k)), 1e3 * a * (1 + e) / math.sqrt(k * eta)
    speed = 1e3 * a / shape.seconds * shape.perigee_speed_ratio
    metres = (0.0, eccentric, tilt, speed, 0.0, eccentric, tilt, 2e3 * a / y.rho4)
    return Start(t, (0.0, *y[1:]), metres, Axes(mu, epsilon, mirror, direction, y.sigma1, w), shape)
