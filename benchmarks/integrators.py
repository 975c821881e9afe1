"""`numerical` against heyoka, and `residual` against `numerical`: `python -m benchmarks.integrators`."""

import time
import timeit
from collections.abc import Callable
from functools import partial

import numpy as np

import asop_service
from benchmarks.cases import SHARED, Case, load_case

# With the heyoka mode for each. Only its compact mode is meant for a field as large as 36×36.
PEER_CASES = {"shuttle_8x8_drag": False, "station_36x36": True}


def _seconds(run: Callable[[], object], repeat: int = 7) -> float:
    return min(timeit.repeat(run, number=1, repeat=repeat, timer=time.process_time))


def _final(case: Case, method: str, tolerance_m: float) -> np.ndarray:
    return asop_service.propagate(case.asking(method=method, tolerance_m=tolerance_m, step=None)).position_km[-1]


def against_heyoka() -> None:
    """heyoka gets the loosest tolerance that keeps it within a metre, which is what ours is asked for."""
    from benchmarks.peers import heyoka_final_state

    for name, compact in PEER_CASES.items():
        case = load_case(name)
        ours = partial(_final, case, "numerical", 1.0)
        for tolerance in 10.0 ** np.arange(-8, -14, -1):
            peer = heyoka_final_state(case, tolerance, compact)
            if (peer_m := case.final_error_m(peer())) < 1:
                break
        ours_m = case.final_error_m(ours())
        ratio = _seconds(peer, 2) / _seconds(ours)
        print(f"{name}: numerical is {ratio:.1f} times as fast as heyoka; errors {ours_m:.4f} m and {peer_m:.4f} m")


def residual_against_cowell() -> None:
    print(f"{'at tolerance_m 0.01':28}{'numerical, mm':>15}{'residual, mm':>15}{'time ratio':>12}")
    for path in sorted(SHARED.glob("reference/*.json")):
        case = load_case(path.stem)
        errors, seconds = [], []
        for method in ("numerical", "residual"):
            rows = asop_service.propagate(case.asking(method=method, tolerance_m=0.01)).position_km
            errors.append(1e6 * np.linalg.norm(rows - case.position_km, axis=1).max())
            seconds.append(_seconds(partial(_final, case, method, 0.01), 3))
        print(f"{case.name:28}{errors[0]:15.2f}{errors[1]:15.2f}{seconds[1] / seconds[0]:12.1f}")


if __name__ == "__main__":
    residual_against_cowell()
    against_heyoka()
