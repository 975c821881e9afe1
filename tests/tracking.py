"""A satellite, stations and simulated observations for the tests of fits."""

import numpy as np
import pytest

import asop_service as asop

ORBIT = {
    "type": "cartesian",
    "epoch": "2024-03-01T00:00:00Z",
    "position_km": [4000.0, 5000.0, 2400.0],
    "velocity_km_s": [-4.9, 1.4, 5.7],
}
STATE = np.r_[ORBIT["position_km"], ORBIT["velocity_km_s"]]
FORCES = {"gravity": {"degree": 4}}
STATIONS = [
    {"name": "North", "latitude_deg": 50.0, "longitude_deg": 5.1, "height_m": 390},
    {"name": "South", "latitude_deg": -35.4, "longitude_deg": 149.0, "height_m": 690},
    {"name": "West", "latitude_deg": 35.3, "longitude_deg": -116.9, "height_m": 1000},
]


def observed(types, step_s=60, days=1, simulate=None, **request):
    """Simulated observations, as plain dictionaries."""
    settings = {"types": types, "step_s": step_s} | (simulate or {})
    base = {"orbit": ORBIT, "forces": FORCES, "stations": STATIONS, "min_elevation_deg": 10, "stop": {"days": days}}
    found = asop.passes(base | request | {"simulate": settings}).observations
    return [each.model_dump(exclude_none=True) for each in found]


def fit_request(observations, **request):
    return {"observations": observations, "stations": STATIONS, "forces": FORCES, "epoch": ORBIT["epoch"]} | request


def fitted(observations, **request):
    return asop.fit(fit_request(observations, **request))


def state_of(orbit):
    return np.r_[orbit.position_km, orbit.velocity_km_s]


def chi_square(result, truth=STATE):
    error = state_of(result.orbit) - truth
    return error @ np.linalg.solve(result.orbit.covariance, error)


def refusal(job, request):
    with pytest.raises(asop.AsopError) as caught:
        job(request)
    return caught.value


def codes(result):
    return {warning.code for warning in result.warnings}
