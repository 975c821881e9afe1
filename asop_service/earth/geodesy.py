"""Latitude, longitude and height on the WGS 84 ellipsoid."""

import math

import numpy as np
from numpy.typing import ArrayLike

from asop_service.earth.constants import WGS84_FLATTENING, WGS84_RADIUS_KM
from asop_service.kernels.elementary import atan2
from asop_service.kernels.jit import allocating_kernel, formula
from asop_service.kernels.types import Array

_A = WGS84_RADIUS_KM
_RATIO = 1 - WGS84_FLATTENING
_E2 = 1 - _RATIO**2


@formula
def _normal(across: float, z: float, sine: float, cosine: float) -> tuple[float, float]:
    """Bowring's step: a multiple of the latitude's sine and cosine, from a multiple of the reduced latitude's."""
    scale = 1 / math.sqrt(sine * sine + cosine * cosine)
    sine, cosine = sine * scale, cosine * scale
    return z + _E2 * _A / _RATIO * sine * sine * sine, across - _E2 * _A * cosine * cosine * cosine


@formula
def geodetic_height_km(x: float, y: float, z: float) -> float:
    """Height above the ellipsoid, to a micrometre, in any axes whose z is the pole. It has no branches."""
    across = math.sqrt(x * x + y * y)
    sine, cosine = _normal(across, z, z, _RATIO * across)
    support = _A * math.sqrt(cosine * cosine + _RATIO * _RATIO * sine * sine)
    return (across * cosine + z * sine - support) / math.sqrt(sine * sine + cosine * cosine)


@formula
def geodetic_latitude_rad(x: float, y: float, z: float) -> float:
    """The latitude of the ellipsoid's normal through a point."""
    across = math.sqrt(x * x + y * y)
    sine, cosine = _normal(across, z, z, _RATIO * across)
    sine, cosine = _normal(across, z, _RATIO * sine, cosine)
    return atan2(sine, cosine)


@allocating_kernel
def _geodetic(position: Array) -> Array:
    columns = np.empty((3, len(position)))
    for row in range(len(position)):
        x, y, z = position[row, 0], position[row, 1], position[row, 2]
        columns[0, row] = geodetic_latitude_rad(x, y, z)
        columns[1, row] = atan2(y, x)
        columns[2, row] = geodetic_height_km(x, y, z)
    return columns


def to_geodetic(itrf_km: Array) -> tuple[Array, Array, Array]:
    """Latitude and east longitude in radians, and height in km, of (3,) or (n, 3) positions."""
    columns = _geodetic(np.require(itrf_km, float, ["C", "W"]).reshape(-1, 3))
    latitude, longitude, height = columns.reshape(3, *np.shape(itrf_km)[:-1])
    return latitude, longitude, height


def from_geodetic(latitude_rad: ArrayLike, longitude_rad: ArrayLike, height_km: ArrayLike) -> Array:
    """The ITRF position in km."""
    sine = np.sin(latitude_rad)
    normal = _A / np.sqrt(1 - _E2 * sine**2)
    across = (normal + height_km) * np.cos(latitude_rad)
    z = (normal * (1 - _E2) + height_km) * sine
    return np.stack(np.broadcast_arrays(across * np.cos(longitude_rad), across * np.sin(longitude_rad), z), axis=-1)
