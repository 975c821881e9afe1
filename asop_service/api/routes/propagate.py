"""POST /v1/propagate."""

from fastapi import APIRouter, Request, Response

from asop_service.api.jobs import run_json_job
from asop_service.api.openapi import described
from asop_service.operations.propagate import propagate
from asop_service.schema import examples
from asop_service.schema.propagate import PropagateRequest, PropagateResult

router = APIRouter(tags=["orbits"])


@router.post(
    "/v1/propagate", **described("propagate", "Predict an orbit", PropagateResult, PropagateRequest, examples.PROPAGATE)
)
async def post_propagate(http: Request) -> Response:
    """Gives states in columns, forward or backward. A satellite that comes down is a result, not an error."""
    return await run_json_job(http, propagate)
