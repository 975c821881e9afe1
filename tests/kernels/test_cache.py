"""The kernels' cache and linking, on a small package of the test's own that each step runs in a new process."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import asop_service

CALLEE = """
from asop_service.kernels.jit import formula, kernel

@formula
def scaled(x):
    return {factor} * x

@kernel
def total(values):
    found = 0.0
    for value in values:
        found += scaled(value)
    return found
"""
CALLER = """
from asop_service.callee import total
from asop_service.kernels.jit import kernel

@kernel
def mean(values):
    return total(values) / len(values)
"""
RUN = """
import json, sys
import numpy as np
from asop_service import callee, caller
values = 1 / np.arange(1.0, 1001)
jobs = {"scaled": (callee.scaled, 0.5), "total": (callee.total, values), "mean": (caller.mean, values)}
answers = {name: jobs[name][0](jobs[name][1]) for name in sys.argv[1:]}
print(json.dumps([answers, sum(jobs[name][0].stats.cache_misses.total() for name in answers)]))
"""
HARMONIC_1000 = 7.485470860550345


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "asop_service"
    kernels = Path(asop_service.__file__).parent / "kernels"
    shutil.copytree(kernels, folder / "kernels", ignore=shutil.ignore_patterns("__pycache__"))
    (folder / "__init__.py").touch()
    (folder / "callee.py").write_text(CALLEE.format(factor=2))
    (folder / "caller.py").write_text(CALLER)
    return folder


def run(package, *names):
    """The answers of these functions, called in this order, and how many of them had to be compiled."""
    environment = os.environ | {"ASOP_CACHE_DIR": str(package.parent / "cache")}
    command = [sys.executable, "-B", "-c", RUN, *names]
    done = subprocess.run(command, cwd=package.parent, env=environment, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_a_function_serves_kernels_and_python_with_the_same_bits_compiled_or_loaded(package):
    run(package, "total")
    fresh, compiled = run(package, "mean", "total", "scaled")
    assert compiled == 2
    assert fresh == pytest.approx({"scaled": 1, "total": 2 * HARMONIC_1000, "mean": HARMONIC_1000 / 500}, rel=1e-14)
    assert run(package, "scaled", "total", "mean") == [fresh, 0]


def test_an_edit_to_a_callee_in_another_file_is_seen(package):
    run(package, "mean")
    (package / "callee.py").write_text(CALLEE.format(factor=3))
    assert run(package, "mean") == [{"mean": pytest.approx(3 * HARMONIC_1000 / 1000, rel=1e-14)}, 1]


def test_a_damaged_cache_is_compiled_again(package):
    whole, _ = run(package, "mean")
    for path in (package.parent / "cache").rglob("*.nbc"):
        path.write_bytes(path.read_bytes()[:100])
    assert run(package, "mean") == [whole, 1]
