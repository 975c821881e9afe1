"""Kernels that turn elapsed seconds into ISO 8601 labels."""

import math

import numpy as np
from numpy.typing import NDArray

from asop_service.earth.constants import DAY_S
from asop_service.kernels.jit import allocating_kernel, formula
from asop_service.kernels.text import ZEROS, eight_digits, put_word
from asop_service.kernels.types import Array

LABEL_BYTES = 33

_DAY_NS = 86_400_000_000_000
_QUOTE, _YEAR_MONTH, _DATE, _TENTHS, _ZULU_END, _END = (
    int.from_bytes(part, "little") for part in (b'"', b"0000-00-", b"00T", b".0", b'Z",', b'",')
)
_HOURS_MINUTES = np.frombuffer(b"".join(b"%02d:%02d:\0\0" % divmod(minute, 60) for minute in range(1440)), "<i8")
_SECONDS = np.frombuffer(b"".join(b"\0\0\0\0\0\0%02d" % second for second in range(100)), "<i8")


@formula
def _era(day: int, second: float, eras: Array, era: int) -> int:
    """The row of `eras` in force at a TAI day and second, looked for from this one."""
    while era + 1 < len(eras) and (day - eras[era + 1, 0]) * DAY_S + (second - eras[era + 1, 1]) >= -5e-10:
        era += 1
    while era > 0 and (day - eras[era, 0]) * DAY_S + (second - eras[era, 1]) < -5e-10:
        era -= 1
    return era


@formula
def _clock(day: int, second: float, eras: Array, era: int) -> tuple[int, int]:
    """The clock's day and nanosecond at a TAI day and second. A leap second runs on past the day's end."""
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


@allocating_kernel
def write_labels(day: int, second: float, elapsed_s: Array, eras: Array, zulu: bool, text: NDArray[np.uint8]) -> int:
    """Write ASCII labels, each quoted and followed by a comma, with the 3, 6 or 9 decimals that all of them need.

    `text` has LABEL_BYTES for each, and eight more. Returns how many bytes they take.
    """
    count = len(elapsed_s)
    clocks = np.empty((count, 2), np.int64)
    decimals, unit, era = 3, 1_000_000, len(eras) - 1
    for row in range(count):
        days = math.floor(elapsed_s[row] / DAY_S)
        seconds = second + (elapsed_s[row] - days * DAY_S)
        era = _era(day + days, seconds, eras, era)
        clocks[row, 0], clocks[row, 1] = _clock(day + days, seconds, eras, era)
        while clocks[row, 1] % 1_000_000 and clocks[row, 1] % unit:
            decimals, unit = decimals + 3, unit // 1000
    width, year_month, date = 23 + decimals + zulu, 0, 0
    for row in range(count):
        if row == 0 or clocks[row, 0] != clocks[row - 1, 0]:
            year, month, date = _civil(clocks[row, 0])
            year_month = _YEAR_MONTH + eight_digits(10_000 * year + 10 * month)
            date = _DATE + eight_digits(date * 10**6)
        at, whole = row * width, max(clocks[row, 1], 0) // 10**9  # a dividend known to be positive is quicker
        minute, part = min(whole // 60, 1439), max(clocks[row, 1] - whole * 10**9, 0)
        put_word(text, at, _QUOTE)
        put_word(text, at + 1, year_month)
        put_word(text, at + 9, date)
        put_word(text, at + 12, _HOURS_MINUTES[minute] + _SECONDS[min(whole - 60 * minute, 99)])
        put_word(text, at + 20, _TENTHS + (part // 10**8 << 8))
        put_word(text, at + 22, ZEROS + eight_digits(part % 10**8) if part else ZEROS)
        put_word(text, at + 21 + decimals, _ZULU_END if zulu else _END)
    return count * width
