"""How many cores this process may use, and how to start Python on another."""

import contextlib
import math
import os
import sys
from pathlib import Path

from asop_service.errors import AsopError

_QUOTA = Path("/sys/fs/cgroup/cpu.max")


def usable_cores() -> int:
    """$ASOP_CORES, or else the cores that the process is allowed, within its container's quota."""
    if setting := os.environ.get("ASOP_CORES", "").strip():
        if not setting.isdecimal() or int(setting) < 1:
            raise AsopError("invalid_setting", f"ASOP_CORES is {setting[:40]!r}; it must be a whole number from 1.")
        return int(setting)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with contextlib.suppress(OSError, ValueError):
        quota, period = map(int, _QUOTA.read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


def python_command(module: str) -> list[str] | None:
    """The command that runs a module's `main` with this process's import path; None in a frozen program."""
    if getattr(sys, "frozen", False) or not sys.executable:
        return None
    boot = f"import sys; sys.path[:] = sys.argv[1:]; from {module} import main; main()"
    return [sys.executable, "-P", "-c", boot, *map(str, sys.path)]
