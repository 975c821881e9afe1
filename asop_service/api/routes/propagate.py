"""POST /v1/propagate."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from asop_service.api.jobs import run_job
from asop_service.api.negotiation import chosen_format, prediction_response
from asop_service.api.openapi import described
from asop_service.operations.export import FORMATS
from asop_service.operations.propagate import propagate
from asop_service.schema import examples
from asop_service.schema.documents import read_json
from asop_service.schema.propagate import PropagateRequest, PropagateResult

router = APIRouter(tags=["orbits"])

_DESCRIPTION = described(
    "propagate", "Predict an orbit", PropagateResult, PropagateRequest, examples.PROPAGATE, (406, 413, 422, 503)
)
_DESCRIPTION["responses"][200]["content"] |= {
    known.media_types[0]: {"schema": {"type": "string", **({"format": "binary"} if known.name == "npy" else {})}}
    for known in FORMATS[1:]
}
_FORMAT = Query(
    description="Of the result, in place of the Accept header. An OPM holds the final state.",
    json_schema_extra={"enum": [known.name for known in FORMATS]},
)


@router.post("/v1/propagate", **_DESCRIPTION)
async def post_propagate(http: Request, format: Annotated[str, _FORMAT] = "json") -> Response:
    """Gives states in columns, forward or backward. A satellite that comes down is a result, not an error."""
    chosen = chosen_format(format if "format" in http.query_params else "", http.headers.get("accept", ""))
    return await run_job(http, lambda body: prediction_response(propagate(read_json(body)), chosen))
