"""What a fit costs beside a prediction, and how its time and memory grow with the observations."""

import time
import tracemalloc
from collections.abc import Callable, Iterator
from typing import Any

import asop_service as asop
from asop_service.schema.examples import STATE
from asop_service.schema.tracking_examples import REDU

_BODY = {"mass_kg": 420, "drag_area_m2": 1.1, "radiation_area_m2": 4}
_DAY = {"orbit": STATE, "spacecraft": _BODY, "stop": {"days": 1}}


def _observed(types: list[str], step_s: float) -> list[dict[str, Any]]:
    found = asop.passes(_DAY | {"stations": [REDU], "simulate": {"types": types, "step_s": step_s}}).observations
    return [each.model_dump(exclude_none=True) for each in found or ()]


def _least_s(call: Callable[[], object], repeats: int) -> float:
    """Processor time, after one call that loads the kernels and tables."""
    times = []
    for _ in range(repeats + 1):
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return min(times[1:])


def _peak_bytes(call: Callable[[], object]) -> int:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def cost() -> Iterator[str]:
    """A day of one-minute fixes with no first guess, against a prediction of the same rows."""
    fixes = _observed(["position"], 60)
    yield "| Method | Solved for | Fit (ms) | Prediction (ms) | Predictions |"
    yield "|---|---|---|---|---|"
    for method in "analytical", "numerical":
        rows = _DAY | {"step": {"seconds": 60}, "method": method}
        for unknowns in ["orbit"], ["orbit", "drag"], ["orbit", "drag", "radiation"]:
            request = {"observations": fixes, "spacecraft": _BODY, "method": method, "solve_for": unknowns}
            fit_s, one_s = _least_s(lambda r=request: asop.fit(r), 7), _least_s(lambda r=rows: asop.propagate(r), 30)
            yield f"| {method} | {', '.join(unknowns)} | {1e3 * fit_s:.1f} | {1e3 * one_s:.2f} | {fit_s / one_s:.0f} |"


def growth() -> Iterator[str]:
    """The same day, observed ever more often."""
    yield "| Kinds | Observations | Time (s) | µs each | Peak memory (MB) | Bytes each |"
    yield "|---|---|---|---|---|---|"
    for types, step_s in (["position"], 60), (["range", "azimuth_elevation"], 5):
        for factor in 1, 10, 100:
            request = {"observations": _observed(types, step_s / factor), "stations": [REDU], "spacecraft": _BODY}
            count = len(request["observations"])
            time_s, peak = _least_s(lambda r=request: asop.fit(r), 1), _peak_bytes(lambda r=request: asop.fit(r))
            figures = f"{time_s:.2f} | {1e6 * time_s / count:.0f} | {peak / 1e6:.1f} | {peak / count:,.0f}"
            yield f"| {', '.join(types)} | {count:,} | {figures} |"


def main(names: tuple[str, ...] = ()) -> None:
    for table in cost, growth:
        if not names or table.__name__ in names:
            print(*table(), "", sep="\n", flush=True)


if __name__ == "__main__":
    import sys

    main(tuple(sys.argv[1:]))
