"""Reads a JSON request from bytes, as editors and shells really write them."""

import json
from typing import Any

import orjson

from asop_service.errors import AsopError

# What to do about the characters that come with JSON copied from a page or a document.
_PASTED = {
    "`": "Remove the code fence around it.",
    "\u00a0": "That is a no-break space; replace it with a plain one.",
    "\u2212": "That is a typographic minus; replace it with a hyphen.",
    **dict.fromkeys("/#", "JSON has no comments."),
    **dict.fromkeys("'“”", 'Use straight double quotes (").'),
}


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, value in pairs:
        if name in fields:
            raise AsopError("invalid_json", f"The field {name[:80]!r} is given twice in one object. Keep one.")
        fields[name] = value
    return fields


def read_json(content: bytes) -> Any:
    """Parse UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. A repeated field is an error."""
    try:
        text = content.decode(json.detect_encoding(content))
    except UnicodeDecodeError as error:
        raise AsopError("invalid_json", f"The request is not UTF-8 text (at byte {error.start}).") from None
    if not text.strip():
        raise AsopError("invalid_json", "The request is empty. Send a JSON object.")
    try:
        # orjson refuses NaN, deep nesting and broken surrogates, but only the slower parser can see a repeat.
        orjson.loads(text)
        return json.loads(text, object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        detail = f"The request is not valid JSON: {error.msg}, at line {error.lineno}, column {error.colno}."
        hint = _PASTED.get(text[error.pos : error.pos + 1], "")
        raise AsopError("invalid_json", f"{detail} {hint}".rstrip()) from None
    except RecursionError:
        raise AsopError("invalid_json", "The request is nested too deeply.") from None
