"""Logs as one JSON object a line, on standard error."""

import contextlib
import datetime
import json
import logging
import os
import queue
import threading
import time
from contextvars import ContextVar

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

_MOST_WAITING = 10_000  # lines
_GATHER_S, _LAST_WAIT_S = 0.05, 2.0
_WHOLE_BYTES = 4096  # a pipe keeps a write this long apart from other workers'


class JsonFormatter(logging.Formatter):
    """A record's `fields` join the line. Everything but printable ASCII is escaped."""

    def format(self, record: logging.LogRecord) -> str:
        moment = datetime.datetime.fromtimestamp(record.created, datetime.UTC)
        line = {
            "time": moment.isoformat(timespec="milliseconds").replace("+00:00", "Z"),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
            "pid": record.process,
            "request_id": request_id.get(),
            **getattr(record, "fields", {}),
            "traceback": self.formatException(record.exc_info) if record.exc_info else None,
        }
        return json.dumps({name: value for name, value in line.items() if value is not None})


class _Writer(logging.Handler):
    """Writes from a thread of its own, and drops lines rather than let a stalled reader stall the service."""

    def __init__(self) -> None:
        super().__init__()
        self._lines: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._write, name="log", daemon=True)
        self._thread.start()

    def emit(self, record: logging.LogRecord) -> None:
        if self._lines.qsize() < _MOST_WAITING:
            self._lines.put(self.format(record))

    def close(self) -> None:
        self._lines.put("")
        self._thread.join(_LAST_WAIT_S)
        super().close()

    def _write(self) -> None:
        """Lines are gathered for a moment, since each write takes the GIL from the event loop."""
        text = ""
        while line := self._lines.get():
            if not text and self._lines.empty():
                time.sleep(_GATHER_S)
            if len(text) + len(line) >= _WHOLE_BYTES:
                _put(text)
                text = ""
            text += f"{line}\n"
            if self._lines.empty():
                _put(text)
                text = ""
        _put(text)


def _put(text: str) -> None:
    rest = text.encode()
    with contextlib.suppress(OSError):
        while rest:
            rest = rest[os.write(2, rest) :]


def log_as_json(level: str) -> None:
    """Take over this process's logging and warnings. Other libraries are heard from `warning` up."""
    writer = _Writer()
    writer.setFormatter(JsonFormatter())
    writer.setLevel(level.upper())
    logging.basicConfig(handlers=[writer], level=logging.WARNING, force=True)
    logging.getLogger("asop_service").setLevel(level.upper())
    logging.captureWarnings(True)
