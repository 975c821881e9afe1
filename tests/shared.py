"""Finds the developers' data folder beside the project. Tests that need it skip where it is absent."""

from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the ../shared data folder is absent")


def shared_files(pattern):
    """The matching files as test parameters, or one skipped parameter."""
    if not SHARED.is_dir():
        return [pytest.param(None, marks=needs_shared)]
    files = sorted(SHARED.glob(pattern))
    assert files, f"nothing in ../shared matches {pattern}"
    return [pytest.param(file, id=file.name) for file in files]
