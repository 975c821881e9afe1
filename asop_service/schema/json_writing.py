"""Writes JSON. orjson does the structure, and long columns go from their arrays straight into the one buffer."""

import functools
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray
from pydantic import BaseModel

from asop_service.earth.labels import LABEL_BYTES
from asop_service.earth.time import put_epochs
from asop_service.kernels import decimals
from asop_service.kernels.types import Array
from asop_service.progress import checkpoint
from asop_service.schema.arrays import Epochs

_LONG = 512  # rows, past which a column is worth the kernel
_ROWS_AT_ONCE = 2**18
_GAP = b"\0"  # which JSON never holds


@functools.cache
def _required(model: type[BaseModel]) -> frozenset[str]:
    return frozenset(name for name, field in model.model_fields.items() if field.is_required())


def _fields(model: BaseModel) -> dict[str, Any]:
    required = _required(type(model))
    return {name: each for name, each in vars(model).items() if each is not None or name in required}


def _short(values: NDArray[Any]) -> bytes:
    try:
        return orjson.dumps(np.ascontiguousarray(values) if values.ndim else values, option=orjson.OPT_SERIALIZE_NUMPY)
    except TypeError:
        return orjson.dumps(values.tolist())


def _is_long(value: Epochs | NDArray[Any]) -> bool:
    if isinstance(value, Epochs):
        return len(value) > _LONG
    return value.dtype == np.float64 and value.ndim in (1, 2) and value.size >= len(value) > _LONG


class _Text:
    def __init__(self, room: int) -> None:
        self._bytes, self._end = np.empty(room + decimals.SLACK_BYTES, np.uint8), 0

    def view(self) -> memoryview:
        return self._bytes.data[: self._end]

    def add(self, piece: bytes | memoryview, over: int = 0) -> None:
        """Append, in place of the last `over` bytes."""
        start, self._end = self._end - over, self._end - over + len(piece)
        self._bytes.data[start : self._end] = piece

    def add_numbers(self, column: Array) -> None:
        depth, width, row = column.ndim, column[0].size, 0
        between = b"],[" if depth == 2 else b","
        scratch = np.empty(decimals.SCRATCH_WORDS * (decimals.BLOCK_ROWS * width + 1), np.int64)
        self.add(b"[" * depth)
        while row < len(column):
            checkpoint()
            rows = column[row : row + _ROWS_AT_ONCE]
            flat, word = np.require(rows, requirements=["C", "A", "W"]).ravel(), int.from_bytes(between, "little")
            done, self._end = decimals.write_rows(flat, width, word, scratch, self._bytes, self._end)
            if len(awkward := rows[done : done + decimals.BLOCK_ROWS]):
                self.add(_short(awkward)[depth:-depth] + between)
            row += done + len(awkward)
        self.add(b"]" * depth, over=len(between))

    def add_epochs(self, column: Epochs) -> None:
        self.add(b"[")
        self._end += put_epochs(column.start, column.elapsed_s, column.time_scale, self._bytes[self._end :])
        self.add(b"]", over=1)


def json_buffer(value: Any, *, indent: bool = False) -> bytes | memoryview:
    """JSON for anything made of models, arrays and plain values."""
    columns: list[Epochs | Array] = []

    def plain(each: Any) -> Any:
        if isinstance(each, BaseModel):
            return _fields(each)
        if not isinstance(each, Epochs | np.ndarray):
            if isinstance(each, np.generic):
                return each.item()
            raise TypeError(f"{type(each).__name__} has no JSON form")
        if _is_long(each):
            columns.append(each)
            return orjson.Fragment(_GAP)
        return orjson.Fragment(each.to_json() if isinstance(each, Epochs) else _short(each))

    outline = orjson.dumps(value, plain, orjson.OPT_INDENT_2 if indent else 0)
    if not columns:
        return outline
    room = (
        len(each) * LABEL_BYTES if isinstance(each, Epochs) else each.size * decimals.MOST_BYTES for each in columns
    )
    text, (first, *pieces) = _Text(len(outline) + sum(room) + 4 * len(columns)), outline.split(_GAP)
    text.add(first)
    for column, piece in zip(columns, pieces, strict=True):
        if isinstance(column, Epochs):
            text.add_epochs(column)
        else:
            text.add_numbers(column)
        text.add(piece)
    return text.view()


def dump_json(value: Any, *, indent: bool = False) -> bytes:
    """`json_buffer`, as bytes."""
    return bytes(json_buffer(value, indent=indent))
