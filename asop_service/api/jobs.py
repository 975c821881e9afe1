"""Runs a job for a route. Parsing, computing and writing all happen off the event loop, within the limits."""

import asyncio
import contextlib
import contextvars
import math
import threading
import time
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import Future
from typing import Any

from fastapi import Request, Response
from starlette.requests import ClientDisconnect
from starlette.types import Message, Receive, Scope, Send

from asop_service.api.capacity import Capacity, overloaded
from asop_service.api.problems import Refusal
from asop_service.api.settings import Settings
from asop_service.errors import AsopError
from asop_service.limits import limited_by
from asop_service.progress import watched_by
from asop_service.schema.base import Model
from asop_service.schema.documents import read_json
from asop_service.schema.json_writing import json_buffer

_PIECE_BYTES = 2**21  # the most that waits in a connection's buffer
_SLICE_S, _LONGEST_WAIT_S = 0.005, 0.1


class _Courtesy(threading.local):
    """Job threads would leave a busy event loop little of the GIL, so each often waits for it to come round."""

    _next = 0.0

    def begin_slice(self) -> None:
        self._next = time.monotonic() + _SLICE_S

    def give_way(self, loop: asyncio.AbstractEventLoop) -> None:
        if time.monotonic() > self._next:
            loop.call_soon_threadsafe((round_done := threading.Event()).set)
            round_done.wait(_LONGEST_WAIT_S)
            self.begin_slice()


_courtesy = _Courtesy()


class Halted(BaseException):
    """Unwinds a job that must stop, past any handler for the job's own errors."""

    def __init__(self, reason: Exception) -> None:
        self.reason = reason


class Streamed(Response):
    """A response that is written as it is sent, in the job's thread."""

    def __init__(self, pieces: Generator[bytes, None, None], headers: Mapping[str, str], media_type: str) -> None:
        self.pieces, self.status_code, self.media_type = pieces, 200, media_type
        self.init_headers(headers)


class _Job(Response):
    """The whole exchange, from the first byte of the request's body to the last of the response."""

    def __init__(self, http: Request, work: Callable[[bytes], Response]) -> None:
        self.background, self._http, self._work = None, http, work
        self._settings: Settings = http.app.state.settings
        self._capacity: Capacity = http.app.state.capacity
        self._held_bytes, self._gone, self._deadline = 0, False, math.inf
        self._chunks: list[bytes] = []
        self._loop = asyncio.get_running_loop()
        self._turn: Future[Response | None] = Future()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with contextlib.ExitStack() as cleanup:
            cleanup.callback(lambda: self._capacity.free_bytes(self._held_bytes))
            cleanup.callback(self._chunks.clear)  # a job that gives up stays in the threads' queue for a while
            await self._read_body()
            self._capacity.take_place()
            cleanup.callback(self._capacity.leave_place)
            cleanup.callback(asyncio.create_task(self._listen(receive)).cancel)
            cleanup.callback(self._abandon)
            if (response := await self._take_turn(send)) is not None:
                await response(scope, receive, send)

    def _check_size(self, size: int) -> None:
        if size > (limit := self._settings.max_body_bytes):
            detail = f"The body is over the limit of {limit:,} bytes (ASOP_MAX_BODY_BYTES). Split the request."
            raise Refusal(413, "body_too_large", detail)

    async def _read_body(self) -> None:
        """Take the request's bytes, whatever its content type says. Too many are refused before they are all read."""
        declared = self._http.headers.get("content-length", "")
        self._check_size(int(declared[:20]) if declared.isdecimal() else 0)
        try:
            async with asyncio.timeout(self._settings.client_timeout_s):
                async for chunk in self._http.stream():
                    self._check_size(self._held_bytes + len(chunk))
                    self._capacity.hold_bytes(len(chunk), self._held_bytes)
                    self._held_bytes += len(chunk)
                    self._chunks.append(chunk)
        except TimeoutError:
            detail = f"The body took over {self._settings.client_timeout_s:g} s (ASOP_CLIENT_TIMEOUT_S) to arrive."
            raise Refusal(408, "request_timeout", detail, {"Connection": "close"}) from None

    async def _listen(self, receive: Receive) -> None:
        while (await receive())["type"] != "http.disconnect":
            pass
        self._abandon()

    def _abandon(self) -> None:
        self._gone = True
        self._turn.cancel()  # if it is still in the queue

    def _watch(self, fraction_done: float | None) -> None:
        _courtesy.give_way(self._loop)
        if self._gone:
            raise Halted(ClientDisconnect())
        if time.monotonic() > self._deadline:
            detail = (
                f"The work passed its deadline of {self._settings.deadline_s:g} s (ASOP_DEADLINE_S). Ask for less at "
                "a time, or use the library or the command line, which have no deadline."
            )
            raise Halted(AsopError("deadline_exceeded", detail))

    async def _take_turn(self, send: Send) -> Response | None:
        """Wait for a thread, and then until it has really stopped."""
        self._turn = self._capacity.threads.submit(contextvars.copy_context().run, self._run, send)
        done, patience_s = asyncio.Event(), self._settings.queue_timeout_s
        self._turn.add_done_callback(lambda _: self._loop.call_soon_threadsafe(done.set))
        timer = self._loop.call_later(patience_s, self._turn.cancel)
        await done.wait()
        timer.cancel()
        turn, self._turn = self._turn, Future()  # or a cycle would keep the response alive
        if turn.cancelled():
            waited = overloaded(f"the request waited {patience_s:g} s (ASOP_QUEUE_TIMEOUT_S) for its turn")
            raise ClientDisconnect if self._gone else waited
        return turn.result()

    def _run(self, send: Send) -> Response | None:
        """Returns a short response. A long one is sent from here, so that only running jobs hold much memory."""
        self._deadline = time.monotonic() + self._settings.deadline_s
        if self._capacity.places == 1:
            _courtesy.begin_slice()
        body = b"".join(self._chunks)
        self._chunks.clear()
        try:
            with limited_by(self._settings.limits), watched_by(self._watch):
                response = self._work(body)
                if not isinstance(response, Streamed) and len(response.body) <= _PIECE_BYTES:
                    return response
                with contextlib.closing(_messages(response)) as messages:
                    for message in messages:
                        asyncio.run_coroutine_threadsafe(self._deliver(message, send), self._loop).result()
                return None
        except Halted as halted:
            raise halted.with_traceback(None).reason from None

    async def _deliver(self, message: Message, send: Send) -> None:
        if self._gone:
            raise ClientDisconnect
        try:
            async with asyncio.timeout(self._settings.client_timeout_s + min(self._deadline - time.monotonic(), 0)):
                await send(message)
        except TimeoutError:
            raise ClientDisconnect from None


def _messages(response: Response) -> Generator[Message, None, None]:
    yield {"type": "http.response.start", "status": response.status_code, "headers": response.raw_headers}
    pieces = response.pieces if isinstance(response, Streamed) else (whole for whole in [response.body])
    with contextlib.closing(pieces):
        for piece in pieces:
            for start in range(0, len(piece), _PIECE_BYTES):
                yield {"type": "http.response.body", "body": piece[start : start + _PIECE_BYTES], "more_body": True}
    yield {"type": "http.response.body"}


def json_response(result: Model, headers: Mapping[str, str] | None = None) -> Response:
    """A result as JSON."""
    return Response(json_buffer(result), headers=headers, media_type="application/json")


async def run_job(http: Request, work: Callable[[bytes], Response]) -> Response:
    """The response that reads the body, waits its turn, and lets `work` answer in a thread."""
    return _Job(http, work)


async def run_json_job(http: Request, operation: Callable[[Any], Model]) -> Response:
    """The usual job: a JSON request goes to an operation, and its result comes back as JSON."""
    return await run_job(http, lambda body: json_response(operation(read_json(body))))
