"""POST /v1/convert."""

from fastapi import APIRouter, Request, Response

from asop_service.api.jobs import run_json_job
from asop_service.api.openapi import described
from asop_service.operations.convert import convert
from asop_service.schema import examples
from asop_service.schema.convert import ConvertRequest, ConvertResult

router = APIRouter(tags=["orbits"])


@router.post("/v1/convert", **described("convert", "Restate an orbit", ConvertResult, ConvertRequest, examples.CONVERT))
async def post_convert(http: Request) -> Response:
    """Gives an orbit in other elements or another frame."""
    return await run_json_job(http, convert)
