"""POST /v1/reentry."""

from fastapi import APIRouter, Request, Response

from asop_service.api.jobs import run_json_job
from asop_service.api.openapi import described
from asop_service.operations.reentry.lifetime import reentry
from asop_service.schema import examples
from asop_service.schema.reentry import ReentryRequest, ReentryResult

router = APIRouter(tags=["orbits"])


@router.post(
    "/v1/reentry",
    **described("reentry", "Predict reentry and lifetime", ReentryResult, ReentryRequest, examples.REENTRY),
)
async def post_reentry(http: Request) -> Response:
    """Finds when a satellite comes down, with a 90% window, from its orbit or a history of its element sets."""
    return await run_json_job(http, reentry)
