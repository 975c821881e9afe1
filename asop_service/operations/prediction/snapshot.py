"""A converted orbit as a prediction of one row, so that it can be written in any format."""

from collections.abc import Mapping
from typing import Any

from asop_service.errors import AsopError
from asop_service.operations.convert import convert
from asop_service.operations.planning.published import state_of_published
from asop_service.operations.prediction.propagate import propagate
from asop_service.schema.convert import ConvertRequest
from asop_service.schema.file_orbits import PublishedOrbit
from asop_service.schema.propagate import PropagateResult


def snapshot(request: ConvertRequest | Mapping[str, Any]) -> PropagateResult:
    """The orbit at its own epoch, with any spacecraft and manoeuvres that its file gives."""
    request = ConvertRequest.parse(request)
    if request.to != "cartesian":
        raise AsopError("invalid_value", "Formats other than JSON hold a state, so `to` must be `cartesian`.", "/to")
    converted = convert(request)
    fields: dict[str, Any] = {"orbit": converted.orbit, "forces": {}, "method": "numerical", "stop": {"seconds": 0}}
    if isinstance(request.orbit, PublishedOrbit):
        start = state_of_published(request.orbit)
        fields |= {"spacecraft": start.spacecraft, "maneuvers": list(start.maneuvers)}
    result = propagate(fields)
    return result.model_copy(update={"final": converted.orbit, "warnings": converted.warnings})
