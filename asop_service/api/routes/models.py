"""GET /v1/models."""

from fastapi import APIRouter, Response

from asop_service.api.jobs import json_response
from asop_service.api.openapi import described
from asop_service.operations.models import models
from asop_service.schema.service import ModelsResult

router = APIRouter(tags=["service"])


@router.get("/v1/models", **described("models", "List the models and tables", ModelsResult))
def get_models() -> Response:
    """Lists the methods, frames and force models on offer, and the span of each data table."""
    return json_response(models())
