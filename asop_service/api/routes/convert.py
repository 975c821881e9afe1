"""POST /v1/convert."""

from fastapi import APIRouter, Request, Response

from asop_service.api.jobs import run_job, run_json_job
from asop_service.api.negotiation import FormatName, format_wanted, in_every_format, prediction_response
from asop_service.api.openapi import described
from asop_service.operations.convert import convert
from asop_service.operations.prediction.snapshot import snapshot
from asop_service.schema import examples
from asop_service.schema.convert import ConvertRequest, ConvertResult
from asop_service.schema.documents import read_json

router = APIRouter(tags=["orbits"])

_DESCRIPTION = described(
    "convert", "Restate an orbit", ConvertResult, ConvertRequest, examples.CONVERT, (406, 413, 422, 503)
)


@router.post("/v1/convert", **in_every_format(_DESCRIPTION))
async def post_convert(http: Request, format: FormatName = "json") -> Response:
    """Gives an orbit in other elements or another frame. A Cartesian state can also be written as an OPM or a table."""
    chosen = format_wanted(http, format)
    if chosen.name == "json":
        return await run_json_job(http, convert)
    return await run_job(http, lambda body: prediction_response(snapshot(read_json(body)), chosen))
