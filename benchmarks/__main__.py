"""Runs the benchmarks named, or `all`; by default the speed table and its picture.

What each prints is also written to build/benchmarks/. Run them on an idle machine.
"""

import os
import subprocess
import sys
from pathlib import Path

DEFAULT = ("speed", "tradeoff")
OTHERS = (
    "accuracy",
    "tolerance",
    "rough_starts",
    "light_debris",
    "vectorisation",
    "integrators",
    "interpolation",
    "recommended",
    "throughput",
    "many_orbits",
    "catalogue",
    "calibration",
    "catalogue_loading",
    "conjunctions",
    "screening",
    "screening_week",
    "screening_forces",
    "partials",
    "burns",
    "lifetime",
    "real_flight",
    "fitting",
    "polynomials",
    "many_arcs",
    "small_forces",
    "laser_arcs",
    "doppler",
    "load",
    "start_up",
    "fuzzing",
)

_ROOT = Path(__file__).resolve().parents[1]
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "ASTROZ_THREADS"), "1")


def run(name: str) -> None:
    """One benchmark, in a process of its own so that none warms or clutters another's."""
    record = _ROOT / "build" / "benchmarks" / f"{name}.md"
    record.parent.mkdir(parents=True, exist_ok=True)
    print(f"\n## {name}\n", flush=True)
    command = [sys.executable, "-u", "-m", f"benchmarks.{name}"]
    with (
        subprocess.Popen(command, cwd=_ROOT, env=os.environ | _ONE_THREAD, stdout=subprocess.PIPE, text=True) as child,
        record.open("w", encoding="utf-8") as out,
    ):
        for line in child.stdout or ():
            print(line, end="", flush=True)
            out.write(line)
    if child.returncode:
        raise SystemExit(child.returncode)


def main(names: list[str]) -> None:
    known = (*DEFAULT, *OTHERS)
    if unknown := set(names) - {*known, "all"}:
        raise SystemExit(f"No benchmark is called {', '.join(sorted(unknown))}. Choose from all, {', '.join(known)}.")
    for name in known if "all" in names else names or DEFAULT:
        run(name)


main(sys.argv[1:])
