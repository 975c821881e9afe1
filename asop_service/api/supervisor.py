"""The first process of `asop serve`. It listens, keeps the workers running, and passes on the signal to stop."""

import contextlib
import logging
import multiprocessing
import os
import signal
import socket
import tempfile
import time
from collections.abc import Iterator
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess

from prometheus_client.multiprocess import mark_process_dead

from asop_service.api.logs import log_as_json
from asop_service.api.settings import read_settings
from asop_service.errors import AsopError

# Jobs are the unit of parallel work. The allocator keeps a few megabytes between them, to save faulting pages in.
_WORKER_ENVIRONMENT = {
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    "MALLOC_ARENA_MAX": "2",
    "MALLOC_MMAP_THRESHOLD_": str(2**23),
    "MALLOC_TRIM_THRESHOLD_": str(2**25),
}
_METRICS_FOLDER = "PROMETHEUS_MULTIPROC_DIR"
_MOST_FAILED_STARTS = 5
_START_S = 30.0
_POLL_S = 0.1
_log = logging.getLogger(__name__)


def _listen(host: str, port: int, patience_s: float) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048, dualstack_ipv6=host == "::")
    except (OSError, ValueError) as error:
        detail = f"Cannot listen on {host} port {port}: {error}. Choose another --host or --port."
        raise AsopError("cannot_listen", detail) from None
    if hasattr(socket, "TCP_USER_TIMEOUT"):  # drops a client that has stopped reading
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, int(1000 * patience_s))
    return listener


@contextlib.contextmanager
def _shared_metrics(workers: int) -> Iterator[None]:
    """A folder in which the workers keep their metrics. One worker can do without."""
    with contextlib.ExitStack() as cleanup:
        try:
            folder = tempfile.TemporaryDirectory(prefix="asop-metrics-", dir=os.environ.pop(_METRICS_FOLDER, None))
            os.environ[_METRICS_FOLDER] = cleanup.enter_context(folder)
        except OSError:
            if workers > 1:
                detail = "Several workers need a writable folder for their metrics. Mount /tmp, or set TMPDIR."
                raise AsopError("invalid_setting", detail) from None
        yield


def _work(listener: socket.socket) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # until it is serving, the supervisor's SIGTERM ends it quietly
    from asop_service.api.worker import run_worker

    run_worker(listener)


class _Workers:
    def __init__(self, listener: socket.socket) -> None:
        self._listener, self._signals, self._failed_starts = listener, list[int](), 0
        self._started: dict[BaseProcess, float] = {}
        for number in signal.SIGINT, signal.SIGTERM:
            signal.signal(number, lambda number, _: self._signals.append(number))

    def keep(self, count: int) -> None:
        """Run this many until a signal comes."""
        spawning = multiprocessing.get_context("spawn")
        while not self._signals:
            while len(self._started) < count:
                worker: BaseProcess = spawning.Process(target=_work, args=(self._listener,))
                worker.start()
                self._started[worker] = time.monotonic()
            for worker, age_s in self._ended():
                _log.warning("Worker %d ended with status %d.", worker.pid, worker.exitcode)
                failed = (worker.exitcode or 0) > 0 and age_s < _START_S
                self._failed_starts = self._failed_starts + 1 if failed else 0
            if self._failed_starts >= _MOST_FAILED_STARTS:
                raise AsopError("cannot_start", "The workers keep failing as they start. The log has the cause.")

    def drain(self) -> None:
        """Let them finish what they have accepted, unless Ctrl-C comes again."""
        _log.info("Stopping, once the requests in hand are answered.")
        self._listener.close()
        for worker in self._started:
            worker.terminate()
        while self._started:
            for worker in self._started if signal.SIGINT in self._signals[1:] else ():
                worker.kill()
            self._ended()

    def _ended(self) -> list[tuple[BaseProcess, float]]:
        wait([worker.sentinel for worker in self._started], _POLL_S)
        ended = [worker for worker in self._started if not worker.is_alive()]
        for worker in ended if _METRICS_FOLDER in os.environ else ():
            mark_process_dead(worker.pid)
        return [(worker, time.monotonic() - self._started.pop(worker)) for worker in ended]


def serve(host: str, port: int, workers: int) -> None:
    """Run the service until SIGTERM or Ctrl-C. Port 0 takes a free one, which the log names."""
    settings = read_settings()
    for name, value in _WORKER_ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    with _listen(host, port, settings.client_timeout_s) as listener, _shared_metrics(workers):
        log_as_json(settings.log_level)
        crew, url = _Workers(listener), f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        _log.info("Listening on %s", url, extra={"fields": {"url": url, "workers": workers}})
        try:
            crew.keep(workers)
        finally:
            crew.drain()
