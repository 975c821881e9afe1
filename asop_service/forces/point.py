"""The forces at one point, for integrators. `sky` holds what surroundings.read_sky wrote for the time."""

import numpy as np

from asop_service.earth.constants import SPIN_RAD_S
from asop_service.earth.geodesy import geodetic_height_km
from asop_service.forces.drag import drag, exponential_density
from asop_service.forces.earth_axes import from_earth, spin_axis, tilted, to_earth
from asop_service.forces.empirical import empirical, has_empirical
from asop_service.forces.gravity_point import point_pull
from asop_service.forces.inputs import Forces
from asop_service.forces.jacchia import jacchia_density
from asop_service.forces.surroundings import ANGLE, MOON, POLE, SKY_CHANNELS, SUN, WOBBLE, read_sky, read_spline
from asop_service.forces.third_body import solid_tides, third_body
from asop_service.forces.vectors import plus, triple
from asop_service.kernels.elementary import sincos
from asop_service.kernels.jit import allocating_kernel, formula, kernel
from asop_service.kernels.types import Array, Vector


@kernel
def density_at(forces: Forces, t: float, x: Vector, sky: Array) -> float:
    """In kg/m³."""
    if forces.scale_height > 0:
        return exponential_density(forces, x)
    weather, correction = read_spline(forces.weather, t), read_spline(forces.correction, t)
    axis = spin_axis((sky[POLE], sky[POLE + 1]))
    return jacchia_density(forces.layers, x, triple(sky, SUN), axis, weather, correction)


@formula
def height_at(x: Vector, sky: Array) -> float:
    """Geodetic, in km."""
    return geodetic_height_km(*tilted(x, (sky[POLE], sky[POLE + 1])))


@formula
def perturbation(forces: Forces, terms: Array, t: float, x: Vector, v: Vector, sky: Array) -> tuple[Vector, Vector]:
    """Every acceleration but the point mass's and radiation's, which the shadow breaks; and drag's share of it.

    `terms` are gravity_point.diagonals.
    """
    pole, wobble = (sky[POLE], sky[POLE + 1]), (sky[WOBBLE], sky[WOBBLE + 1])
    a = braking = (0.0, 0.0, 0.0)
    if forces.ballistic != 0:
        a = braking = drag(forces, t, x, v, spin_axis(pole), density_at(forces, t, x, sky))
    if forces.field.degree >= 2:
        sine, cosine = sincos(forces.greenwich + SPIN_RAD_S * t + sky[ANGLE])
        pull = point_pull(forces.field, terms, to_earth(x, pole, sine, cosine, wobble))
        a = plus(a, 1.0, from_earth(pull, pole, sine, cosine, wobble))
    if forces.sun_mu != 0:
        a = plus(a, 1.0, third_body(x, triple(sky, SUN), forces.sun_mu))
    if forces.moon_mu != 0:
        a = plus(a, 1.0, third_body(x, triple(sky, MOON), forces.moon_mu))
    if forces.love_number != 0:
        a = plus(a, 1.0, solid_tides(x, triple(sky, SUN), triple(sky, MOON), forces.love_number))
    if has_empirical(forces):
        a = plus(a, 1.0, empirical(forces, t, x, v))
    return a, braking


@allocating_kernel
def path_heights(forces: Forces, times: Array, positions: Array) -> Array:
    """The geodetic height in km at each time and position."""
    out, sky = np.empty(len(times)), np.empty(SKY_CHANNELS)
    for i in range(len(times)):
        read_sky(forces.sky, times[i], sky, 0)
        out[i] = height_at(triple(positions[i], 0), sky)
    return out


@allocating_kernel
def path_densities(forces: Forces, times: Array, positions: Array) -> Array:
    """The density in kg/m³ at each time and position. The forces must include drag."""
    out, sky = np.empty(len(times)), np.empty(SKY_CHANNELS)
    for i in range(len(times)):
        read_sky(forces.sky, times[i], sky, 0)
        out[i] = density_at(forces, times[i], triple(positions[i], 0), sky)
    return out
