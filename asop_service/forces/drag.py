"""Drag, and the exponential atmosphere."""

from asop_service.forces.inputs import Forces
from asop_service.forces.vectors import cross, norm, plus, scaled
from asop_service.kernels.elementary import exp
from asop_service.kernels.jit import formula
from asop_service.kernels.types import Vector


@formula
def exponential_density(forces: Forces, x: Vector) -> float:
    """In kg/m³."""
    return forces.base_density * exp((forces.base_radius - norm(x)) / forces.scale_height)


@formula
def drag(forces: Forces, t: float, x: Vector, v: Vector, axis: Vector, density_kg_m3: float) -> Vector:
    """The acceleration in air that turns about `axis`. A falling ballistic coefficient stops at zero."""
    airspeed = plus(v, -forces.air_spin, cross(axis, x))
    ballistic = max(forces.ballistic + forces.ballistic_rate * t, 0.0)
    return scaled(-500.0 * density_kg_m3 * ballistic * norm(airspeed), airspeed)
