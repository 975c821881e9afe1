"""The measurements behind the recommended forces: `python -m benchmarks.recommended`."""

from typing import Any

import numpy as np

import asop_service
from benchmarks.cases import load_case

FLIGHTS = ("swarm_a", "sentinel3a", "jason1", "ajisai")
DEGREES = (4, 8, 12, 16, 20, 24, 30, 36)
HEIGHTS_KM = (400, 850, 1100, 1400, 2000, 3000, 5000, 25000)


def _field(degree: int) -> dict[str, Any]:
    return {"gravity": {"degree": degree, "order": degree}}


def _farthest_m(request: dict[str, Any], expected_km: np.ndarray) -> float:
    return float(1000 * np.linalg.norm(asop_service.propagate(request).position_km - expected_km, axis=1).max())


def flights() -> None:
    """The worst error over each flight's day, in metres."""
    cases = [load_case(f"flight_{name}", "data/flights") for name in FLIGHTS]
    bodies = dict.fromkeys(("sun", "moon", "radiation_pressure", "solid_tides"), True)
    whole = _field(70) | bodies | {"atmosphere": {"model": "jacchia71"}}
    changes = {f"{n}×{n}": _field(n) for n in (8, 20, 36, 70)} | {
        "70×70, NRLMSIS": {"atmosphere": {"model": "nrlmsis"}},
        "70×70, no drag": {"atmosphere": None},
        "70×70, no radiation": {"radiation_pressure": False},
        "70×70, no tides": {"solid_tides": False},
    }
    rows = {"recommended, analytical": {}} | {
        label: {"method": "numerical", "forces": whole | change} for label, change in changes.items()
    }
    print(f"{'':24}", *(f"{name:>10}" for name in FLIGHTS))
    for label, fields in rows.items():
        print(f"{label:24}", *(f"{_farthest_m(case.request | fields, case.position_km):10.1f}" for case in cases))


def truncation() -> None:
    """How far a day's flight strays from that under 70×70: the median over 20 round orbits, in metres."""
    print(f"{'km':>6}", *(f"{n:8}" for n in DEGREES))
    for height_km in HEIGHTS_KM:
        random, errors = np.random.default_rng(0), []
        for _ in range(20):
            angles = {f"{name}_deg": random.uniform(0, 360) for name in ("raan", "argument_of_perigee", "mean_anomaly")}
            shape = {
                "semi_major_axis_km": 6378 + height_km,
                "eccentricity": 0.001,
                "inclination_deg": random.uniform(0, 110),
            }
            orbit = {"type": "keplerian", "epoch": "2024-03-01T00:00:00Z", **shape, **angles}
            request = {
                "orbit": orbit,
                "method": "numerical",
                "tolerance_m": 0.01,
                "stop": {"days": 1},
                "step": {"seconds": 1800},
            }
            truth = asop_service.propagate(request | {"forces": _field(70)}).position_km
            errors.append([_farthest_m(request | {"forces": _field(n)}, truth) for n in DEGREES])
        print(f"{height_km:6}", *(f"{each:8.1f}" for each in np.median(errors, axis=0)))


if __name__ == "__main__":
    flights()
    truncation()
