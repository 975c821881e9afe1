"""Works through a list in chunks, a bounded number at a time, and gives the answers in order."""

import functools
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Generator, Sequence
from typing import Any, TypeVar

from asop_service.progress import checkpoint

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_MOST_ITEMS = 128  # in a chunk


class Crew(ABC):
    """Whoever runs the chunks of one list. A task is a function of no arguments that can be pickled."""

    chunk_s: float  # how long a chunk should take, for the cost of sending it to be small

    @abstractmethod
    def size(self) -> int:
        """How many tasks can run at once."""

    @abstractmethod
    def submit(self, task: Callable[[], Any]) -> Any:
        """Queue a task, and return a ticket for it."""

    @abstractmethod
    def first_answer(self, tickets: Sequence[Any]) -> Any:
        """Wait for the first of the tickets outstanding, passing checkpoints meanwhile."""

    @abstractmethod
    def abandon(self, tickets: Sequence[Any]) -> None:
        """Stop the work on these tickets."""


def _timed(work: Callable[[Item], Answer], items: Sequence[Item]) -> tuple[float, list[Answer]]:
    started = time.perf_counter()
    answers = [work(item) for item in items]
    return (time.perf_counter() - started) / len(items), answers


def in_order(work: Callable[[Item], Answer], items: Sequence[Item], crew: Crew) -> Generator[Answer, None, None]:
    """`work` of each item. The crew runs only a few chunks ahead of the reader, and stops when the reader does."""
    tickets: deque[Any] = deque()
    sent, done, count = 0, 0, 1
    try:
        while done < len(items):
            lanes = crew.size()
            while sent < len(items) and len(tickets) < 4 * lanes:
                share = max(min(count, (len(items) - sent) // (4 * lanes)), 1)  # the lanes should end together
                tickets.append(crew.submit(functools.partial(_timed, work, items[sent : sent + share])))
                sent += share
            item_s, answers = crew.first_answer(tickets)
            tickets.popleft()
            count = max(min(int(crew.chunk_s / max(item_s, 1e-6)), 4 * len(answers), _MOST_ITEMS), 1)
            done += len(answers)
            checkpoint(done / len(items))
            yield from answers
    finally:
        crew.abandon(tickets)
