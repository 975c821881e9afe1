"""Radiation pressure over one step, by quadrature that resolves the penumbra.

A multistep formula needs a smooth acceleration, and the shadow's edge is crossed in a fraction of a step. So
radiation stays out of the formula, and its exact effect over each step goes straight into the two sums.
"""

import math

from asop_service.earth.constants import WGS84_RADIUS_KM
from asop_service.forces.radiation import radiation_pressure, shadow_depth, visible_fraction
from asop_service.forces.vectors import cross, dot, norm, plus
from asop_service.kernels.jit import formula, kernel
from asop_service.kernels.types import Vector

End = tuple[Vector, Vector, Vector]  # position, velocity and the Sun's position

_SOLAR_RADIUS_RAD = 0.0045  # never smaller
_PENUMBRA_PANEL = 0.25  # solar radii
_GAUSS = (0.5 - 0.5 / math.sqrt(3), 0.5 + 0.5 / math.sqrt(3))


@formula
def _fastest_depth_rate(x: Vector, v: Vector) -> float:
    """A bound on how fast the Sun can sink behind the limb, in solar radii a second."""
    r2 = dot(x, x)
    limb = abs(dot(x, v)) * WGS84_RADIUS_KM / math.sqrt(max(r2 - WGS84_RADIUS_KM**2, 1e4))
    return (1.3 * (norm(cross(x, v)) + limb) / r2 + 3e-7) / _SOLAR_RADIUS_RAD


@formula
def _between(near: End, far: End, h: float, u: float) -> tuple[Vector, Vector]:
    """The satellite and the Sun, a fraction u of the way."""
    x = plus(near[0], u * u * (3 - 2 * u), plus(far[0], -1.0, near[0]))
    x = plus(plus(x, h * u * (1 - u) * (1 - u), near[1]), -h * u * u * (1 - u), far[1])
    return x, plus(near[2], u, plus(far[2], -1.0, near[2]))


@kernel
def light_kick(near: End, far: End, h: float, factor_m2_kg: float) -> tuple[Vector, Vector, Vector]:
    """The changes in position and velocity over a step of h seconds, and the acceleration at its far end."""
    sweep = abs(h) * max(_fastest_depth_rate(near[0], near[1]), _fastest_depth_rate(far[0], far[1]))
    moved = gained = (0.0, 0.0, 0.0)
    depth = shadow_depth(far[0], far[2])
    last = radiation_pressure(far[0], far[2], factor_m2_kg * visible_fraction(depth) if depth > -1 else 0.0)
    left = 1.0
    while left > 0:
        clear = abs(depth) - 1 > _PENUMBRA_PANEL  # the panel ends before the penumbra can begin
        width = ((abs(depth) - 1) if clear else _PENUMBRA_PANEL) / sweep
        width = min(width if width > 1e-3 else 1e-3, left)
        if not (clear and depth < 0):
            for node in _GAUSS:
                x, sun = _between(near, far, h, left - node * width)
                lit = 1.0 if clear else visible_fraction(shadow_depth(x, sun))
                push = radiation_pressure(x, sun, factor_m2_kg * lit * h * width / 2)
                moved, gained = plus(moved, h * (1 - left + node * width), push), plus(gained, 1.0, push)
        left -= width
        if left > 0:
            depth = shadow_depth(*_between(near, far, h, left))
    return moved, gained, last
