"""Many orbits: the gain from a second core, how time grows with size, and the whole catalogue.

    python -m benchmarks.many_orbits [cores] [growth] [catalogue]

Run it on an idle machine. The catalogue takes minutes.
"""

import contextlib
import multiprocessing
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import psutil
import pyarrow.parquet as pq

import asop_service as asop
from asop_service.parallel.pool import ready_workers
from benchmarks.cases import SHARED, load_case

CATALOGUE = SHARED / "data/tle/catalog_2022-08.tle"
_DAY = {"stop": {"days": 1}, "step": {"seconds": 600}}


def _least_s(*jobs: Callable[[], object], clock: Callable[[], float] = time.perf_counter) -> list[float]:
    """The best time of each job, taking them in turn."""
    best = [float("inf")] * len(jobs)
    for _ in range(9):
        for index, job in enumerate(jobs):
            started = clock()
            job()
            best[index] = min(best[index], clock() - started)
    return best


def _batch(request: dict[str, Any], cores: int) -> Callable[[], object]:
    def run() -> None:
        with mock.patch.dict(os.environ, ASOP_CORES=str(cores)):
            results = asop.propagate_batch(request).results
        assert not any(isinstance(entry, asop.BatchError) for entry in results)

    return run


def _one_by_one(request: dict[str, Any]) -> int:
    settings = {name: value for name, value in request.items() if name != "orbits"}
    return len([asop.propagate(settings | {"orbit": orbit}) for orbit in request["orbits"]])


def _in_halves(request: dict[str, Any], pool: Executor) -> Callable[[], object]:
    """Each half of the orbits on its own, with no result sent back."""
    halves = [request | {"orbits": request["orbits"][first::2]} for first in range(2)]
    return lambda: list(pool.map(_one_by_one, halves))


def _shuttles(count: int) -> dict[str, Any]:
    """The reference case's orbit, turned about the pole."""
    request = load_case("shuttle_8x8_drag").asking(at=None, **_DAY)
    orbit = asop.convert({"orbit": request.pop("orbit"), "to": "keplerian"}).orbit.model_dump()
    return request | {"orbits": [orbit | {"raan_deg": 360 * index / count} for index in range(count)]}


def two_cores() -> Iterator[str]:
    """A batch on one core and on two, beside plain threads and the most that the machine gives."""
    sets = random.Random(1).sample(asop.read(CATALOGUE.read_bytes()).orbits, 2000)
    threads, apart = ThreadPoolExecutor(2), ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))
    yield "| A day at 10 minutes | Orbits | One core, s | Two cores | Two plain threads | Two separate programs |"
    yield "|---|---|---|---|---|---|"
    for title, request in {
        "8×8 with drag": _shuttles(1000),
        "Element sets, `analytical`": _DAY | {"orbits": sets[:200], "method": "analytical"},
        "Element sets, `sgp4`": _DAY | {"orbits": sets},
    }.items():
        for _ in range(20):
            _batch(request, 2)()
            if ready_workers():
                break
        halves = _in_halves(request, threads), _in_halves(request, apart)
        one, *others = _least_s(_batch(request, 1), _batch(request, 2), *halves)
        gains = " | ".join(f"{one / each:.2f}×" for each in others)
        yield f"| {title} | {len(request['orbits']):,} | {one:.2f} | {gains} |"
    threads.shutdown()
    apart.shutdown()


def growth() -> Iterator[str]:
    """The usual size and ten times it, on one core."""
    week = load_case("sun_synchronous_8x8").asking(at=None, step=None, stop={"days": 7})
    recommended = {name: value for name, value in week.items() if name != "forces"}

    def single(request: dict[str, Any], **changes: Any) -> Callable[[], object]:
        return lambda: asop.propagate(request | changes)

    def spans(title: str, request: dict[str, Any]) -> Iterator[tuple[str, Callable[[], object], Callable[[], object]]]:
        longer = request | {"stop": {"days": 70}}
        yield f"{title} | 1 day | 10 days", single(request, stop={"days": 1}), single(request, stop={"days": 10})
        yield f"{title} | 7 days | 70 days", single(request), single(longer)
        yield f"{title} | 7 days at 1 m | 70 days at 100 m", single(request), single(longer, tolerance_m=100)

    yield "| Grows | From | To | Usual, ms | Time grows |\n|---|---|---|---|---|"
    for title, usual, larger in (
        *spans("Span, 8×8", week),
        *spans("Span, recommended forces", recommended),
        ("Rows | 10,081 | 100,801", single(week, step={"seconds": 60}), single(week, step={"seconds": 6})),
        ("Orbits | 200 | 2,000", _batch(_shuttles(200), 1), _batch(_shuttles(2000), 1)),
    ):
        small, large = _least_s(usual, larger, clock=time.process_time)
        yield f"| {title} | {1000 * small:.1f} | {large / small:.1f}× |"


def _run_measured(command: list[str]) -> tuple[float, float, float]:
    """The seconds by the clock and of processor time, and the peak resident bytes of all its processes together."""
    started, peak, used_s = time.perf_counter(), 0, {}
    process = psutil.Popen(command, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_info().rss for each in family))
            used_s |= {each.pid: sum(each.cpu_times()[:2]) for each in family}
        time.sleep(0.05)
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} ended with {process.returncode}.")
    return time.perf_counter() - started, sum(used_s.values()), peak


def _not_finite(folder: Path) -> int:
    parts = (pq.read_table(part) for part in folder.glob("*.parquet"))
    return sum(
        int((~np.isfinite(column)).sum()) for part in parts for column in part.columns if column.type == "double"
    )


def catalogue() -> Iterator[str]:
    """Every element set for a day by the analytical method, through the command line."""
    asop.warm_up()
    with tempfile.TemporaryDirectory() as name:
        flags = "--days", "1", "--step-seconds", "60", "--method", "analytical", "--out", name
        clock_s, processor_s, peak = _run_measured(
            [sys.executable, "-m", "asop_service", "propagate", str(CATALOGUE), *flags]
        )
        orbits, bad = pq.read_table(Path(name) / "_orbits").to_pylist(), _not_finite(Path(name))
    figures = {
        "Element sets": f"{len(orbits):,}",
        "Objects": f"{len({orbit['catalog_number'] for orbit in orbits}):,}",
        "Rows": f"{sum(orbit['rows'] for orbit in orbits):,}",
        "Numbers that are not finite": bad,
        "Time": f"{clock_s:.0f} s, with {processor_s:.0f} s of processor time",
        "Peak memory, all processes": f"{peak / 1e6:.0f} MB",
    }
    outcomes = Counter(f"{orbit['status'].capitalize()} {orbit['error_code'] or ''}".strip() for orbit in orbits)
    warnings = Counter(f"Warning `{each['code']}`" for orbit in orbits for each in orbit["warnings"] or ())
    yield "| The catalogue, a day at 60 s | |\n|---|---|"
    yield from (f"| {name} | {value} |" for name, value in (figures | outcomes | warnings).items())


PARTS = {"cores": two_cores, "growth": growth, "catalogue": catalogue}


def main(names: list[str] | None = None) -> None:
    """Print a Markdown table for each part named, or for all."""
    if not CATALOGUE.is_file():
        raise SystemExit(f"The benchmarks need the developers' data folder beside the project; {CATALOGUE} is missing.")
    for name in names or PARTS:
        print(*PARTS[name](), sep="\n", end="\n\n", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
