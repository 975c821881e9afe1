"""Runs a job for a route. Parsing, computing and writing all happen off the event loop."""

from collections.abc import Callable
from typing import Any

from fastapi import Request, Response
from starlette.concurrency import run_in_threadpool

from asop_service.api.problems import Refusal
from asop_service.schema.base import Model
from asop_service.schema.documents import read_json

MAX_BODY_BYTES = 64 * 2**20


def _check_size(size: int) -> None:
    if size > MAX_BODY_BYTES:
        detail = f"The body is over the limit of {MAX_BODY_BYTES:,} bytes. Split the request."
        raise Refusal(413, "body_too_large", detail)


async def read_body(http: Request) -> bytes:
    """The request's bytes, whatever its content type says. Too many are refused before they are all read."""
    declared = http.headers.get("content-length", "")
    _check_size(int(declared[:20]) if declared.isdecimal() else 0)
    body = bytearray()
    async for chunk in http.stream():
        body += chunk
        _check_size(len(body))
    return bytes(body)


def json_response(result: Model) -> Response:
    """A result as JSON."""
    return Response(result.to_json(), media_type="application/json")


async def run_job(http: Request, work: Callable[[bytes], Response]) -> Response:
    """Read the body, and let `work` turn it into the response in a worker thread."""
    return await run_in_threadpool(work, await read_body(http))


async def run_json_job(http: Request, operation: Callable[[Any], Model]) -> Response:
    """The usual job: a JSON request goes to an operation, and its result comes back as JSON."""
    return await run_job(http, lambda body: json_response(operation(read_json(body))))
