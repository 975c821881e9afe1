"""The analytical method's error and its estimate: on the reference cases, and on seeded random orbits."""

import math
from typing import Any, NamedTuple

import numpy as np

import asop_service
from benchmarks.cases import SHARED, load_case

TRUTH_TOLERANCE_M = 0.002


class Outcome(NamedTuple):
    """One orbit's worst error over all rows, and what it is judged by."""

    error_m: float
    estimate_m: float
    drag_m: float  # how far drag moves the satellite
    integrated: bool  # part of the analytical prediction was handed to the numerical method


def random_request(seed: int, everything: bool, days: float = 3.0) -> dict[str, Any]:
    """An orbit with its perigee between 200 km and geostationary height, e up to 0.75 and any inclination.

    The smooth forces are gravity, the Sun, the Moon, tides and exponential air. `everything` puts Jacchia's air
    under real space weather in place of that, and adds radiation pressure with the Earth's shadow.
    """
    random = np.random.default_rng(seed)
    perigee_km = math.exp(random.uniform(math.log(200), math.log(35786)))
    e = random.uniform(0, 0.75) if random.random() < 0.5 else 10 ** random.uniform(-4, -1)
    special = [0.0, 63.435, 90.0, 116.565, 180.0]
    inclination = random.choice(special) if random.random() < 0.15 else random.uniform(0, 180)
    epoch = np.datetime64("2001-01-01T00:00:00") + np.timedelta64(int(random.uniform(0, 24 * 365.25 * 86400)), "s")
    degree, area = int(random.choice([4, 8, 12, 20, 36])), 10 ** random.uniform(0.3, 1.5)
    spacecraft = {"mass_kg": 1000, "drag_area_m2": area} | ({"radiation_area_m2": area} if everything else {})
    exponential = {"model": "exponential", "density_kg_m3": 3e-12, "height_km": 400, "scale_height_km": 55}
    return {
        "orbit": {
            "type": "keplerian",
            "epoch": str(epoch),
            "semi_major_axis_km": (6378.137 + perigee_km) / (1 - e),
            "eccentricity": e,
            "inclination_deg": float(inclination),
            **{f"{name}_deg": random.uniform(0, 360) for name in ("raan", "argument_of_perigee", "mean_anomaly")},
        },
        "spacecraft": spacecraft,
        "forces": {
            "gravity": {"degree": degree, "order": degree},
            "atmosphere": {"model": "jacchia71"} if everything else exponential,
            "sun": True,
            "moon": True,
            "solid_tides": True,
            "radiation_pressure": everything,
        },
        "stop": {"days": days},
        "step": {"seconds": 1000},
    }


def _farthest_m(one: Any, other: Any) -> float:
    rows = min(len(one.elapsed_s), len(other.elapsed_s)) - (one.status == "reentered" or other.status == "reentered")
    return float(np.linalg.norm(one.position_km[:rows] - other.position_km[:rows], axis=1).max() * 1e3)


def outcome(request: dict[str, Any]) -> Outcome:
    found = asop_service.propagate(request)
    truth = asop_service.propagate(request | {"method": "numerical", "tolerance_m": TRUTH_TOLERANCE_M})
    airless = {name: force for name, force in request["forces"].items() if name != "atmosphere"}
    drag_m = _farthest_m(found, asop_service.propagate(request | {"forces": airless}))
    integrated = found.status == "reentered" or any(each.code == "integrated_numerically" for each in found.warnings)
    return Outcome(_farthest_m(found, truth), found.error_estimate_m, drag_m, integrated)


def within_bound(each: Outcome, everything: bool) -> bool:
    return each.error_m <= (5 + 0.01 * each.drag_m if everything else 1)


def is_honest(each: Outcome) -> bool:
    return each.estimate_m >= each.error_m / 3


def reference_table() -> list[str]:
    """The worst error over the rows of each reference case at default settings, and the estimate, as Markdown."""
    lines = ["| Case | Error | Estimate |", "|---|---|---|"]
    for path in sorted((SHARED / "reference").glob("*.json")):
        case = load_case(path.stem)
        found = asop_service.propagate(case.request)
        error_m = np.linalg.norm(found.position_km - case.position_km, axis=1).max() * 1e3
        lines.append(f"| `{case.name}` | {error_m:.3f} m | {found.error_estimate_m:.3f} m |")
    return lines


def sweep_table(count: int = 300, first_seed: int = 0) -> list[str]:
    """The percentiles, as Markdown."""
    lines = [
        "| Forces | Median | 90% | 95% | 99% | Worst | Within 1 m | In bound | Honest | Partly integrated |",
        "|---|---|---|---|---|---|---|---|---|---|",
    ]
    for name, everything in (("Smooth", False), ("Everything", True)):
        found = [outcome(random_request(seed, everything)) for seed in range(first_seed, first_seed + count)]
        errors = np.array([each.error_m for each in found])
        cells = [f"{value:.3f} m" for value in np.percentile(errors, [50, 90, 95, 99, 100])]
        checks = errors <= 1, [within_bound(each, everything) for each in found], [is_honest(each) for each in found]
        cells += [f"{np.mean(check):.1%}" for check in checks]
        lines.append(f"| {name} | {' | '.join(cells)} | {sum(each.integrated for each in found)} |")
    return lines


def main() -> None:
    print(*reference_table(), "", *sweep_table(), sep="\n")


if __name__ == "__main__":
    main()
