"""The whole catalogue to Parquet, a day at 60 s by `analytical` at 1 m: on two cores, on one, and by the last release.

    python -m benchmarks.catalogue [EVERY]

They take turns, and the best time of each counts. It takes minutes and 3 GB of disk.
EVERY takes only one set in so many.
"""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import pyarrow.parquet as pq

from benchmarks.cases import catalogue_lines
from benchmarks.release import RELEASE, ROOT, release_in

_FLAGS = "--days", "1", "--step-seconds", "60", "--method", "analytical"
_TO_WARM = 200  # sets
_ROUNDS = 3


class Cost(NamedTuple):
    clock_s: float
    processor_s: float
    peak_bytes: float  # resident, of all its processes together


def _run(source: Path, cores: int, file: Path, out: Path) -> Cost:
    shutil.rmtree(out, ignore_errors=True)
    command = [sys.executable, "-m", "asop_service", "propagate", str(file), *_FLAGS, "--out", str(out)]
    environment = os.environ | {"PYTHONPATH": str(source), "ASOP_CORES": str(cores)}
    started, peak, used_s = time.perf_counter(), 0, {}
    process = psutil.Popen(command, cwd=source, env=environment, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_info().rss for each in family))
            used_s |= {each.pid: sum(each.cpu_times()[:2]) for each in family}
        time.sleep(0.1)
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} ended with {process.returncode}.")
    return Cost(time.perf_counter() - started, sum(used_s.values()), peak)


def _contents(folder: Path) -> dict[str, str]:
    orbits, parts = pq.read_table(folder / "_orbits").to_pylist(), map(pq.read_table, folder.glob("*.parquet"))
    bad = sum(int((~np.isfinite(each)).sum()) for part in parts for each in part.columns if each.type == "double")
    counts = {"Element sets": len(orbits), "Rows": sum(each["rows"] for each in orbits), "Numbers not finite": bad}
    counts |= Counter(f"{each['status'].capitalize()} {each['error_code'] or ''}".strip() for each in orbits)
    counts |= Counter(f"Warning `{warning['code']}`" for each in orbits for warning in each["warnings"] or ())
    return {name: f"{count:,}" for name, count in counts.items()}


def main(every: int = 1) -> None:
    lines = ["\n".join(each) for each in catalogue_lines()]
    with tempfile.TemporaryDirectory() as name:
        whole, few, out, earlier = (
            *(Path(name) / each for each in ("all.tle", "few.tle", "out")),
            release_in(Path(name)),
        )
        whole.write_text("\n".join(lines[::every]))
        few.write_text("\n".join(lines[:: len(lines) // _TO_WARM]))
        for source in earlier, ROOT:
            _run(source, 1, few, out)
        runs = {"Two cores": (ROOT, 2), "One core": (ROOT, 1), f"{RELEASE}, two cores": (earlier, 2)}
        costs: dict[str, list[Cost]] = {title: [] for title in runs}
        for title in [*reversed(runs)] * _ROUNDS:
            costs[title].append(_run(*runs[title], whole, out))
        contents, first_s = _contents(out), min(costs["Two cores"]).clock_s
    print("| Run | Time | Processor time | Peak memory | Its time over the first |\n|---|---|---|---|---|")
    for title, own in costs.items():
        (clock_s, processor_s, _), peak = min(own), max(each.peak_bytes for each in own)
        print(
            f"| {title} | {clock_s:.1f} s | {processor_s:.1f} s | {peak / 1e6:.0f} MB | **{clock_s / first_s:.2f}×** |"
        )
    print("\n| In the folder | |\n|---|---|", *(f"| {name} | {value} |" for name, value in contents.items()), sep="\n")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
