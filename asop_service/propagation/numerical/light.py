"""Radiation pressure over one step, by quadrature that resolves the penumbra.

A multistep formula needs a smooth acceleration, and the shadow's edge is crossed in a fraction of a step. So
radiation stays out of the formula, and its exact effect over each step goes straight into the two sums.
"""

import math

from asop_service.earth.constants import WGS84_RADIUS_KM
from asop_service.forces.radiation import radiation_pressure, shadow_depth, visible_fraction
from asop_service.forces.vectors import cross, dot, norm, plus, scaled
from asop_service.kernels.jit import formula, kernel
from asop_service.kernels.types import Vector

End = tuple[Vector, Vector, Vector]  # position, velocity and the Sun's position

_SOLAR_RADIUS_RAD = 0.0045  # never smaller
_WIDEST_PANEL, _NARROWEST_PANEL = 0.25, 0.02  # solar radii, in the penumbra and at its edges
_GAUSS = (0.5 - 0.5 / math.sqrt(3), 0.5 + 0.5 / math.sqrt(3))


@formula
def _fastest_depth_rate(x: Vector, v: Vector) -> float:
    """A bound on how fast the Sun can sink behind the limb, in solar radii a second."""
    r2 = dot(x, x)
    limb = abs(dot(x, v)) * WGS84_RADIUS_KM / math.sqrt(max(r2 - WGS84_RADIUS_KM**2, 1e4))
    return (1.3 * (norm(cross(x, v)) + limb) / r2 + 3e-7) / _SOLAR_RADIUS_RAD


@formula
def _between(near: End, far: End, bend: Vector, h: float, u: float) -> tuple[Vector, Vector]:
    """The satellite and the Sun, a fraction u of the way. `bend` is the quartic's excess over Hermite's cubic."""
    x = plus(near[0], u * u * (3 - 2 * u), plus(far[0], -1.0, near[0]))
    x = plus(plus(x, h * u * (1 - u) * (1 - u), near[1]), -h * u * u * (1 - u), far[1])
    return plus(x, (u * (1 - u)) ** 2, bend), plus(near[2], u, plus(far[2], -1.0, near[2]))


@formula
def _with_echo(push: Vector, x: Vector, mu: float, h: float, u: float) -> Vector:
    """An impulse at a fraction u of the step, with what the formula misses of gravity's answer to it.

    The impulse puts a corner in the path, and so in gravity. The trapezium rule's error there is h² B2(u)/2
    times the gravity gradient, with B2 Bernoulli's polynomial.
    """
    inverse2 = 1 / dot(x, x)
    strength = h * h / 2 * (u * u - u + 1 / 6) * mu * inverse2 * math.sqrt(inverse2)
    return plus(scaled(1 - strength, push), 3 * strength * dot(x, push) * inverse2, x)


@kernel
def light_kick(
    near: End, far: End, a: Vector, h: float, mu: float, factor_m2_kg: float, fineness: float
) -> tuple[Vector, Vector, Vector]:
    """The changes in position and velocity over a step of h seconds, and radiation's acceleration at its far end.

    `a` is the satellite's acceleration at the near end.
    """
    scale = fineness * fineness
    bend = plus(plus(plus(scaled(h * h / 2, a), 3.0, plus(near[0], -1.0, far[0])), 2 * h, near[1]), h, far[1])
    sweep = abs(h) * max(_fastest_depth_rate(near[0], near[1]), _fastest_depth_rate(far[0], far[1]))
    moved = gained = (0.0, 0.0, 0.0)
    depth = shadow_depth(far[0], far[2])
    last = radiation_pressure(far[0], far[2], factor_m2_kg * visible_fraction(depth) if depth > -1 else 0.0)
    left = 1.0
    while left > 0:
        outside = abs(depth) - 1
        clear = outside > _NARROWEST_PANEL * scale  # the panel ends before the penumbra can begin
        width = (outside if clear else scale * min(_NARROWEST_PANEL + abs(outside), _WIDEST_PANEL)) / sweep
        width = min(width if width > 1e-4 else 1e-4, left)
        if not (clear and depth < 0):
            for node in _GAUSS:
                u = left - node * width
                x, sun = _between(near, far, bend, h, u)
                lit = 1.0 if clear else visible_fraction(shadow_depth(x, sun))
                push = radiation_pressure(x, sun, factor_m2_kg * lit * h * width / 2)
                moved, gained = plus(moved, h * (1 - u), push), plus(gained, 1.0, _with_echo(push, x, mu, h, u))
        left -= width
        if left > 0:
            depth = shadow_depth(*_between(near, far, bend, h, left))
    return moved, gained, last
