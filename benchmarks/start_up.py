"""The wait for a first answer, beside the last release's: each run is a new process, and they take turns.

The best time of each side counts. The release is unpacked from git, unless ASOP_RELEASE names its folder.
"""

import functools
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from benchmarks.release import RELEASE, ROOT, release_in

_ROUNDS, _COLD_ROUNDS = 7, 3
_FIRST_CALL = """
import asop_service as asop
vectors = {"position_km": [4000, 5000, 2400], "velocity_km_s": [-4.9, 1.4, 5.7]}
state = {"type": "cartesian", "epoch": "2024-03-01", **vectors}
asop.propagate({"orbit": state, "stop": {"days": 7}, "step": {"seconds": 60}})
"""
_ORBIT = str(ROOT / "tests/inputs/state.json")
_WARM = {
    "The same, with the kernels cached": ["-c", _FIRST_CALL],
    "`asop propagate`, a day": ["-m", "asop_service", "propagate", _ORBIT, "--days", "1"],
    "`asop convert`": ["-m", "asop_service", "convert", _ORBIT, "--to", "keplerian"],
    "`asop data status`": ["-m", "asop_service", "data", "status"],
}


def _seconds(source: Path, scratch: Path, arguments: list[str]) -> float:
    """Python's bytecode is kept, as it is in any installation."""
    kernels = scratch / "kernels" / source.name
    folders = {"PYTHONPATH": source, "PYTHONPYCACHEPREFIX": scratch / "bytecode", "ASOP_CACHE_DIR": kernels}
    environment = os.environ | {name: str(path) for name, path in folders.items()} | {"PYTHONDONTWRITEBYTECODE": ""}
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], cwd=source, env=environment, capture_output=True, check=True)
    return time.perf_counter() - start


def _cold_seconds(source: Path, scratch: Path) -> float:
    shutil.rmtree(scratch / "kernels" / source.name, ignore_errors=True)
    return _seconds(source, scratch, ["-c", _FIRST_CALL])


def _best(seconds: Callable[[Path], float], sources: Sequence[Path], rounds: int) -> list[float]:
    return [min(own) for own in zip(*([seconds(each) for each in sources] for _ in range(rounds)), strict=True)]


def _row(work: str, ours_s: float, release_s: float) -> None:
    print(f"| {work} | {ours_s:.3g} s | {release_s:.3g} s | **{ours_s / release_s:.2f}** |")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        sources = ROOT, release_in(scratch)
        for source in sources:
            _seconds(source, scratch, ["-c", "import asop_service.library"])
        print(f"| Work, in a new process | Ours | {RELEASE} | Ours over that |\n|---|---|---|---|")
        _row("A first call, from source", *_best(lambda source: _cold_seconds(source, scratch), sources, _COLD_ROUNDS))
        for work, arguments in _WARM.items():
            _row(work, *_best(functools.partial(_seconds, scratch=scratch, arguments=arguments), sources, _ROUNDS))


if __name__ == "__main__":
    main()
