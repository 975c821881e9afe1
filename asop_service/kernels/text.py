"""Moves and makes text several bytes at a time, inside kernels. Words are little-endian."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from asop_service.kernels.jit import formula

ZEROS = 0x3030303030303030  # "00000000"


def _address(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, cgutils.voidptr_t), [offset])


@intrinsic
def word_at(context: Any, array: Any, offset: Any) -> Any:
    """The eight bytes from a byte offset into a contiguous array. Bounds are the caller's care."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, array, *values)
        return builder.load(builder.bitcast(address, ir.IntType(64).as_pointer()), align=1)

    return types.int64(array, types.intp), emit


@intrinsic
def put_word(context: Any, array: Any, offset: Any, word: Any) -> Any:
    """The inverse of `word_at`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, array, *values[:2])
        builder.store(values[2], builder.bitcast(address, ir.IntType(64).as_pointer()), align=1)
        return context.get_dummy_value()

    return types.none(array, types.intp, types.int64), emit


@intrinsic
def bytes_used(context: Any, word: Any) -> Any:
    """The length of a word without the zero bytes at its end."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole = values[0].type
        return builder.sub(whole(8), builder.lshr(builder.ctlz(values[0], cgutils.false_bit), whole(3)))

    return types.int64(types.int64), emit


@formula
def eight_digits(number: int) -> int:
    """The digits of a number under 10⁸, one a byte. Add ZEROS for text. Each step divides every part at once."""
    upper = (number * 109951163) >> 40
    fours = upper | (number - 10_000 * upper) << 32
    upper = (fours * 10486) >> 20 & 0x7F0000007F
    twos = upper | (fours - 100 * upper) << 16
    upper = (twos * 103) >> 10 & 0x000F000F000F000F
    return upper | (twos - 10 * upper) << 8
