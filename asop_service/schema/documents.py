"""Reads a JSON request from bytes, as editors and shells really write them."""

import json
from typing import Any

import numpy as np
import orjson

from asop_service.errors import AsopError
from asop_service.limits import check_limit
from asop_service.progress import checkpoint

_BLOCK_BYTES = 2**18
_QUOTE, _OPEN, _CLOSE, _COMMA, _COLON = b'"[],:'
_SAME_BRACKETS = bytes.maketrans(b"{}", b"[]")
_NOT_MARKS = bytes(set(range(256)) - set(b'"[]{},:'))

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


def _measure(content: bytes) -> int:
    """How many fields some UTF-8 JSON has. It is refused here, before it takes memory, if it is too deep or too big."""
    if b"\\" in content:
        content = content.replace(b"\\\\", b"").replace(b'\\"', b"")
    fields, values, depth, in_text = 0, 1, 0, False
    for start in range(0, len(content), _BLOCK_BYTES):
        marks = np.frombuffer(content[start : start + _BLOCK_BYTES].translate(_SAME_BRACKETS, _NOT_MARKS), np.uint8)
        if len(marks):
            quoted = np.logical_xor.accumulate(marks == _QUOTE) ^ in_text
            marks, in_text = marks[~quoted], bool(quoted[-1])
            steps = (marks == _OPEN).view(np.int8) - (marks == _CLOSE).view(np.int8)
            check_limit("nesting", depth + int(steps.cumsum().max(initial=0)), None, "No request needs so many.")
            depth, fields = depth + int(steps.sum()), fields + int(np.count_nonzero(marks == _COLON))
            values += int(np.count_nonzero((marks == _COMMA) | (marks == _OPEN)))
            check_limit("json_values", values, None, "Split the request.")
        checkpoint()
    return fields


def _text(content: bytes) -> str:
    try:
        text = content.decode(json.detect_encoding(content))
    except UnicodeDecodeError as error:
        raise AsopError("invalid_json", f"The request is not UTF-8 text (at byte {error.start}).") from None
    if not text or text.isspace():
        raise AsopError("invalid_json", "The request is empty. Send a JSON object.")
    return text


def read_json(content: bytes) -> Any:
    """Parse UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. A repeated field is an error."""
    text = _text(content)
    fields = _measure(content := text.encode())
    try:
        value = orjson.loads(content)
    except json.JSONDecodeError as error:
        detail = f"The request is not valid JSON: {error.msg}, at line {error.lineno}, column {error.colno}."
        hint = _PASTED.get(text[error.pos : error.pos + 1], "")
        raise AsopError("invalid_json", f"{detail} {hint}".rstrip()) from None
    checkpoint()
    if _measure(orjson.dumps(value)) < fields:
        json.loads(text, object_pairs_hook=_unique)  # only the slower parser can name the repeat
    return value
