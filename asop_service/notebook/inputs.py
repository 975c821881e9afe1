"""Turns what a Python program holds into the fields of a request. Only here is a path opened."""

import math
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from asop_service.earth.constants import DAY_S, MJD_ZERO
from asop_service.earth.time import format_epoch, from_clock
from asop_service.errors import AsopError, Notice
from asop_service.formats.text.decoding import decode
from asop_service.operations.batches.table_rows import orbits_in
from asop_service.operations.orbit_words import is_in_words, orbit_in_words
from asop_service.operations.saved_requests import request_in, request_of_result
from asop_service.operations.trajectory import SolvedOrbit
from asop_service.schema.convert import ConvertResult
from asop_service.schema.fit import FitResult
from asop_service.schema.given_times import duration_s, label_of, labels_of, now_as_an_epoch
from asop_service.schema.propagate import Dynamics, PropagateResult

Fields = dict[str, Any]

_SINGLE = frozenset({str, float, int, bool, type(None)})
_SHORT_LIST = 64
_LONGEST_NAME = 1024


def warn_now(notices: list[Notice]) -> None:
    """These arise before there is a result to carry them."""
    for notice in notices:
        warnings.warn(f"{notice.code}: {notice.detail}", stacklevel=2)


def is_file(value: Any) -> bool:
    """Whether a value stands for a file: a path, or its contents as text or bytes."""
    return isinstance(value, os.PathLike | str | bytes)


def contents_of(value: Any) -> Any:
    """The bytes at a path. Text is never taken for a path, and anything else is returned as it is."""
    if isinstance(value, os.PathLike):
        try:
            return Path(value).read_bytes()
        except OSError as error:
            raise AsopError("unreadable_file", f"{os.fspath(value)} cannot be read: {error.strerror}.") from None
    return value


def text_of(value: Any) -> Any:
    """The text of a file."""
    if not is_file(value):
        return value
    if (
        isinstance(value, str)
        and len(value) < _LONGEST_NAME
        and not set(value) & set("\n\r{<$")
        and value.count(" ") < 8
    ):
        detail = (
            f"Text is taken as a file's contents, and {value[:80]!r} is too short for that. For a file's name, give"
        )
        raise AsopError("unknown_format", f"{detail} pathlib.Path({value[:80]!r}).")
    text, notices = decode(contents_of(value))
    warn_now(notices)
    return text


def plain(value: Any) -> Any:
    """A field with NumPy's values as Python's, and paths as their files' text. Long lists are left alone."""
    kind = type(value)
    if kind is dict:
        for each in value.values():
            if type(each) not in _SINGLE and not (type(each) is list and each and type(each[0]) in _SINGLE):
                return {name: labels_of(each) if name == "epochs" else plain(each) for name, each in value.items()}
        return value
    if kind in _SINGLE or (kind is list and not (0 < len(value) <= _SHORT_LIST)):
        return value
    if kind is list:
        return [plain(each) for each in value]
    if kind is np.ndarray or isinstance(value, np.number | np.bool_):
        return value.tolist() if value.dtype.kind in "fiub" else value
    return text_of(value) if isinstance(value, Path) else value


def _satellite(record: Any, name: str | None) -> Fields:
    """The sgp4 package's Satrec, whose angles are in radians and whose rates are by the minute."""
    per_day, launch = 1440 / math.tau, str(getattr(record, "intldesg", "")).strip()
    day = math.floor(record.jdsatepoch - MJD_ZERO)
    epoch = from_clock(day, round((record.jdsatepoch - MJD_ZERO - day + record.jdsatepochF) * DAY_S, 6))
    angles = record.inclo, record.nodeo, record.argpo, record.mo
    return {
        "type": "omm",
        "OBJECT_NAME": name,
        "OBJECT_ID": f"{'19' if launch[:2] >= '57' else '20'}{launch[:2]}-{launch[2:]}" if launch else None,
        "NORAD_CAT_ID": record.satnum,
        "EPOCH": format_epoch(epoch),
        "MEAN_MOTION": record.no_kozai * per_day,
        "ECCENTRICITY": record.ecco,
        "BSTAR": record.bstar,
        "MEAN_MOTION_DOT": record.ndot * per_day * 1440,
        "MEAN_MOTION_DDOT": record.nddot * per_day * 1440**2,
    } | dict(
        zip(
            ("INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY"),
            map(math.degrees, angles),
            strict=True,
        )
    )


def orbit_fields(value: Any, select: str | None = None) -> Fields:
    """The `orbit` that a value gives, with any settings that come with it."""
    if type(value) is dict and select is None:
        return {"orbit": plain(value)}
    if isinstance(value, tuple | list) and value and all(isinstance(line, str) for line in value):
        value = "\n".join(value)
    if is_file(value):
        fields, notices = request_in(value if isinstance(value, str) and is_in_words(value) else text_of(value), select)
        warn_now(notices)
        return fields
    if select is not None:
        if not (isinstance(value, Mapping) and value.get("type") == "text"):
            raise AsopError("conflicting_fields", "`select` chooses among the objects of an orbit file.", "/select")
        value = {**value, "select": select}
    if isinstance(value, FitResult | ConvertResult):
        fields, notices = request_of_result(dict(value) | ({"model": dict(value.model)} if value.model else {}))
        warn_now(notices)
        return fields
    if isinstance(value, PropagateResult):
        detail = (
            "A prediction's result is not an orbit. To go on from its end, give its `final`; to follow its rows, give "
            '`b"".join(asop.export(result, "oem"))`.'
        )
        raise AsopError("invalid_value", detail, "/orbit")
    if isinstance(value, SolvedOrbit):
        given = value.request.model_fields_set & {"orbit", *Dynamics.model_fields}
        return {name: getattr(value.request, name) for name in given}
    if hasattr(record := getattr(value, "model", value), "no_kozai"):  # Skyfield's EarthSatellite has one as its model
        return {"orbit": _satellite(record, getattr(value, "name", None))}
    return {"orbit": plain(value)}


def _rows(result: PropagateResult) -> Fields:
    vectors = {name: getattr(result, name).reshape(-1, 3).tolist() for name in ("position_km", "velocity_km_s")}
    return {
        "type": "ephemeris",
        "frame": result.frame,
        "time_scale": result.time_scale,
        "epochs": list(result.epochs),
    } | vectors


def _reference(value: Any) -> Any:
    if isinstance(value, PropagateResult):
        return _rows(value)
    kind = value.get("type") if isinstance(value, Mapping) else getattr(value, "type", None)
    if kind in ("text", "ephemeris", "prediction") or (isinstance(value, Mapping) and kind is None):
        return plain(value)
    fields = orbit_fields(value)
    if "epochs" in fields:  # a saved prediction
        return _rows(PropagateResult.parse(fields))
    if fields.keys() == {"orbit"} and isinstance(fields["orbit"], dict) and fields["orbit"].get("type") == "text":
        return fields["orbit"]
    return {"type": "prediction"} | {name: fields[name] for name in ("orbit", *Dynamics.model_fields) if name in fields}


def _observation(value: Any) -> Any:
    if isinstance(value, PropagateResult):
        return _rows(value)
    return {"type": "text", "text": text_of(value)} if is_file(value) else plain(value)


def _each(convert: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """For a list, or for one value that stands for a list of one. The mappings of a long list are left alone."""

    def converted(value: Any) -> Any:
        if is_file(value) or isinstance(value, BaseModel | Mapping):
            return [convert(value)]
        if not isinstance(value, list | tuple):
            return value
        return [each if len(value) > _SHORT_LIST and type(each) is dict else convert(each) for each in value]

    return converted


def _if_in_words(text: str) -> Any:
    """The orbit that a line states in words; else the line, which may be a name."""
    try:
        return orbit_in_words(text) if is_in_words(text) else text
    except AsopError:
        return text


def one_of_many(value: Any) -> Any:
    """A bad orbit is left as it is, to get its own error entry."""
    if isinstance(value, str) and "\n" not in value:
        return _if_in_words(value)
    fields = orbit_fields(value)
    if fields.keys() != {"orbit"}:
        detail = "An orbit of a batch cannot bring its own settings. Give its `orbit` alone."
        raise AsopError("conflicting_fields", detail, "/orbits")
    return fields["orbit"]


def _orbits(value: Any) -> Any:
    if not is_file(value):
        return _each(one_of_many)(value)
    orbits, notices = orbits_in(text_of(value))
    warn_now(notices)
    return orbits


def _screened(value: Any) -> Any:
    """A number or a name is left to be looked up in the catalogue, and a bad orbit to be skipped."""
    if isinstance(value, int | np.integer) or (isinstance(value, str) and not set(value) & set("\n{")):
        return _if_in_words(value) if isinstance(value, str) else plain(value)
    fields = orbit_fields(value)
    if fields.keys() != {"orbit"}:
        detail = "An object of a screen cannot bring its own settings. Give its `orbit`, and those as keywords."
        raise AsopError("conflicting_fields", detail)
    return fields["orbit"]


def _catalogue(value: Any) -> Any:
    return text_of(value) if is_file(value) else _each(_screened)(value)


def _candidates(value: Any) -> Any:
    """A file, several files, or the lines of one."""
    if isinstance(value, list | tuple) and value and all(isinstance(x, str) and "\n" not in x.strip() for x in value):
        return list(value) if value[0].lstrip().startswith(("{", "[", "<")) else "\n".join(value)
    return _each(text_of)(value)


def _primaries(value: Any) -> Any:
    is_many = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | BaseModel)
    return [_screened(each) for each in (value if is_many else [value])]


def _span(value: Any) -> Any:
    """A `stop`, `step` or `horizon` from a duration or a date."""
    if type(value) is dict or isinstance(value, BaseModel):
        return plain(value)
    if (seconds := duration_s(value)) is not None:
        return {"seconds": seconds.tolist()}
    return {"epoch": label} if isinstance(label := label_of(value), str) else value


def _at(value: Any) -> Any:
    if isinstance(value, Mapping | BaseModel):
        return plain(value)
    if isinstance(label := label_of(value), str):
        return {"epochs": [now_as_an_epoch(label)]}
    if (seconds := duration_s(value)) is not None:
        return {"seconds": seconds.ravel().tolist()}
    listed = labels_of(value)
    listed = plain(listed) if isinstance(listed, np.ndarray) else listed
    listed = list(listed) if hasattr(listed, "__iter__") else [listed]
    durations = [duration_s(each) for each in listed] if listed and duration_s(listed[0]) is not None else None
    if durations:
        return {"seconds": [None if each is None else each.tolist() for each in durations]}
    return {"seconds" if listed and isinstance(listed[0], float | int | np.number) else "epochs": plain(listed)}


def _names(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


CONVERSIONS: dict[str, Callable[[Any], Any]] = {
    "orbits": _orbits,
    "catalogue": _catalogue,
    "primaries": _primaries,
    "reference": _reference,
    "observations": _each(_observation),
    "station_files": _each(text_of),
    "candidates": _candidates,
    "stations": _each(plain),
    "at": _at,
    **dict.fromkeys(("history", "deck"), text_of),
    **dict.fromkeys(("stop", "step", "horizon"), _span),
    **dict.fromkeys(("include", "solve_for"), _names),
}
