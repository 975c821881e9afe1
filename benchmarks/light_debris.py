"""The tolerance on objects as light as foil, in eccentric orbits, where sunlight and the shadow's edges count most.

python -m benchmarks.light_debris [SEED] [COUNT]
"""

import sys
from typing import Any

import numpy as np

from benchmarks.tolerance import outcome, table

_ECCENTRICITIES = (0, 0.05), (0.05, 0.5), (0.05, 0.5), (0.5, 0.8)


def light_debris(seed: int, number: int) -> dict[str, Any]:
    rng = np.random.default_rng([seed, number])

    def log_uniform(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    e, perigee_km = float(rng.choice([rng.uniform(*each) for each in _ECCENTRICITIES])), 6378 + log_uniform(500, 25_000)
    degree, days = int(rng.choice([0, 0, 2, 4, 8])), log_uniform(2, 30)
    orbit = {"type": "keplerian", "epoch": f"20{rng.integers(5, 24):02}-{rng.integers(1, 13):02}-10"}
    shape = {"semi_major_axis_km": perigee_km / (1 - e), "eccentricity": e, "inclination_deg": rng.uniform(0, 180)}
    angles = {f"{name}_deg": rng.uniform(0, 360) for name in ("raan", "argument_of_perigee", "mean_anomaly")}
    spacecraft = {"mass_kg": 1000, "radiation_area_m2": log_uniform(20, 2000)}
    bodies = {name: bool(rng.integers(2)) for name in ("sun", "moon")}
    return {
        "orbit": orbit | shape | angles,
        "spacecraft": spacecraft,
        "forces": {"gravity": {"degree": degree}, "radiation_pressure": True, **bodies},
        "tolerance_m": float(rng.choice([0.1, 1, 1, 10])),
        "stop": {"days": days},
        "step": {"days": days / 200},
    }


def main(seed: int = 1, count: int = 1000) -> None:
    print(*table([outcome(light_debris(seed, number)) for number in range(count)]), sep="\n")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
