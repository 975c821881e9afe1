"""While one process compiles `attempt_segment`, another fills the cache with its last callee and with the rows' kernel.

Nothing waits for the other process: what it has not yet kept is compiled here as usual.
"""

import contextlib
import pickle
import subprocess
import sys
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np

from asop_service.errors import AsopError
from asop_service.kernels.jit import address_of, compile_for_kernels
from asop_service.parallel.cores import python_command, usable_cores
from asop_service.propagation.analytical.averaging import AveragedSeries
from asop_service.propagation.analytical.budget import Errors
from asop_service.propagation.analytical.equations import Axes
from asop_service.propagation.analytical.estimates import Strain
from asop_service.propagation.analytical.grid import Grid
from asop_service.propagation.analytical.plan import Shape
from asop_service.propagation.analytical.rows import rows_from_path
from asop_service.propagation.analytical.series import Averaged
from asop_service.propagation.analytical.sweeps import Goal, sweep
from asop_service.propagation.analytical.terms import Terms
from asop_service.propagation.trajectory import States

_LINE, _ROWS = np.empty(1), np.empty((1, 1))


def _like(kind: Any, *first: Any, rest: Any = 0.0) -> Any:
    return kind(*first, *[rest] * (len(kind._fields) - len(first)))


def main() -> None:
    """The other process, which is sent the Numba types of `attempt_segment`'s arguments."""
    forces, line, _, _, segment, work = pickle.load(sys.stdin.buffer)
    grid, series = _like(Grid, _LINE, rest=_ROWS), _like(AveragedSeries, 0.0, rest=_ROWS)
    averaged = _like(Averaged, grid, series, Terms(0.0, 0.0, 0, 0, 0, _ROWS))
    strain, goal = _like(Strain, _like(Shape))._replace(weather=False), Goal(0.0, 0, _like(Errors), 0.0, 0)
    compile_for_kernels(sweep, (forces, *map(numba.typeof, (_like(Axes), averaged, strain, goal)), segment, work))
    address_of(rows_from_path, (segment, line, line, work, numba.typeof(States(_ROWS, _ROWS, _LINE))))


@contextlib.contextmanager
def compiling_ahead(types: tuple[Any, ...]) -> Iterator[None]:
    """The other process ends with the block. There is none without a second core."""
    with contextlib.ExitStack() as ending:
        with contextlib.suppress(OSError, AsopError):
            if usable_cores() > 1 and (command := python_command(__name__)):
                unheard = subprocess.DEVNULL
                other = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=unheard, stderr=unheard)
                ending.callback(other.wait)
                ending.callback(other.kill)
                assert other.stdin
                with other.stdin:
                    pickle.dump(types, other.stdin)
        yield
