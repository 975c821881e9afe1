"""POST /v1/compare."""

from fastapi import APIRouter, Request, Response

from asop_service.api.jobs import run_json_job
from asop_service.api.openapi import described
from asop_service.operations.comparison.compare import compare
from asop_service.schema.compare import CompareRequest, CompareResult
from asop_service.schema.examples import STATE

router = APIRouter(tags=["orbits"])

_DAY = {"orbit": STATE, "stop": {"days": 1}, "step": {"seconds": 7200}}
_EXAMPLES = {
    "One method against another": _DAY | {"reference": {"type": "prediction", "method": "numerical"}},
    "What moves this orbit": _DAY | {"spacecraft": {"mass_kg": 420, "drag_area_m2": 1.1}, "budget": True},
    "A prediction against position fixes": {
        "orbit": STATE,
        "reference": {
            "type": "ephemeris",
            "epochs": ["2024-03-01T00:00:00Z", "2024-03-01T00:00:10Z"],
            "position_km": [[4000.0, 5000.0, 2400.0], [3950.75, 5013.69, 2456.85]],
        },
    },
}


@router.post("/v1/compare", **described("compare", "Compare two orbits", CompareResult, CompareRequest, _EXAMPLES))
async def post_compare(http: Request) -> Response:
    """Gives radial, transverse and normal differences from a reference, and how far each force moves the orbit."""
    return await run_json_job(http, compare)
