"""What one worker process takes on at once: a few jobs in threads, a bounded queue, and bounded bytes of requests."""

import threading
from concurrent.futures import ThreadPoolExecutor

from asop_service.api.metrics import Metrics
from asop_service.api.problems import Refusal
from asop_service.api.settings import Settings

_BODIES = 4  # of the largest size, held at once
_SMALL_BYTES = 2**16  # a body this small is let in beside them


def overloaded(reason: str) -> Refusal:
    """The refusal that asks a client to come back."""
    return Refusal(503, "overloaded", f"The service is busy: {reason}. Try again shortly.", {"Retry-After": "1"})


class Capacity:
    """A job holds a place from when its body has arrived until its response has left."""

    def __init__(self, settings: Settings, metrics: Metrics) -> None:
        self.threads = ThreadPoolExecutor(settings.concurrency, "job")
        self._settings, self._metrics = settings, metrics
        self._lock, self.places, self._bytes = threading.Lock(), 0, 0
        metrics.places.set(settings.concurrency + settings.queue_size)

    def check_room(self) -> None:
        """Refuse at once if every place is taken."""
        if self.places >= self._settings.concurrency + self._settings.queue_size:
            raise overloaded(f"its queue of {self._settings.queue_size} (ASOP_QUEUE_SIZE) is full")

    def take_place(self) -> None:
        with self._lock:
            self.check_room()
            self.places += 1
        self._metrics.jobs.inc()

    def leave_place(self) -> None:
        with self._lock:
            self.places -= 1
        self._metrics.jobs.dec()

    def hold_bytes(self, more: int, held: int) -> None:
        """Count more bytes of a body of which some are held already."""
        with self._lock:
            if held + more > _SMALL_BYTES and self._bytes + more > _BODIES * self._settings.max_body_bytes:
                raise overloaded("it holds as many large requests as it can")
            self._bytes += more

    def free_bytes(self, count: int) -> None:
        with self._lock:
            self._bytes -= count
