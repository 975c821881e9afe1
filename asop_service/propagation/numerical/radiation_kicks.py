"""Radiation pressure over one step, by quadrature that resolves the penumbra.

A multistep formula needs a smooth acceleration, and the shadow's edge is crossed in a fraction of a step. So
radiation stays out of the formula, and its exact effect over each step goes straight into the two sums.
"""

import math

from asop_service.forces.inputs import ForceInputs
from asop_service.forces.point import PointForms, in_full_sunlight
from asop_service.forces.radiation import fastest_depth_rate, shadow_depth, visible_fraction
from asop_service.forces.surroundings import SUN
from asop_service.forces.third_body import SUN_MU_KM3_S2
from asop_service.forces.vectors import dot, plus, scaled
from asop_service.kernels.jit import formula
from asop_service.kernels.types import Array, Vector

End = tuple[Vector, Vector, Vector]  # position, velocity and the Sun's position

_WIDEST_PANEL, _NARROWEST_PANEL = 0.25, 0.02  # solar radii, in the penumbra and at its edges
_GAUSS = (0.5 - 0.5 / math.sqrt(3), 0.5 + 0.5 / math.sqrt(3))


@formula
def _between(near: End, far: End, bend: Vector, h: float, u: float) -> End:
    """The satellite and the Sun, a fraction u of the way. `bend` is the quartic's excess over Hermite's cubic."""
    chord, rest = plus(far[0], -1.0, near[0]), 1 - u
    x = plus(plus(plus(near[0], u * u * (3 - 2 * u), chord), h * u * rest * rest, near[1]), -h * u * u * rest, far[1])
    v = plus(plus(scaled(6 * u * rest / h, chord), rest * (1 - 3 * u), near[1]), u * (3 * u - 2), far[1])
    # The Sun's arc bows out from its chord. The chord alone would do false work wherever the steps change in length.
    sun, inverse2 = plus(near[2], u, plus(far[2], -1.0, near[2])), 1 / dot(near[2], near[2])
    bow = u * rest * h * h / 2 * SUN_MU_KM3_S2 * inverse2 * math.sqrt(inverse2)
    return plus(x, (u * rest) ** 2, bend), v, plus(sun, bow, sun)


@formula
def _unshaded(forces: ForceInputs, forms: PointForms, t: float, at: End, sky: Array) -> Vector:
    sky[SUN], sky[SUN + 1], sky[SUN + 2] = at[2]
    return in_full_sunlight(forces, forms, t, at[0], at[1], sky)


@formula
def _with_response(impulse: Vector, x: Vector, mu: float, h: float, u: float) -> Vector:
    """An impulse at a fraction u of the step, with what the formula misses of gravity's answer to it.

    The impulse puts a corner in the path, and so in gravity. The trapezium rule's error there is h² B2(u)/2
    times the gravity gradient, with B2 Bernoulli's polynomial.
    """
    inverse2 = 1 / dot(x, x)
    strength = h * h / 2 * (u * u - u + 1 / 6) * mu * inverse2 * math.sqrt(inverse2)
    return plus(scaled(1 - strength, impulse), 3 * strength * dot(x, impulse) * inverse2, x)


@formula
def radiation_kick(
    forces: ForceInputs,
    forms: PointForms,
    near: End,
    far: End,
    a: Vector,
    t: float,
    h: float,
    fineness: float,
    sky: Array,
) -> tuple[Vector, Vector, Vector]:
    """The changes in position and velocity over a step of h seconds, and radiation's acceleration at its far end.

    `a` is the satellite's acceleration at the near end, and t the time at the far one. `sky` is working space.
    """
    scale = fineness * fineness
    bend = plus(plus(plus(scaled(h * h / 2, a), 3.0, plus(near[0], -1.0, far[0])), 2 * h, near[1]), h, far[1])
    sweep = abs(h) * max(fastest_depth_rate(near[0], near[1]), fastest_depth_rate(far[0], far[1]))
    moved = gained = (0.0, 0.0, 0.0)
    depth = shadow_depth(far[0], far[2])
    last = (0.0, 0.0, 0.0)
    if depth > -1:
        last = scaled(1.0 if depth > 1 else visible_fraction(depth), _unshaded(forces, forms, t, far, sky))
    left = 1.0
    while left > 0:
        outside = abs(depth) - 1
        clear = outside > _NARROWEST_PANEL * scale  # the panel ends before the penumbra can begin
        width = (outside if clear else scale * min(_NARROWEST_PANEL + abs(outside), _WIDEST_PANEL)) / sweep
        width = min(width if width > 1e-4 else 1e-4, left)
        if not (clear and depth < 0):
            for node in _GAUSS:
                u = left - node * width
                at = _between(near, far, bend, h, u)
                lit = 1.0 if clear else visible_fraction(shadow_depth(at[0], at[2]))
                impulse = scaled(lit * h * width / 2, _unshaded(forces, forms, t - h * (1 - u), at, sky))
                moved = plus(moved, h * (1 - u), impulse)
                gained = plus(gained, 1.0, _with_response(impulse, at[0], forces.field.mu, h, u))
        left -= width
        if left > 0:
            at = _between(near, far, bend, h, left)
            depth = shadow_depth(at[0], at[2])
    return moved, gained, last
