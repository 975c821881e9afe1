"""POST /v1/read."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from asop_service.api.jobs import json_response, run_job
from asop_service.api.openapi import described
from asop_service.api.uploads import file_in
from asop_service.operations.read import read
from asop_service.schema import examples
from asop_service.schema.read import ReadResult

router = APIRouter(tags=["files"])

_FILE = {"schema": {"type": "string", "format": "binary"}, "example": examples.ELEMENT_SET_FILE}
_BODY = {"description": "The file, plain or gzipped.", "required": True, "content": {"application/octet-stream": _FILE}}


@router.post(
    "/v1/read",
    **described("read", "Read a file", ReadResult, problems=(413, 422, 503)),
    openapi_extra={"requestBody": _BODY},
)
async def post_read(
    http: Request,
    epoch: Annotated[
        str | None, Query(description="The UTC date at which to take a gravity field that varies.")
    ] = None,
) -> Response:
    """Detects the format. One bad record of a catalogue is reported among the warnings, and the rest load."""
    most = http.app.state.settings.max_body_bytes
    return await run_job(http, lambda body: json_response(read(file_in(http, body), epoch=epoch, max_bytes=most)))
