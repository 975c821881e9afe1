"""Classical elements of closed and open orbits.

Where an angle is undefined it is zero: a circular orbit has its perigee at the node, and an equatorial one has
its node on the x axis. An exact parabola is given the next eccentricity above 1, so that every element is finite.
"""

import math
from typing import NamedTuple

import numpy as np

from asop_service.kernels.elementary import atan2
from asop_service.kernels.jit import allocating_kernel
from asop_service.kernels.types import Array
from asop_service.orbits.anomalies import mean_from_true, radius_ratio

_NEGLIGIBLE = 1e-12  # an eccentricity or sine of inclination that is only round-off
_JUST_OPEN = math.nextafter(1.0, 2.0)


class Keplerian(NamedTuple):
    """An entry for each row. Angles lie within ±π."""

    semi_latus_rectum_km: Array
    eccentricity: Array
    inclination_rad: Array
    raan_rad: Array
    argument_of_perigee_rad: Array
    true_anomaly_rad: Array
    mean_anomaly_rad: Array

    @property
    def semi_major_axis_km(self) -> Array:
        """Negative for an open orbit."""
        return self.semi_latus_rectum_km / ((1 - self.eccentricity) * (1 + self.eccentricity))


@allocating_kernel
def _elements(mu: float, position: Array, velocity: Array) -> Array:
    columns = np.empty((7, len(position)))
    for row in range(len(position)):
        x, y, z = position[row, 0], position[row, 1], position[row, 2]
        vx, vy, vz = velocity[row, 0], velocity[row, 1], velocity[row, 2]
        hx, hy, hz = y * vz - z * vy, z * vx - x * vz, x * vy - y * vx
        r, tilt = math.sqrt(x * x + y * y + z * z), math.sqrt(hx * hx + hy * hy)
        h = math.sqrt(tilt * tilt + hz * hz)
        ec, es = h * h / (mu * r) - 1, (x * vx + y * vy + z * vz) * h / (mu * r)
        e = math.sqrt(ec * ec + es * es)
        e = 0.0 if e < _NEGLIGIBLE else (_JUST_OPEN if e == 1 else e)
        level = tilt < _NEGLIGIBLE * h
        nx, ny = (1.0, 0.0) if level else (-hy / tilt, hx / tilt)
        along, ahead = x * nx + y * ny, ((y * nx - x * ny) * hz + z * (hx * ny - hy * nx)) / h
        if e == 0:
            ec, es = along, ahead
        true = atan2(es, ec)
        columns[0, row], columns[1, row] = h * h / mu, e
        columns[2, row], columns[3, row] = atan2(0.0 if level else tilt, hz), atan2(ny, nx)
        columns[4, row] = 0.0 if e == 0 else atan2(ahead * ec - along * es, along * ec + ahead * es)
        columns[5, row], columns[6, row] = true, mean_from_true(true, e)
    return columns


def as_rows(vectors: Array) -> Array:
    """One vector or many, as the (n, 3) array that kernels take."""
    return np.require(vectors, float, ["C", "W"]).reshape(-1, 3)


def keplerian_from_states(mu: float, position_km: Array, velocity_km_s: Array) -> Keplerian:
    """The osculating elements of (3,) or (n, 3) states."""
    return Keplerian(*_elements(float(mu), as_rows(position_km), as_rows(velocity_km_s)))


def state_from_keplerian(
    mu: float, p_km: float, e: float, inclination_rad: float, raan_rad: float, perigee_rad: float, true_rad: float
) -> tuple[Array, Array]:
    """The position and velocity on the conic with semi-latus rectum `p_km`."""
    cos_node, sin_node = math.cos(raan_rad), math.sin(raan_rad)
    cos_i, sin_i = math.cos(inclination_rad), math.sin(inclination_rad)
    cos_u, sin_u = math.cos(perigee_rad + true_rad), math.sin(perigee_rad + true_rad)
    plane = (cos_node, -sin_node * cos_i), (sin_node, cos_node * cos_i), (0.0, sin_i)
    ratio, speed = radius_ratio(float(true_rad), float(e)), math.sqrt(mu / p_km)
    r, outward, forward = p_km / ratio, speed * e * math.sin(true_rad), speed * ratio
    along, ahead = outward * cos_u - forward * sin_u, outward * sin_u + forward * cos_u
    return np.array([r * (a * cos_u + b * sin_u) for a, b in plane]), np.array(
        [a * along + b * ahead for a, b in plane]
    )


def period_s(mu: float, position_km: Array, velocity_km_s: Array) -> float:
    """The two-body period through one state; infinite for an open orbit."""
    inverse_axis = 2 / math.hypot(*position_km.tolist()) - math.hypot(*velocity_km_s.tolist()) ** 2 / mu
    return math.tau / math.sqrt(mu * inverse_axis**3) if inverse_axis > 0 else math.inf
