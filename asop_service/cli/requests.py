"""Builds a request from a file and the flags, which take precedence."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from asop_service.errors import AsopError
from asop_service.operations.warm_up import announce_compiling
from asop_service.schema.documents import read_json
from asop_service.schema.forces import Spacecraft


def read_file(path: Path) -> bytes:
    """A file's bytes, or those of standard input for `-`."""
    try:
        return sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
    except OSError as error:
        raise AsopError("unreadable_file", f"{path} cannot be read: {error.strerror}.") from None


def load_request(path: Path) -> dict[str, Any]:
    """The request in a file. An orbit alone, or the result of `asop convert`, is a request for that orbit."""
    announce_compiling()
    content = read_json(read_file(path))
    if not isinstance(content, dict):
        raise AsopError("invalid_value", f"{path} should hold a JSON object: a request or an orbit.")
    if content.keys() == {"orbit", "warnings"}:
        return {"orbit": content["orbit"]}
    return {"orbit": content} if "type" in content else content


def given(**flags: Any) -> dict[str, Any]:
    """The flags that were used."""
    return {name: value for name, value in flags.items() if value is not None}


def stop_from(flags: Mapping[str, Any]) -> dict[str, Any] | None:
    """The `stop` or `horizon` that a command's flags describe, if any."""
    return given(**{name: flags[name] for name in ("seconds", "days", "revolutions")}, epoch=flags["until"]) or None


def with_dynamics(request: dict[str, Any], flags: Mapping[str, Any]) -> dict[str, Any]:
    """The request with a command's method, tolerance, forces and spacecraft flags laid over it."""
    forces = None if flags["forces"] is None else read_json(flags["forces"].encode(errors="replace"))
    spacecraft = given(**{name: flags.get(name) for name in Spacecraft.model_fields})
    if spacecraft and isinstance(request.get("spacecraft"), dict):
        spacecraft = request["spacecraft"] | spacecraft
    return request | given(
        method=flags["method"], tolerance_m=flags["tolerance_m"], forces=forces, spacecraft=spacecraft or None
    )
