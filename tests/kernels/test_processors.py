"""Some sums take another form where the registers are few, so their tests are run again for such a processor."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from asop_service.propagation.analytical.vectors import transform

TESTS = Path(__file__).parents[1]


def test_a_transform_is_a_product_of_matrices():
    random = np.random.default_rng(1)
    matrix, source, out = random.normal(size=(5, 24)), random.normal(size=(5 * 3, 8)), np.empty((24 * 3, 8))
    transform(matrix, source, 3, out)
    assert out.reshape(24, -1) == pytest.approx(matrix.T @ source.reshape(5, -1), abs=1e-13)


def test_portable_kernels_pass_the_same_tests():
    chosen = [
        str(TESTS / "forces/test_gravity.py"),
        f"{__file__}::{test_a_transform_is_a_product_of_matrices.__name__}",
    ]
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *chosen]
    environment = os.environ | {"ASOP_PORTABLE_KERNELS": "1"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout
