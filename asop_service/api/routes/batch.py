"""POST /v1/propagate/batch."""

from collections.abc import Generator
from contextlib import closing
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from asop_service.api.jobs import Halted, Streamed, run_job
from asop_service.api.negotiation import preferred_type
from asop_service.api.openapi import described
from asop_service.errors import AsopError
from asop_service.limits import check_limit
from asop_service.operations.batches.batch import estimated_size, json_entries
from asop_service.schema import examples
from asop_service.schema.batch import BatchError, BatchRequest, BatchResult
from asop_service.schema.documents import read_json
from asop_service.schema.problem import Problem

router = APIRouter(tags=["orbits"])

MAX_RESULT_BYTES = 256 * 2**20

_HELD = 8
_STREAM = "Stream it, with `?format=ndjson`."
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
                raise AsopError("too_many_rows", f"The result is over {MAX_RESULT_BYTES:,} bytes. {_STREAM}", "/orbits")
    body += b"]}"
    return Response(memoryview(body), headers={"Vary": "Accept"}, media_type="application/json")


def _lines(entries: Generator[bytes, None, None], count: int) -> Generator[bytes, None, None]:
    """Past the deadline, each orbit that is left gets that error, so there is still a line for each."""
    try:
        with closing(entries):
            for entry in entries:
                count -= 1
                yield entry + b"\n"
    except Halted as halted:
        if not isinstance(halted.reason, AsopError):
            raise
        yield (BatchError(error=Problem.from_error(halted.reason)).to_json() + b"\n") * count


def _check_size(request: BatchRequest, streamed: bool) -> None:
    count = len(request.orbits)
    check_limit("orbits", count, "/orbits", "Split the batch, or use `asop propagate` on the catalogue.")
    rows, work_s = estimated_size(request)
    if streamed:
        remedy = f"A stream holds the rows of {_HELD} orbits at once. Take a longer step or a shorter span."
        check_limit("rows", rows * min(count, _HELD), "/orbits", remedy)
    else:
        check_limit("rows", rows * count, "/orbits", _STREAM)
    check_limit("work_s", work_s * count, "/orbits", "Split the batch, or ask less of each orbit.")


def _answer(body: bytes, streamed: bool) -> Response:
    request = BatchRequest.parse(read_json(body))
    _check_size(request, streamed)
    if streamed:
        return Streamed(_lines(json_entries(request), len(request.orbits)), {"Vary": "Accept"}, _NDJSON)
    return _whole(json_entries(request))


@router.post("/v1/propagate/batch", **_DESCRIPTION)
async def post_batch(http: Request, format: Annotated[str, _FORMAT] = "json") -> Response:
    """Predicts orbits that share their settings, on every core. One bad orbit gives one error entry."""
    if format not in ("json", "ndjson"):
        raise AsopError("unknown_output_format", f"A batch is written as `json` or `ndjson`, not {format[:40]!r}.")
    streamed = format == "ndjson"
    if "format" not in http.query_params:
        streamed = preferred_type(http.headers.get("accept", ""), _TYPES) != _TYPES[0]
    return await run_job(http, lambda body: _answer(body, streamed))
