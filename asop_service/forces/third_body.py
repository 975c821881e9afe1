"""The Sun's and Moon's attraction, and that of the tides they raise in the solid Earth."""

import math

from asop_service.earth.constants import RADIUS_KM
from asop_service.forces.vectors import dot, plus, scaled
from asop_service.kernels.jit import formula
from asop_service.kernels.types import Vector

SUN_MU_KM3_S2 = 1.32712440041e11
MOON_MU_KM3_S2 = 4902.800066
LOVE_NUMBER = 0.30


@formula
def _inverse_cube(x: Vector) -> float:
    square = dot(x, x)
    return 1 / (square * math.sqrt(square))


@formula
def third_body(x: Vector, body: Vector, mu: float) -> Vector:
    """The body's pull on the satellite less its pull on the Earth."""
    towards = plus(body, -1.0, x)
    return plus(scaled(mu * _inverse_cube(towards), towards), -mu * _inverse_cube(body), body)


@formula
def _tide(x: Vector, body: Vector, mu: float) -> Vector:
    """The gradient of μ R⁵ P2(cos ψ)/(d³r³), where ψ is the angle from a body at distance d."""
    r2, d2, along = dot(x, x), dot(body, body), dot(x, body)
    inverse2 = 1 / (r2 * d2)
    strength = 1.5 * mu * RADIUS_KM**5 * inverse2 * inverse2 * math.sqrt(inverse2)
    return plus(scaled(strength * d2 * (1 - 5 * along * along * inverse2), x), 2 * strength * along, body)


@formula
def solid_tides(x: Vector, sun: Vector, moon: Vector, love_number: float) -> Vector:
    """The degree-2 tides. Their permanent part is included, since EGM2008 is tide-free."""
    return plus(_tide(x, sun, love_number * SUN_MU_KM3_S2), 1.0, _tide(x, moon, love_number * MOON_MU_KM3_S2))
