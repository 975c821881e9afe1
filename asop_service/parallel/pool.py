"""The cores of this machine: the calling thread, and a lasting pool of worker processes for the others.

It is for work that holds the GIL, such as making a whole result for each orbit of a batch. multiprocessing would not
do, since it either forks a process that has threads or runs the user's script again. The caller never waits for a
worker to start, and does any task that a worker fails, so the workers bear only on the time taken.
"""

import atexit
import contextlib
import functools
import logging
import os
import pickle
import subprocess
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from asop_service.parallel.cores import python_command, usable_cores
from asop_service.parallel.sharing import Executor, run_here
from asop_service.parallel.worker import FAILED, STOP, receive, send
from asop_service.progress import checkpoint

_IDLE_S = 300.0  # after which a worker ends
_RETRY_S = 60.0  # after a worker fails to start
_WORTH_A_WORKER_S = 0.02  # of work so far
_POLL_S = 0.05
_WORKER = "asop_service.parallel.worker"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_LOST = OSError, EOFError, ValueError
_UNSENDABLE = pickle.PicklingError, TypeError, AttributeError, RecursionError


class _Worker:
    def __init__(self) -> None:
        self.process = subprocess.Popen(
            python_command(_WORKER) or [],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            start_new_session=True,  # Ctrl-C is the parent's to handle
        )
        assert self.process.stdin and self.process.stdout
        self.tasks, self.replies = self.process.stdin, self.process.stdout
        self.writing, self.sent = threading.Lock(), 0
        with contextlib.suppress(ImportError, AttributeError, OSError):
            import fcntl

            fcntl.fcntl(self.replies, fcntl.F_SETPIPE_SZ, 2**20)  # each read must wait for the GIL

    def give(self, message: bytes) -> int:
        """Send a task, and return its number."""
        send(self.tasks, message)
        self.sent += 1
        return self.sent

    def end(self) -> None:
        self.process.kill()
        self.process.wait()
        for pipe in self.tasks, self.replies:
            with contextlib.suppress(OSError):
                pipe.close()


@dataclass(eq=False, slots=True)
class _Future:
    """It is in the pool's queue, or `taken`; if neither, it is left for the caller."""

    task: Callable[[], Any]
    taken: bool = False
    done: bool = False
    answer: Any = None
    worker: _Worker | None = None
    number: int = 0  # among that worker's tasks, once it is sent
    cancelled: bool = False


class _Pool:
    """A thread tends each worker. `changed` guards the queue, the counts and the state of the futures."""

    def __init__(self) -> None:
        self.changed = threading.Condition()
        self.queue: deque[_Future] = deque()
        self.workers: set[_Worker] = set()
        self.spawned = self.ready = 0
        self._retry_at = 0.0 if python_command(_WORKER) else float("inf")
        self._owner = os.getpid()
        atexit.register(self.close)

    def close(self) -> None:
        self._retry_at = float("inf")
        for worker in list(self.workers) if os.getpid() == self._owner else ():
            worker.process.kill()
            worker.process.wait()

    def spawn(self, wanted: int, prepare: Callable[[], object]) -> None:
        with self.changed:
            while self.spawned < wanted and time.monotonic() >= self._retry_at:
                self.spawned += 1
                threading.Thread(target=self._tend, args=(prepare,), name="asop-worker", daemon=True).start()

    def _tend(self, prepare: Callable[[], object]) -> None:
        worker, ready, held = None, False, deque[_Future]()
        try:
            worker = _Worker()
            self.workers.add(worker)
            worker.give(pickle.dumps(prepare))
            ready = receive(worker.replies) != FAILED
            with self.changed:
                self.ready += ready
            while ready and self._fill(worker, held):
                self._collect(worker, held)
        except _LOST:
            pass
        finally:
            if worker is not None:
                self.workers.discard(worker)
                worker.end()
            for future in held:
                self._release(future)
            with self.changed:
                self.spawned, self.ready = self.spawned - 1, self.ready - ready
                if not ready and time.monotonic() >= self._retry_at:
                    self._retry_at = time.monotonic() + _RETRY_S
                    logging.getLogger(__name__).warning("A worker process did not start, so fewer cores are in use.")

    def _next(self, busy: bool) -> _Future | None:
        """A busy worker takes a task only if that leaves one for every other core. An idle one waits for any."""
        with self.changed:
            if busy and len(self.queue) <= self.ready:
                return None
            if not self.changed.wait_for(lambda: self.queue, _IDLE_S):
                return None
            self.queue[0].taken = True
            return self.queue.popleft()

    def _fill(self, worker: _Worker, held: deque[_Future]) -> bool:
        """Send a second task ahead, so that the worker need not wait while its last answer is read."""
        while len(held) < 2 and (future := self._next(bool(held))):
            held.append(future)
            with contextlib.suppress(*_UNSENDABLE):
                message = pickle.dumps(future.task, pickle.HIGHEST_PROTOCOL)
                with worker.writing:
                    future.worker = worker  # first, so that `cancel` finds it or is seen here
                    future.number = 0 if future.cancelled else worker.give(message)
            if not future.number:
                self._release(held.pop())
        return bool(held)

    def _collect(self, worker: _Worker, held: deque[_Future]) -> None:
        with contextlib.suppress(*_UNSENDABLE):
            if (reply := receive(worker.replies)) != FAILED:
                held[0].answer, held[0].done = pickle.loads(reply), True
        self._release(held.popleft())

    def _release(self, future: _Future) -> None:
        with self.changed:
            future.worker, future.taken = None, future.done
            self.changed.notify_all()


_pool = functools.cache(_Pool)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def ready_workers() -> list[int]:
    """The process ids of the workers, once all that were spawned have started."""
    pool = _pool()
    return [worker.process.pid for worker in list(pool.workers)] if pool.ready == pool.spawned else []


class ProcessExecutor(Executor):
    """`prepare` runs in each new worker before it is given tasks, to load what they need."""

    chunk_s = 0.04

    def __init__(self, prepare: Callable[[], object]) -> None:
        self._prepare, self._cores, self._pool, self._started = prepare, usable_cores(), _pool(), time.monotonic()

    def size(self) -> int:
        return self._cores

    def submit(self, task: Callable[[], Any]) -> _Future:
        future = _Future(task)
        if self._cores > 1:
            with self._pool.changed:
                self._pool.queue.append(future)
                self._pool.changed.notify_all()
        return future

    def first_result(self, futures: Sequence[_Future]) -> Any:
        while not futures[0].done:
            with self._pool.changed:
                mine = next((future for future in futures if not future.taken), None)
                if mine is not None:
                    self._withdraw(mine)
                elif not futures[0].done:
                    self._pool.changed.wait(_POLL_S)
            if mine is not None:
                mine.answer, mine.done = run_here(mine.task, self._spawn), True
            self._spawn()
            checkpoint()
        return futures[0].answer

    def cancel(self, futures: Sequence[_Future]) -> None:
        with self._pool.changed:
            for future in futures:
                future.cancelled = True
                self._withdraw(future)
        for future in reversed(futures):  # or a worker would go on to the task sent ahead
            if worker := future.worker:
                with worker.writing, contextlib.suppress(*_LOST):
                    send(worker.tasks, b"%b%d" % (STOP, future.number))

    def _withdraw(self, future: _Future) -> None:
        future.taken = True
        with contextlib.suppress(ValueError):
            self._pool.queue.remove(future)

    def _spawn(self) -> None:
        if self._pool.spawned < self._cores - 1:
            earned = int((time.monotonic() - self._started) / _WORTH_A_WORKER_S)
            self._pool.spawn(min(self._cores - 1, earned, len(self._pool.queue)), self._prepare)
