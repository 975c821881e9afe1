"""POST /v1/passes."""

from fastapi import APIRouter, Request, Response

from asop_service.api.jobs import run_json_job
from asop_service.api.openapi import described
from asop_service.operations.tracking.passes import passes
from asop_service.schema.passes import PassesRequest, PassesResult
from asop_service.schema.tracking_examples import PASSES

router = APIRouter(tags=["tracking"])


@router.post("/v1/passes", **described("passes", "Find passes over stations", PassesResult, PassesRequest, PASSES))
async def post_passes(http: Request) -> Response:
    """Gives rises, culminations, sets and eclipses, and on request look angles and simulated observations."""
    return await run_json_job(http, passes)
