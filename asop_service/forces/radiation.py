"""Solar radiation pressure on a sphere, and the conical shadow of a spherical Earth."""

import math

from asop_service.earth.constants import WGS84_RADIUS_KM
from asop_service.earth.sun_moon import AU_KM
from asop_service.forces.vectors import cross, dot, norm, plus, scaled
from asop_service.kernels.elementary import atan2
from asop_service.kernels.jit import formula
from asop_service.kernels.types import Vector

SUN_RADIUS_KM = 695700.0
PRESSURE_N_M2 = 1361 / 299792458  # at 1 au

_SOLAR_RADIUS_RAD = 0.0045  # never smaller


@formula
def radiation_pressure(x: Vector, sun: Vector, factor_m2_kg: float) -> Vector:
    """a = (Cr·A/m) P (au/d)² û in full sunlight, where û points from the Sun, a distance d away."""
    away = plus(x, -1.0, sun)
    square = dot(away, away)
    return scaled(factor_m2_kg * (1e-3 * PRESSURE_N_M2 * AU_KM**2) / (square * math.sqrt(square)), away)


@formula
def shadow_depth(x: Vector, sun: Vector) -> float:
    """How far the Sun's centre stands above the Earth's limb, in solar radii: +1 to −1 across the penumbra."""
    towards = plus(sun, -1.0, x)
    r2, d2, along = dot(x, x), dot(towards, towards), -dot(x, towards)
    across = math.sqrt(max(r2 * d2 - along * along, 0.0))
    tangent = math.sqrt(max(r2 - WGS84_RADIUS_KM**2, 0.0))
    separation = atan2(across * tangent - along * WGS84_RADIUS_KM, along * tangent + across * WGS84_RADIUS_KM)
    return separation * math.sqrt(d2) / SUN_RADIUS_KM


@formula
def fastest_depth_rate(x: Vector, v: Vector) -> float:
    """A bound on how fast the Sun can sink behind the limb, in solar radii a second."""
    r2 = dot(x, x)
    limb = abs(dot(x, v)) * WGS84_RADIUS_KM / math.sqrt(max(r2 - WGS84_RADIUS_KM**2, 1e4))
    return (1.3 * (norm(cross(x, v)) + limb) / r2 + 3e-7) / _SOLAR_RADIUS_RAD


@formula
def visible_fraction(depth: float) -> float:
    """The part of the Sun's disc above a straight limb."""
    depth = min(max(depth, -1.0), 1.0)
    half_chord = math.sqrt(max(1 - depth * depth, 0.0))
    return 0.5 + (atan2(depth, half_chord) + depth * half_chord) / math.pi


@formula
def visible_integral(depth: float) -> float:
    """Of `visible_fraction` by the depth, from the full shadow."""
    within = min(max(depth, -1.0), 1.0)
    half_chord = math.sqrt(max(1 - within * within, 0.0))
    segment = within * atan2(within, half_chord) + half_chord * (2 + within * within) / 3
    return within / 2 + segment / math.pi + max(depth - 1, 0.0)


@formula
def sunlight(x: Vector, sun: Vector) -> float:
    """The visible fraction of the Sun's disc."""
    return visible_fraction(shadow_depth(x, sun))
