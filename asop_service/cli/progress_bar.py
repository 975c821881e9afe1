"""A progress bar on standard error, for work that turns out to be long."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from asop_service.progress import watched_by

QUIET_S = 0.5


@contextmanager
def progress_bar(title: str) -> Iterator[None]:
    """Follow the checkpoints of the work inside the block. The bar shows only in a terminal, and then goes."""
    if not sys.stderr.isatty():
        yield
        return
    columns = TextColumn(title), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task, shows_at = bar.add_task(title, total=None), time.monotonic() + QUIET_S

    def watch(fraction_done: float | None) -> None:
        if time.monotonic() < shows_at:
            return
        if fraction_done is not None:
            bar.update(task, total=1.0, completed=min(fraction_done, 0.999))
        if not bar.live.is_started:
            bar.start()

    try:
        with watched_by(watch):
            yield
    finally:
        if bar.live.is_started:
            bar.stop()
