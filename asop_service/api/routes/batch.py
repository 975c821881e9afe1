"""POST /v1/propagate/batch."""

import threading
from collections.abc import AsyncIterator, Generator
from contextlib import closing
from typing import Annotated

import anyio
from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse

from asop_service.api.jobs import run_job
from asop_service.api.negotiation import preferred_type
from asop_service.api.openapi import described
from asop_service.errors import AsopError
from asop_service.operations.batch import json_entries
from asop_service.progress import watched_by
from asop_service.schema import examples
from asop_service.schema.batch import BatchRequest, BatchResult
from asop_service.schema.documents import read_json

router = APIRouter(tags=["orbits"])

MAX_RESULT_BYTES = 256 * 2**20

_NDJSON = "application/x-ndjson"
_TYPES = "application/json", _NDJSON, "application/ndjson", "application/jsonl"
_EXAMPLES = {
    "Two orbits for a day": {"orbits": [examples.STATE, examples.SHUTTLE], "stop": {"days": 1}},
    "One orbit refused": {"orbits": [examples.STATE, examples.SHUTTLE | {"eccentricity": 2}], "stop": {"days": 1}},
}
_DESCRIPTION = described(
    "propagate_batch", "Predict many orbits", BatchResult, BatchRequest, _EXAMPLES, (406, 413, 422, 503)
)
_DESCRIPTION["responses"][200]["content"][_NDJSON] = {"schema": {"type": "string"}}
_FORMAT = Query(
    description="Of the result, in place of the Accept header. NDJSON is streamed, an entry a line.",
    json_schema_extra={"enum": ["json", "ndjson"]},
)


def _whole(entries: Generator[bytes, None, None]) -> Response:
    body = bytearray(b'{"results":[')
    with closing(entries):
        for index, entry in enumerate(entries):
            body += b"," + entry if index else entry
            if len(body) > MAX_RESULT_BYTES:
                detail = f"The result is over {MAX_RESULT_BYTES:,} bytes. Stream it, with `?format=ndjson`."
                raise AsopError("too_many_rows", detail, "/orbits")
    body += b"]}"
    return Response(memoryview(body), headers={"Vary": "Accept"}, media_type="application/json")


class _Lines:
    """Reads the entries in worker threads, and stops the work if the client goes."""

    def __init__(self, entries: Generator[bytes, None, None]) -> None:
        self._entries, self._gone, self._reading = entries, threading.Event(), threading.Lock()

    def _watch(self, fraction_done: float | None) -> None:
        if self._gone.is_set():
            raise ConnectionAbortedError

    def _next(self) -> bytes | None:
        with self._reading, watched_by(self._watch):
            return next(self._entries, None)

    def _close(self) -> None:
        with self._reading:
            self._entries.close()

    async def stream(self) -> AsyncIterator[bytes]:
        try:
            while entry := await anyio.to_thread.run_sync(self._next, abandon_on_cancel=True):
                yield entry + b"\n"
        finally:
            self._gone.set()
            threading.Thread(target=self._close, daemon=True).start()


def _answer(body: bytes, streamed: bool) -> Response:
    entries = json_entries(BatchRequest.parse(read_json(body)))
    if not streamed:
        return _whole(entries)
    return StreamingResponse(_Lines(entries).stream(), headers={"Vary": "Accept"}, media_type=_NDJSON)


@router.post("/v1/propagate/batch", **_DESCRIPTION)
async def post_batch(http: Request, format: Annotated[str, _FORMAT] = "json") -> Response:
    """Predicts orbits that share their settings, on every core. One bad orbit gives one error entry."""
    if format not in ("json", "ndjson"):
        raise AsopError("unknown_output_format", f"A batch is written as `json` or `ndjson`, not {format[:40]!r}.")
    streamed = format == "ndjson"
    if "format" not in http.query_params:
        streamed = preferred_type(http.headers.get("accept", ""), _TYPES) != _TYPES[0]
    return await run_job(http, lambda body: _answer(body, streamed))
