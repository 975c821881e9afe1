"""`numerical` against heyoka, and `residual` against `numerical`: `python -m benchmarks.integrators`."""

from functools import partial

import numpy as np

import asop_service
from benchmarks.cases import SHARED, Case, load_case
from benchmarks.timing import best_times

# With the heyoka mode for each. Only its compact mode is meant for a field as large as 36×36.
PEER_CASES = {"shuttle_8x8_drag": False, "station_36x36": True}


def _final(case: Case, method: str, tolerance_m: float) -> np.ndarray:
    return asop_service.propagate(case.asking(method=method, tolerance_m=tolerance_m, step=None)).position_km[-1]


def against_heyoka() -> None:
    """Ours at its default tolerance; heyoka at the loosest that is within a metre, and that is as good as ours."""
    from benchmarks.peers import heyoka_final_state

    for name, compact in PEER_CASES.items():
        case = load_case(name)
        ours = partial(_final, case, "numerical", 1.0)
        ours_m = case.final_error_m(ours())
        goals_m = [1.0, ours_m]
        for tolerance in 10.0 ** np.arange(-8, -16, -1):
            peer = heyoka_final_state(case, tolerance, compact)
            if (peer_m := case.final_error_m(peer())) <= goals_m[0]:
                ratio = np.divide(*best_times(peer, ours))
                print(f"{name}: numerical ({ours_m:.4f} m) is {ratio:.1f} times as fast as heyoka ({peer_m:.4f} m)")
                if not (goals_m := [each for each in goals_m if each < peer_m]):
                    break


def residual_against_cowell() -> None:
    print(f"{'at tolerance_m 0.01':28}{'numerical, mm':>15}{'residual, mm':>15}{'time ratio':>12}")
    for path in sorted(SHARED.glob("reference/*.json")):
        case = load_case(path.stem)
        errors = []
        for method in ("numerical", "residual"):
            rows = asop_service.propagate(case.asking(method=method, tolerance_m=0.01)).position_km
            errors.append(1e6 * np.linalg.norm(rows - case.position_km, axis=1).max())
        calls = (partial(_final, case, method, 0.01) for method in ("residual", "numerical"))
        ratio = np.divide(*best_times(*calls, seconds=0.3))
        print(f"{case.name:28}{errors[0]:15.2f}{errors[1]:15.2f}{ratio:12.1f}")


if __name__ == "__main__":
    residual_against_cowell()
    against_heyoka()
