"""States and force models that the tests of forces and methods share."""

import numpy as np

from asop_service.earth.time import parse_epoch
from asop_service.forces.settings import AtmosphereSettings, ForceSettings, GravitySettings

MU, RADIUS = 398600.4415, 6378.137
DAY = 86400.0
EPOCH = parse_epoch("2024-05-09T03:00:00Z")  # two days before a great geomagnetic storm

EVERY_FORCE = ForceSettings(
    gravity=GravitySettings(12, 12),
    atmosphere=AtmosphereSettings("jacchia71"),
    sun=True,
    moon=True,
    radiation_pressure=True,
    solid_tides=True,
    ballistic_coefficient_m2_kg=0.02,
    radiation_factor_m2_kg=0.02,
)


def conic_state(perigee_height_km, e=0.0, inclination_deg=51.0, anomaly_rad=0.0):
    """Position and velocity on a conic whose perigee and node lie along x."""
    p, i = (RADIUS + perigee_height_km) * (1 + e), np.radians(inclination_deg)
    along, ahead = np.array([1.0, 0, 0]), np.array([0, np.cos(i), np.sin(i)])
    sine, cosine = np.sin(anomaly_rad), np.cos(anomaly_rad)
    return p / (1 + e * cosine) * (cosine * along + sine * ahead), np.sqrt(MU / p) * (
        (e + cosine) * ahead - sine * along
    )


def semi_major_axis_km(position, velocity):
    return 1 / (2 / np.linalg.norm(position, axis=-1) - np.sum(velocity**2, axis=-1) / MU)


def worst_m(position_km, expected_km):
    return 1000 * np.linalg.norm(position_km - expected_km, axis=-1).max()
