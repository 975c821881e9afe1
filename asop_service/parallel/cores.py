"""How many cores this process may use."""

import contextlib
import math
import os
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
