"""Kernels that turn elapsed seconds into ISO 8601 labels."""

import math

import numpy as np
from numpy.typing import NDArray

from asop_service.earth.constants import DAY_S
from asop_service.kernels.jit import allocating_kernel, formula, kernel
from asop_service.kernels.types import Array

_DAY_NS = 86_400_000_000_000
_TEMPLATE = np.frombuffer(b'"0000-00-00T00:00:00.000000000', np.uint8)
_QUOTE, _COMMA, _ZULU, _ZERO = b'",Z0'


@formula
def _clock(day: int, second: float, eras: Array) -> tuple[int, int]:
    """The clock's day and nanosecond at a TAI day and second. A leap second runs on past the day's end."""
    era = len(eras) - 1
    while era > 0 and (day - eras[era, 0]) * DAY_S + (second - eras[era, 1]) < -5e-10:
        era -= 1
    second -= eras[era, 1]
    second -= eras[era, 2] / (1 + eras[era, 2]) * ((day - eras[era, 0]) * DAY_S + second)
    nanosecond = math.floor(second * 1e9 + 0.5)
    day, nanosecond = day + nanosecond // _DAY_NS, nanosecond % _DAY_NS
    if era + 1 < len(eras) and day >= eras[era + 1, 0]:
        return day - 1, nanosecond + _DAY_NS
    return day, nanosecond


@formula
def _civil(mjd: int) -> tuple[int, int, int]:
    """The Gregorian year, month and day, counted in centuries and years that begin on 1 March."""
    quarters = 4 * (mjd + 678881) + 3
    century, quarters = quarters // 146097, quarters % 146097 // 4 * 4 + 3
    year, fifths = 100 * century + quarters // 1461, quarters % 1461 // 4 * 5 + 2
    month = fifths // 153 + 2
    return year + month // 12, month % 12 + 1, fifths % 153 // 5 + 1


@kernel
def _put(text: NDArray[np.uint8], end: int, number: int) -> None:
    """Write a number's digits so that they stop just before `end`."""
    while number > 0:
        end -= 1
        text[end] = _ZERO + number % 10
        number //= 10


@allocating_kernel
def write_labels(day: int, second: float, elapsed_s: Array, eras: Array, zulu: bool) -> NDArray[np.uint8]:
    """ASCII labels, each quoted and followed by a comma, with the 3, 6 or 9 decimals that all of them need."""
    count = len(elapsed_s)
    clocks = np.empty((count, 2), np.int64)
    decimals, unit = 3, 1_000_000
    for row in range(count):
        days = math.floor(elapsed_s[row] / DAY_S)
        clocks[row, 0], clocks[row, 1] = _clock(day + days, second + (elapsed_s[row] - days * DAY_S), eras)
        while clocks[row, 1] % 1_000_000 and clocks[row, 1] % unit:
            decimals, unit = decimals + 3, unit // 1000
    width = 23 + decimals + zulu
    text = np.empty(count * width, np.uint8)
    for row in range(count):
        at = row * width
        for column in range(21 + decimals):
            text[at + column] = _TEMPLATE[column]
        year, month, date = _civil(clocks[row, 0])
        whole, part = clocks[row, 1] // 1_000_000_000, clocks[row, 1] % 1_000_000_000
        minute = min(whole // 60, 1439)
        for end, number in ((5, year), (8, month), (11, date), (14, minute // 60), (17, minute % 60)):
            _put(text, at + end, number)
        _put(text, at + 20, whole - 60 * minute)
        _put(text, at + 21 + decimals, part // unit)
        text[at + 21 + decimals] = _ZULU
        text[at + width - 2], text[at + width - 1] = _QUOTE, _COMMA
    return text
