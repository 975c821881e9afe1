"""Writes doubles as the shortest decimals that read back exactly, several times faster than a general routine.

It takes zero and sizes from 10⁻⁵ to 10¹⁵. There x = m·2ᵉ, scaled by 10ᵏ to 17 digits, is m·5ᵏ / 2ˢ with s = −e − k
from 0 to 50. A floating-point product gives all but the last few bits of that, and m·5ᵏ modulo 2⁶⁴ gives the rest
exactly. A decimal reads back as x if it is within half a step of m, which is 5ᵏ/2 in units of 2⁻ˢ.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from asop_service.kernels.jit import formula, kernel
from asop_service.kernels.text import ZEROS, bytes_used, eight_digits, put_word, word_at
from asop_service.kernels.types import Array
from asop_service.kernels.wide import prefer_widest

BLOCK_ROWS = 256
MOST_BYTES = 27  # of a number, with its share of the punctuation
SLACK_BYTES = 32  # written past the end
SCRATCH_WORDS = 4  # for each number of a block

_TENS = np.array([float(f"1e{power}") for power in range(-6, 23)])
_FIVES = np.array([5**power for power in range(23)], np.uint64)
_MINUS, _POINT, _COMMA = b"-.,"


@formula
def _nearest(last: int, part: int, shift: int, unit: int, reach: int) -> tuple[int, bool]:
    """The multiple of `unit` nearest to last + part/2^shift, the even one of two, and whether it is within reach."""
    count: Any = np.int64(np.uint32(last) // np.uint32(unit))
    past = ((last - count * unit) << shift) + part
    up = 2 * past + (count & 1) > unit << shift
    return (count + up) * unit, 2 * min(past, (unit << shift) - past) < reach


@formula
def _shortest(size: float) -> tuple[int, int, int]:
    """The first nine of 17 digits, the last eight, and the first one's power of ten."""
    bits = np.float64(size).view(np.int64)
    power = ((bits >> 52) - 1023) * 1233 >> 12
    power += size >= _TENS[np.uint64(power + 7)]
    scaled, five = size * _TENS[np.uint64(22 - power)], _FIVES[np.uint64(16 - power)]
    shift, rough = 1059 + power - (bits >> 52), np.int64(scaled)
    rest = np.int64(np.uint64(bits & (2**52 - 1) | 2**52) * five - (np.uint64(rough) << np.uint64(shift)))
    first = np.int64(scaled * 1e-8 - 0.5)  # it may be one short, and is never over
    last, part = rough + (rest >> shift) - first * 10**8, rest & ((1 << shift) - 1)
    reach: Any = np.int64(five)
    seventeen, _ = _nearest(last, part, shift, 1, reach)
    sixteen, sixteen_do = _nearest(last, part, shift, 10, reach)
    fifteen, fifteen_do = _nearest(last, part, shift, 100, reach)
    last = fifteen if fifteen_do else sixteen if sixteen_do else seventeen
    carry = last >= 10**8
    return first + carry, last - carry * 10**8, power  # type: ignore[return-value]


@formula
def _spell(values: Array, start: int, count: int, scratch: NDArray[np.int64]) -> bool:
    """Four words a number: seven zeros and 17 digits, then its power of ten and end. False if one is out of range."""
    prefer_widest()
    misfits = 0
    for index in range(count):
        size = abs(values[np.uint64(start + index)])
        fits = (size >= 1e-5) & (size < 1e15)
        misfits += (size != 0) & (not fits)
        first, last, power = _shortest(size if fits else 1.0)
        lead = first * 1441151881 >> 57  # the quotient by 10⁸
        middle, last = eight_digits(first - lead * 10**8), eight_digits(last)
        end = max(16 + bytes_used(last) if last else 8 + bytes_used(middle), 9 + power)
        scratch[np.uint64(4 * index)] = ZEROS + (lead * fits << 56)
        scratch[np.uint64(4 * index + 1)] = ZEROS + middle
        scratch[np.uint64(4 * index + 2)] = ZEROS + last
        scratch[np.uint64(4 * index + 3)] = power << 8 | end
    return misfits == 0


@formula
def _put_number(scratch: NDArray[np.int64], index: int, text: NDArray[np.uint8], at: int) -> int:
    layout = word_at(scratch, 32 * index + 24)
    power, end = layout >> 8, layout & 255
    whole, fraction = 32 * index + 7 + min(power, 0), 32 * index + 8 + power
    put_word(text, at, word_at(scratch, whole))
    put_word(text, at + 8, word_at(scratch, whole + 8))
    at += max(power, 0) + 1
    text[np.uint64(at)] = _POINT
    for offset in (0, 8, 16):
        put_word(text, at + 1 + offset, word_at(scratch, fraction + offset))
    return at + end - 7 - power


@kernel
def write_rows(
    values: Array, width: int, between: int, scratch: NDArray[np.int64], text: NDArray[np.uint8], at: int
) -> tuple[int, int]:
    """Write flat `values` as rows of `width` numbers with commas, each row followed by the bytes of the word `between`.

    It stops before the first block that holds a number out of range, and returns the rows done and the text's end.
    """
    gap = bytes_used(between)
    for start in range(0, len(values), BLOCK_ROWS * width):
        count, column = min(BLOCK_ROWS * width, len(values) - start), 0
        if not _spell(values, start, count, scratch):
            return start // width, at
        for index in range(count):
            text[np.uint64(at)] = _MINUS
            at = _put_number(scratch, index, text, at + (word_at(values, 8 * (start + index)) < 0))
            column = column + 1 if column + 1 < width else 0
            put_word(text, at, _COMMA if column else between)
            at += 1 if column else gap
    return len(values) // width, at
