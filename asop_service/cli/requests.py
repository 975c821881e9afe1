"""Builds a request from a file and the flags, which take precedence."""

import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from asop_service.cli.output import show_notices
from asop_service.earth.time import format_epoch
from asop_service.errors import AsopError, Notice
from asop_service.formats import reading
from asop_service.formats.text.decoding import decode
from asop_service.operations.orbit_words import is_in_words
from asop_service.operations.planning.flight import plan_flight
from asop_service.operations.planning.published import state_of_published
from asop_service.operations.saved_requests import request_in
from asop_service.schema.documents import read_json
from asop_service.schema.file_orbits import TextOrbit
from asop_service.schema.forces import Spacecraft
from asop_service.schema.propagate import Dynamics, PropagateRequest
from asop_service.schema.shapes import CUBESATS

_REPLACED_BY_A_SHAPE = ("box_m", "cubesat", "drag_area_m2", "radiation_area_m2", "ballistic_coefficient_m2_kg")


def read_file(path: Path) -> bytes:
    """A file's bytes, or those of standard input for `-`."""
    try:
        return sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
    except OSError as error:
        raise AsopError("unreadable_file", f"{path} cannot be read: {error.strerror}.") from None


def load_request(path: Path, select: str | None = None) -> dict[str, Any]:
    """The request in a file. An orbit file, an orbit alone or a result of `asop convert` asks for that orbit."""
    is_typed = is_in_words(str(path)) and not path.exists()
    text, notices = decode(str(path) if is_typed else read_file(path))
    fields, losses = request_in(text, select, str(path))
    show_notices(notices + losses)
    return fields


def given(**flags: Any) -> dict[str, Any]:
    """The flags that were used."""
    return {name: value for name, value in flags.items() if value is not None}


def stop_from(flags: Mapping[str, Any]) -> dict[str, Any] | None:
    """The `stop` or `horizon` that a command's flags describe, if any."""
    return given(**{name: flags[name] for name in ("seconds", "days", "revolutions")}, epoch=flags["until"]) or None


def _spacecraft_in(request: Mapping[str, Any]) -> dict[str, Any]:
    """The spacecraft that a request describes, or else its orbit file."""
    if isinstance(request.get("spacecraft"), dict):
        return request["spacecraft"]
    orbit = request.get("orbit")
    if isinstance(orbit, dict) and orbit.get("type") == "text":
        own = state_of_published(TextOrbit.parse(orbit)).spacecraft
        return own.model_dump(exclude_unset=True) if own else {}
    return {}


def _with_gravity(request: dict[str, Any], path: Path | None, degree: int | None) -> dict[str, Any]:
    """The request with its forces spelled out, and their gravity field changed."""
    from asop_service.operations.read import gravity_of  # its schema is slow to load, and few commands need it

    dynamics = {name: request[name] for name in ("orbit", *Dynamics.model_fields) if name in request}
    parsed = PropagateRequest.parse(dynamics | {"stop": {"seconds": 0}})
    flight = plan_flight(parsed.orbit, parsed)
    forces = flight.echo().forces
    if forces is None or forces.gravity is None:
        whose = "SGP4 has its" if flight.method == "sgp4" else "Polynomials have their"
        raise AsopError("conflicting_fields", f"{whose} own gravity field. Add --method analytical.", "/method")
    gravity = forces.gravity.model_dump()
    if path is not None:
        contents = reading.read_file(read_file(path))
        if contents.gravity is None:
            raise AsopError("unknown_format", f"{path} is no ICGEM gravity file; its format is `{contents.format}`.")
        show_notices(contents.notices)
        field = gravity_of(contents.gravity, format_epoch(flight.model.epoch), [])
        used = min(gravity["degree"] or field.degree, field.degree)
        gravity = field.model_dump() | {"degree": used, "order": min(gravity["order"] or used, used)}
    gravity |= given(degree=degree, order=degree)
    gravity["coefficients"] = gravity["coefficients"] and [
        term for term in gravity["coefficients"] if term["degree"] <= gravity["degree"]
    ]
    return request | {"forces": (request.get("forces") or forces.model_dump()) | {"gravity": gravity}}


def _sides(flag: str) -> list[float]:
    try:
        return [float(side) for side in re.split(r"[,x×]", flag)]
    except ValueError:
        raise AsopError("invalid_value", "--box-m takes three sides in metres, such as 0.6,0.6,0.9.") from None


def with_dynamics(request: dict[str, Any], flags: Mapping[str, Any]) -> dict[str, Any]:
    """The request with a command's method, tolerance, forces, gravity and spacecraft flags laid over it."""
    forces = None if flags["forces"] is None else read_json(flags["forces"].encode(errors="replace"))
    spacecraft = given(**{name: flags.get(name) for name in Spacecraft.model_fields})
    if "box_m" in spacecraft:
        spacecraft["box_m"] = _sides(spacecraft["box_m"])
    if spacecraft:
        earlier = _spacecraft_in(request)
        if spacecraft.keys() & {"box_m", "cubesat"}:
            earlier = {name: value for name, value in earlier.items() if name not in _REPLACED_BY_A_SHAPE}
        if "ballistic_coefficient_m2_kg" in spacecraft:
            earlier = {name: value for name, value in earlier.items() if not name.startswith("drag_")}
        spacecraft = earlier | spacecraft
        if (size := str(spacecraft.get("cubesat")).upper()) in CUBESATS and "mass_kg" not in spacecraft:
            detail = f"The {size} CubeSat was given its greatest mass, {CUBESATS[size][1]:g} kg. Give --mass-kg."
            show_notices([Notice("mass_assumed", detail)])
    request = request | given(
        method=flags["method"], tolerance_m=flags["tolerance_m"], forces=forces, spacecraft=spacecraft or None
    )
    if flags.get("gravity") is None and flags.get("degree") is None:
        return request
    return _with_gravity(request, flags.get("gravity") and Path(flags["gravity"]), flags.get("degree"))
