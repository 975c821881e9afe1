"""Element sets of a circular orbit that decays in a still, exponential atmosphere, from the closed-form solution.

At this inclination J2 leaves the mean radius and the mean motion at their two-body values.
"""

import datetime
import json
import math

import numpy as np

MU, RADIUS_KM = 398600.4415, 6378.1363
DENSITY, BASE_KM, SCALE_KM, BALLISTIC = 2e-11, 300.0, 50.0, 0.012
AIR = {"model": "exponential", "density_kg_m3": DENSITY, "height_km": BASE_KM, "scale_height_km": SCALE_KM}
FORCES = {"gravity": {"degree": 2, "order": 0}, "atmosphere": AIR | {"rotation_rate_rad_s": 0}}
START = datetime.datetime(2020, 1, 1)


def days_to_fall(from_km, to_km, ballistic=BALLISTIC):
    """King-Hele: da/dt = −ρ B √(μa)."""
    heights = np.linspace(to_km, from_km, 2001)
    speed_km_s = (
        1e3 * DENSITY * np.exp((BASE_KM - heights) / SCALE_KM) * ballistic * np.sqrt(MU * (RADIUS_KM + heights))
    )
    return np.trapezoid(1 / speed_km_s, heights) / 86400


def heights_km(days, first_km=330.0):
    grid = np.linspace(first_km, 100, 400)
    return np.interp(days, [days_to_fall(first_km, each) for each in grid], grid)


def element_set(day, height_km, **changes):
    return {
        "NORAD_CAT_ID": 99001,
        "EPOCH": (START + datetime.timedelta(days=float(day))).isoformat(),
        "MEAN_MOTION": math.sqrt(MU / (RADIUS_KM + height_km) ** 3) * 86400 / math.tau,
        "ECCENTRICITY": 0.0001,
        "INCLINATION": 54.7356,
        "RA_OF_ASC_NODE": (300 - 4.9 * day) % 360,
        "ARG_OF_PERICENTER": 270.0,
        "MEAN_ANOMALY": 97.0 * day % 360,
        "BSTAR": 0.0003,
    } | changes


def history(days, heights):
    """With 20 m of seeded noise."""
    noise = np.random.default_rng(0).normal(0, 0.02, len(days))
    return [element_set(day, height) for day, height in zip(days, heights + noise, strict=True)]


def request(sets, **fields):
    return {"history": json.dumps(sets), "forces": FORCES} | fields
