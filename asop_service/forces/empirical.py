"""Accelerations stated along the radial, transverse and normal directions."""

from asop_service.forces.inputs import Forces
from asop_service.forces.vectors import cross, dot, norm, plus, scaled
from asop_service.kernels.jit import formula
from asop_service.kernels.types import Vector


@formula
def has_empirical(forces: Forces) -> bool:
    return dot(forces.empirical, forces.empirical) + dot(forces.empirical_rate, forces.empirical_rate) > 0


@formula
def empirical(forces: Forces, t: float, x: Vector, v: Vector) -> Vector:
    """The acceleration in the working axes. Motion straight up or down has only the radial part."""
    size = plus(forces.empirical, t, forces.empirical_rate)
    momentum = cross(x, v)
    radial, normal = scaled(1 / norm(x), x), scaled(1 / (norm(momentum) + 1e-300), momentum)
    return plus(plus(scaled(size[0], radial), size[1], cross(normal, radial)), size[2], normal)
