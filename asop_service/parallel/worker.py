"""A worker process, and the messages that it exchanges with its parent over a pair of pipes.

The parent sends a pickled task, and may follow it with STOP. The worker replies with the pickled answer, or with
FAILED. It ends as soon as its parent does.
"""

import os
import pickle
import queue
import sys
import threading
from typing import IO

from asop_service.progress import watched_by

STOP = FAILED = b""


class Stopped(BaseException):
    """Unwinds a task that is no longer wanted, past any handler for the task's own errors."""


def send(pipe: IO[bytes], message: bytes) -> None:
    """Write one message."""
    pipe.write(len(message).to_bytes(8, "little"))
    pipe.write(message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes:
    """Read one message. Raises EOFError if the other process has gone."""
    head = pipe.read(8)
    size = int.from_bytes(head, "little")
    message = pipe.read(size)
    if len(head) < 8 or len(message) < size:
        raise EOFError
    return message


def _listen(tasks: "queue.SimpleQueue[bytes]", stop: threading.Event) -> None:
    try:
        while True:
            if (message := receive(sys.stdin.buffer)) == STOP:
                stop.set()
            else:
                stop.clear()
                tasks.put(message)
    finally:
        os._exit(0)


def main() -> None:
    """Run tasks until the parent closes standard input."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a task prints must stay out of the replies
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    stop = threading.Event()
    threading.Thread(target=_listen, args=(tasks, stop), daemon=True).start()

    def watch(fraction_done: float | None) -> None:
        if stop.is_set():
            raise Stopped

    with watched_by(watch):
        while True:
            try:
                reply = pickle.dumps(pickle.loads(tasks.get())(), pickle.HIGHEST_PROTOCOL)
            except (Exception, Stopped):  # the parent runs the task itself, and meets any error there
                reply = FAILED
            try:
                send(replies, reply)
            except OSError:
                os._exit(0)
