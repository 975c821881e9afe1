"""Requests that run as they stand. The OpenAPI document shows them, and the tests run them."""

from typing import Any

SHUTTLE = {
    "type": "keplerian",
    "epoch": "1978-01-01T00:00:00Z",
    "frame": "TEME",
    "semi_major_axis_km": 6699.3532,
    "eccentricity": 0.001,
    "inclination_deg": 30,
    "raan_deg": 20,
    "argument_of_perigee_deg": 18,
    "mean_anomaly_deg": 22,
}
SHUTTLE_BODY = {"mass_kg": 90700, "drag_area_m2": 185.3, "drag_coefficient": 2.2}
ASOP_FORCES = {"gravity": {"degree": 8, "order": 8}, "atmosphere": {"model": "jacchia71"}}
STATE = {
    "type": "cartesian",
    "epoch": "2024-03-01T00:00:00Z",
    "position_km": [4000.0, 5000.0, 2400.0],
    "velocity_km_s": [-4.9, 1.4, 5.7],
}

PROPAGATE: dict[str, dict[str, Any]] = {
    "A day with the recommended forces": {
        "orbit": STATE,
        "spacecraft": {"mass_kg": 420, "drag_area_m2": 1.1, "radiation_area_m2": 4},
        "stop": {"days": 1},
        "step": {"seconds": 21600},
        "include": ["geodetic"],
    },
    "ASOP's sample run of 1979": {
        "orbit": SHUTTLE,
        "spacecraft": SHUTTLE_BODY,
        "forces": ASOP_FORCES,
        "stop": {"revolutions": 100},
        "step": {"days": 3},
        "include": ["keplerian"],
    },
    "A burn, integrated numerically": {
        "orbit": STATE,
        "method": "numerical",
        "maneuvers": [{"seconds": 1800, "delta_v_m_s": [0, 10, 0]}],
        "at": {"epochs": ["2024-03-01T01:00:00Z", "2024-03-01T02:00:00Z"]},
        "frame": "ITRF",
    },
}

CONVERT: dict[str, dict[str, Any]] = {
    "A state to elements": {"orbit": STATE, "to": "keplerian"},
    "Elements to an Earth-fixed state": {"orbit": SHUTTLE, "to": "cartesian", "frame": "ITRF"},
}

REENTRY_SAMPLE: dict[str, Any] = {
    "orbit": SHUTTLE
    | {"epoch": "1978-12-02T00:00:00Z", "semi_major_axis_km": 6520.14, "eccentricity": 0, "inclination_deg": 28.6}
    | {"argument_of_perigee_deg": 0, "mean_anomaly_deg": 0},
    "spacecraft": SHUTTLE_BODY,
    "forces": ASOP_FORCES,
    "horizon": {"days": 1},
}
CUBESAT_LIFETIME: dict[str, Any] = {
    "orbit": {"type": "apsides", "epoch": "2024-03-01T00:00:00Z", "apogee_height_km": 430, "perigee_height_km": 410}
    | {"inclination_deg": 51.6, "raan_deg": 0, "argument_of_perigee_deg": 0, "mean_anomaly_deg": 0},
    "spacecraft": {"mass_kg": 4, "drag_area_m2": 0.035},
}
REENTRY = {"A CubeSat's lifetime": CUBESAT_LIFETIME, "ASOP's reentry sample of 1979": REENTRY_SAMPLE}

_LINES = {
    "line1": "1 25544U 98067A   08264.51782528 -.00002182  00000-0 -11606-4 0  2927",
    "line2": "2 25544  51.6416 247.4627 0006703 130.5360 325.0288 15.72125391563537",
}
ELEMENT_SET = {"type": "tle", **_LINES, "name": "ISS (ZARYA)"}
ELEMENT_SET_FILE = "ISS (ZARYA)\n{line1}\n{line2}\n".format(**_LINES)
PROPAGATE["An element set, by SGP4"] = {
    "orbit": ELEMENT_SET,
    "stop": {"revolutions": 1},
    "step": {"seconds": 600},
    "include": ["geodetic"],
}

DECK = """ $INPUT
 EL = 6699.3532, .001, 30.0, 18.0, 20.0, 22.0
 PRINT = 3.0, IPRINT = 1, ILONG = 2, NMAX = 8, MMAX = 8, IPSPRT = 1
 $END
"""
