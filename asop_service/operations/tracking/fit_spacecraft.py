"""The spacecraft that a fit starts from, and the one that it ends with."""

import math
import statistics
from collections.abc import Sequence
from typing import Any

from asop_service.analysis.reentry.sightings import drag_term_m2_kg
from asop_service.errors import AsopError, Notice
from asop_service.forces.settings import ForceSettings
from asop_service.operations.planning.forces import force_settings
from asop_service.operations.planning.start import State
from asop_service.propagation.element_set import ElementSet
from asop_service.schema.fit import FitRequest
from asop_service.schema.forces import Spacecraft

_USUAL_M2_KG = 0.01
_DRAG_FIELDS = ("drag_area_m2", "drag_coefficient", "ballistic_coefficient_m2_kg")


def _with_ballistic(fields: dict[str, Any], value: float) -> dict[str, Any]:
    return {k: v for k, v in fields.items() if k not in _DRAG_FIELDS} | {"ballistic_coefficient_m2_kg": value}


def _check_forces(request: FitRequest) -> None:
    for index, name in enumerate(request.solve_for):
        force = {"drag": "atmosphere", "drag_rate": "atmosphere", "radiation": "radiation_pressure"}.get(name)
        if force and request.forces and not getattr(request.forces, force):
            detail = f"`{name}` is to be solved for, but `forces` leaves out `{force}`."
            raise AsopError("unobservable", detail, f"/solve_for/{index}")


def _published_drag(request: FitRequest, start: State, sets: Sequence[ElementSet]) -> float:
    """The median Cd·A/m of the drag terms of a few of the sets; 0 if they give none."""
    if not sets:
        return 0.0
    usual = Spacecraft(ballistic_coefficient_m2_kg=_USUAL_M2_KG)
    settings, _ = force_settings(request.forces, usual, start.position_km, start.velocity_km_s)
    median = statistics.median(drag_term_m2_kg(each, settings) for each in sets[:: math.ceil(len(sets) / 5)])
    return median if median < 100 else 0.0


def starting_spacecraft(
    request: FitRequest, start: State, observed: Sequence[ElementSet]
) -> tuple[Spacecraft | None, list[Notice]]:
    """The request's or the orbit file's, with a first value for any force that is solved for and not described."""
    _check_forces(request)
    body, notices = request.spacecraft or start.spacecraft or Spacecraft(), []
    fields, sets = body.model_dump(exclude_unset=True), observed or ([start.elements] if start.elements else [])
    published = 0.0 if body.drag_factor_m2_kg else _published_drag(request, start, sets)
    has_air = request.forces is None or request.forces.atmosphere is not None
    if not body.drag_factor_m2_kg and "drag" in request.solve_for:
        fields = _with_ballistic(fields, published or _USUAL_M2_KG)
    elif observed and published and has_air and not fields.keys() & _DRAG_FIELDS:
        fields = _with_ballistic(fields, published)
        detail = "Drag is taken from the element sets' B*, which is rough. Add `drag` to `solve_for` to estimate it."
        notices.append(Notice("drag_from_bstar", detail))
    if not body.radiation_factor_m2_kg and "radiation" in request.solve_for:
        fields.pop("radiation_coefficient", None)
        if not body.radiation_area_m2:
            mass_kg = body.mass_kg or 1.0
            fields |= {"mass_kg": mass_kg, "radiation_area_m2": _USUAL_M2_KG * mass_kg}
            detail = f"No radiation area was given, so the coefficient is fitted for a nominal {_USUAL_M2_KG} m² a kg."
            notices.append(Notice("radiation_area_assumed", detail))
    return Spacecraft.parse(fields) if fields or request.spacecraft else None, notices


def fitted_spacecraft(body: Spacecraft | None, before: ForceSettings, after: ForceSettings) -> Spacecraft | None:
    """The spacecraft with what has changed, as a coefficient where it has an area and the coefficient is possible."""
    fields = body.model_dump(exclude_unset=True) if body else {}
    mass_kg = fields.get("mass_kg") or 1.0
    if (ballistic := after.ballistic_coefficient_m2_kg) != before.ballistic_coefficient_m2_kg:
        area_m2 = fields.get("drag_area_m2")
        if area_m2 and ballistic * mass_kg / area_m2 <= 100:
            fields["drag_coefficient"] = ballistic * mass_kg / area_m2
        else:
            fields = _with_ballistic(fields, ballistic)
    if after.radiation_factor_m2_kg != before.radiation_factor_m2_kg:
        effective_m2 = after.radiation_factor_m2_kg * mass_kg
        fields["radiation_area_m2"] = max(fields["radiation_area_m2"], effective_m2 / 99)
        fields["radiation_coefficient"] = effective_m2 / fields["radiation_area_m2"]
    names = {
        "ballistic_rate_m2_kg_s": "ballistic_rate_m2_kg_s",
        "empirical_acceleration_m_s2": "empirical_m_s2",
        "empirical_acceleration_rate_m_s3": "empirical_rate_m_s3",
    }
    fields |= {k: getattr(after, name) for k, name in names.items() if getattr(after, name) != getattr(before, name)}
    return Spacecraft.parse(fields) if fields else body
