"""The pieces from which CCSDS messages are written, in KVN or XML."""

import datetime
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import NamedTuple, TypeAlias

import numpy as np

from asop_service.earth.time import Instant, format_epoch
from asop_service.formats.ccsds.common import COVARIANCE_UNITS, PROPERTY_KEYWORDS
from asop_service.formats.records import Properties
from asop_service.kernels.types import Array

Pair: TypeAlias = tuple[str, str | float]

ORIGINATOR = "ASOP-SERVICE"
XML_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_LONGEST_VALUE = 200  # a KVN line holds 254 characters


class Group(NamedTuple):
    """Keywords that stand together, and the XML element that holds them."""

    tag: str
    pairs: Sequence[Pair]


def _printable(text: str) -> str:
    """Text on one line, so that nothing in it can pass for another keyword."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _ascii(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.replace("°", " deg").replace("×", "x").replace("−", "-"))
    return "".join(c for c in letters if not unicodedata.combining(c)).encode("ascii", "replace").decode()


def _value(value: str | float) -> str:
    return _printable(value)[:_LONGEST_VALUE] if isinstance(value, str) else f"{value:.16g}".upper()


def kvn(group: Group, units: Mapping[str, str] | None = None) -> str:
    """The group's lines, with the `units` of those keywords that have them there. KVN is ASCII."""
    lines = []
    for keyword, value in group.pairs:
        unit = f" [{units[keyword]}]" if units and keyword in units else ""
        lines.append(f"{keyword}{' ' if keyword == 'COMMENT' else ' = '}{_ascii(_value(value))}{unit}\n")
    return "".join(lines)


def xml(group: Group, units: Mapping[str, str] | None = None) -> str:
    """The group's element."""
    inner = ""
    for keyword, value in group.pairs:
        unit = f' units="{units[keyword]}"' if units and keyword in units else ""
        inner += f"  <{keyword}{unit}>{escape(_value(value), quote=False)}</{keyword}>\n"
    return f"<{group.tag}>\n{inner}</{group.tag}>\n" if group.tag else inner


def header(comments: Iterable[str] = ()) -> Group:
    now = datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%S")
    lines = [("COMMENT", line) for comment in comments for line in textwrap.wrap(_printable(comment), 110)]
    return Group("header", [*lines, ("CREATION_DATE", now), ("ORIGINATOR", ORIGINATOR)])


def identity(name: str, object_id: str, frame: str, time_scale: str, frame_epoch: Instant | None = None) -> list[Pair]:
    """The metadata that every message starts with."""
    held = [("REF_FRAME_EPOCH", format_epoch(frame_epoch, time_scale).removesuffix("Z"))] if frame_epoch else []
    return [
        ("OBJECT_NAME", _printable(name) or "UNKNOWN"),
        ("OBJECT_ID", _printable(object_id) or "UNKNOWN"),
        ("CENTER_NAME", "EARTH"),
        ("REF_FRAME", "ITRF2020" if frame == "ITRF" else frame),
        *held,
        ("TIME_SYSTEM", time_scale),
    ]


def property_pairs(properties: Properties) -> list[Pair]:
    values = ((keyword, getattr(properties, name)) for keyword, (name, _) in PROPERTY_KEYWORDS.items())
    return [(keyword, value) for keyword, value in values if value is not None]


def triangle_pairs(covariance: Array) -> list[Pair]:
    return list(zip(COVARIANCE_UNITS, covariance[np.tril_indices(6)].tolist(), strict=True))
