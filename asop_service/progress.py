"""Lets the caller watch or stop long work without the work knowing who called it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Watcher = Callable[[float | None], None]

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    """Call `watcher` at every checkpoint inside the block. It stops the work by raising."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def checkpoint(fraction_done: float | None = None) -> None:
    """Mark a place where work may be stopped. Long loops come here several times a second."""
    watcher = _watcher.get()
    if watcher is not None:
        watcher(fraction_done)
