"""Earth orientation parameters: the IERS C04 series, then Bulletin A's rapid values and year of predictions.

Outside the table the pole stays where the table leaves it. After it, so does UT1 − UTC; before it, UT1 is UTC.
"""

import datetime
import functools
import math
from pathlib import Path
from typing import NamedTuple

import astropy_iers_data
import numpy as np

from asop_service.earth.leap_seconds import tai_minus_utc_s
from asop_service.earth.tables import newest_table
from asop_service.errors import Notice
from asop_service.kernels.types import Array

FINAL_FILE = "eopc04.1962-now"
RAPID_FILE = "finals2000A.all"
MJD_ORDINAL = datetime.date(1858, 11, 17).toordinal()

_ARCSECOND = math.pi / 648000
_UTC_BEGINS_MJD = 36934
# From the IAU 2006/2000A pole, dX and dY stay within a few milliarcseconds. From IAU 1980's, dψ is near −100.
_LARGEST_USUAL_OFFSET_ARCSEC = 0.01


class Orientation(NamedTuple):
    """One entry for each date asked for."""

    ut1_minus_tai_s: Array
    pole_x_rad: Array
    pole_y_rad: Array
    offset_x_rad: Array  # dX and dY: the celestial pole's departure from IAU 2006/2000A
    offset_y_rad: Array


def _numbers(cells: np.ndarray) -> Array:
    """From a row of bytes for each. Decimals that line up are read all at once, to the same bits as `float` gives."""
    point = bytes(cells[:1]).find(b".")
    text = np.delete(cells, point, axis=1).T.copy()
    is_digit, is_minus, is_blank = text - ord("0") < 10, text == ord("-"), text == ord(" ")
    is_plain = (is_digit | is_minus | is_blank).all() and (is_digit[1:] | is_blank[:-1]).all()
    if point > 0 and is_plain and is_digit[point - 1].all() and (cells[:, point] == ord(".")).all():
        whole = 10.0 ** np.arange(len(text))[::-1] @ ((text - ord("0")) * is_digit)
        return np.where(is_minus.any(axis=0), -whole, whole) / 10 ** (len(text) - point)
    return np.array([float(cell.strip() or 0) for cell in cells.copy().view(f"S{cells.shape[1]}")[:, 0].tolist()])


def _columns(lines: list[bytes], spans: list[tuple[int, int]]) -> Array:
    """Fixed-width numbers, a row of the result for each span. A blank cell is zero."""
    text = np.array(lines, dtype="S128").view(np.uint8).reshape(len(lines), 128)
    table = np.array([_numbers(text[:, first:last]) for first, last in spans])
    if not (np.isfinite(table).all() and (np.diff(table[0]) == 1).all()):
        raise ValueError("it is not a daily series of numbers")
    return table


def _of_iau_2000(table: Array, instead: str) -> Array:
    """The IERS publishes each series for both theories of nutation, in the same columns."""
    latest = table[4, table[4] != 0][-365:]
    if len(latest) and np.sort(np.abs(latest))[len(latest) // 2] > _LARGEST_USUAL_OFFSET_ARCSEC:
        raise ValueError(f"it gives dψ and dε for the IAU 1980 nutation, where dX and dY are needed; take {instead}")
    return table


def read_final(path: Path) -> Array:
    """Rows of MJD, UT1 − UTC (s), and x, y, dX, dY (arcseconds), from the C04 series."""
    lines = [line for line in path.read_bytes().splitlines() if line[:4].isdigit()]
    return _of_iau_2000(_columns(lines, [(16, 26), (50, 62), (26, 38), (38, 50), (62, 74), (74, 86)]), FINAL_FILE)


def read_rapid(path: Path, from_mjd: float = 0) -> Array:
    """The same rows from the Bulletin A file, and a last that is 1 where UT1 is observed and 0 where predicted."""
    lines = [line for line in path.read_bytes().splitlines() if line[58:68].strip()]
    if from_mjd:  # with the year before, by which the nutation is told
        lines = lines[max(min(int(from_mjd - float(lines[0][7:15])), len(lines)) - 365, 0) :]
    table = _columns(lines, [(7, 15), (58, 68), (18, 27), (37, 46), (97, 106), (116, 125)])
    table[4:] /= 1000
    return np.vstack([_of_iau_2000(table, RAPID_FILE), [line[57:58] == b"I" for line in lines]])


def _last_day(table: Array) -> float:
    return table[0, -1]


@functools.cache
def _series() -> tuple[Array, Array]:
    final = newest_table(FINAL_FILE, Path(astropy_iers_data.IERS_B_FILE), read_final, _last_day)
    read_rest = functools.partial(read_rapid, from_mjd=_last_day(final))
    rapid = newest_table(RAPID_FILE, Path(astropy_iers_data.IERS_A_FILE), read_rest, _last_day)
    return final, rapid


def last_observed_day() -> float:
    """The MJD after which the table holds predictions."""
    final, rapid = _series()
    return float(rapid[0, rapid[-1] == 1].max(initial=_last_day(final)))


@functools.cache
def _table() -> Array:
    """Rows of the TAI date as an MJD and the fields of Orientation."""
    final, rapid = _series()
    early = np.repeat(final[:, :1], 2, axis=1)
    early[:2] = [[_UTC_BEGINS_MJD - 1, _UTC_BEGINS_MJD], [0, 0]]
    table = np.hstack([early, final, rapid[:-1, rapid[0] > _last_day(final)]])
    leap_s = tai_minus_utc_s(table[0])
    table[0] += leap_s / 86400
    table[1] -= leap_s
    table[2:] *= _ARCSECOND
    return np.ascontiguousarray(table)


def orientation_at(tai_mjd: Array) -> Orientation:
    """The parameters at these dates, linear between the table's days."""
    days, *columns = _table()
    return Orientation(*(np.interp(tai_mjd, days, column) for column in columns))


@functools.cache
def orientation_span() -> tuple[float, float]:
    """The first and last dates of the table, as TAI MJDs."""
    days = _table()[0]
    return float(days[2]), float(days[-1])


def calendar_day(mjd: float) -> datetime.date:
    """The day in which a Modified Julian Date falls."""
    return datetime.date.fromordinal(math.floor(mjd) + MJD_ORDINAL)


def orientation_notices(first_mjd: float, last_mjd: float) -> tuple[Notice, ...]:
    """What was assumed, if any of this span lies outside the table."""
    begins, ends = orientation_span()
    assumed = []
    if first_mjd < begins:
        assumed.append(
            f"The Earth orientation table begins on {calendar_day(begins)}. Before that, UT1 is taken as UTC and the "
            "pole is held at its first tabulated place, which may be 20 m out."
        )
    if last_mjd > ends:
        assumed.append(
            f"The Earth orientation table ends on {calendar_day(ends)}. After that, UT1 − UTC and the pole are held "
            "at their last values, with no further leap seconds; each second of error in UT1 moves an Earth-fixed "
            "position in low orbit by 500 m. `asop data update` fetches a newer table."
        )
    return tuple(Notice("earth_orientation_assumed", detail) for detail in assumed)
