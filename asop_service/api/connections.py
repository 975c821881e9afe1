"""Bounds on a connection that uvicorn does not set: the size of a request's head, and the wait for it."""

import asyncio
from typing import Any

from uvicorn.protocols.http.httptools_impl import STATUS_LINE, HttpToolsProtocol

from asop_service.api.problems import Refusal, problem_response

MAX_HEAD_BYTES = 2**16

_LAST_CALL_S = 1.0


class BoundedProtocol(HttpToolsProtocol):
    """A connection that does not bring a whole head within the keep-alive time is closed."""

    _head_bytes: int | None = 0  # None while a body is being read
    _timer: asyncio.TimerHandle

    def connection_made(self, transport: Any) -> None:
        super().connection_made(transport)
        self._timer = self.loop.call_later(self._patience_s(), self._close_if_idle)

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        super().connection_lost(exc)

    def on_response_complete(self) -> None:
        super().on_response_complete()
        self._wait_again()

    def retire(self, within: float) -> None:
        """The next response says that it is the last, and an idle connection is given a moment to ask for one."""
        super().retire(within)
        self._wait_again()

    def _patience_s(self) -> float:
        return _LAST_CALL_S if self.server_state.lame_duck else self.timeout_keep_alive

    def _wait_again(self) -> None:
        self._timer.cancel()
        self._timer = self.loop.call_later(self._patience_s(), self._close_if_idle)

    def _close_if_idle(self) -> None:
        if self.cycle is None or self.cycle.response_complete:
            self.transport.close()

    def data_received(self, data: bytes) -> None:
        if self._head_bytes is not None and self._head_bytes + len(data) > MAX_HEAD_BYTES:
            room = MAX_HEAD_BYTES - self._head_bytes
            self.data_received(data[:room])
            data = data[room:]
            if self._head_bytes == MAX_HEAD_BYTES:
                self._refuse(Refusal(431, "head_too_large", f"The URL and headers are over {MAX_HEAD_BYTES:,} bytes."))
        if not self.transport.is_closing():
            if self._head_bytes is not None:
                self._head_bytes = min(self._head_bytes + len(data), MAX_HEAD_BYTES)
            super().data_received(data)

    def on_headers_complete(self) -> None:
        self._head_bytes = None
        super().on_headers_complete()

    def on_message_complete(self) -> None:
        self._head_bytes = 0
        super().on_message_complete()

    def send_400_response(self, msg: str) -> None:
        self._refuse(Refusal(400, "invalid_http", "The request is not valid HTTP/1.1."))

    def _refuse(self, refusal: Refusal) -> None:
        if not self.transport.is_closing():
            response = problem_response(refusal)
            head = b"".join(b"%b: %b\r\n" % pair for pair in [*response.raw_headers, (b"connection", b"close")])
            self.transport.write(b"%b%b\r\n%b" % (STATUS_LINE[refusal.status], head, bytes(response.body)))
            self.transport.close()
