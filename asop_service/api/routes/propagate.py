"""POST /v1/propagate."""

from fastapi import APIRouter, Request, Response

from asop_service.api.jobs import run_job
from asop_service.api.negotiation import FormatName, format_wanted, in_every_format, prediction_response
from asop_service.api.openapi import described
from asop_service.operations.prediction.propagate import propagate
from asop_service.schema import examples
from asop_service.schema.documents import read_json
from asop_service.schema.propagate import PropagateRequest, PropagateResult

router = APIRouter(tags=["orbits"])

_DESCRIPTION = described(
    "propagate", "Predict an orbit", PropagateResult, PropagateRequest, examples.PROPAGATE, (406, 413, 422, 503)
)


@router.post("/v1/propagate", **in_every_format(_DESCRIPTION))
async def post_propagate(http: Request, format: FormatName = "json") -> Response:
    """Gives states in columns, forward or backward. A satellite that comes down is a result, not an error."""
    chosen = format_wanted(http, format)
    return await run_job(http, lambda body: prediction_response(propagate(read_json(body)), chosen))
