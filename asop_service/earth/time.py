"""Instants, and their ISO 8601 labels in each time scale."""

import datetime
import functools
import re
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from asop_service.earth.constants import DAY_S, MJD_ZERO
from asop_service.earth.labels import LABEL_BYTES, write_labels
from asop_service.earth.leap_seconds import tai_minus_utc_s, utc_eras
from asop_service.earth.orientation import MJD_ORDINAL, orientation_at
from asop_service.earth.spellings import DAY_OR_MONTH_FIRST, as_iso
from asop_service.errors import AsopError, Notice
from asop_service.kernels.types import Array
from asop_service.progress import checkpoint

TimeScale: TypeAlias = Literal["UTC", "TAI", "TT", "GPS", "UT1"]

FIRST_MJD, LAST_MJD = 15020, 88434  # 1900-01-01 and 2101-01-01

_AHEAD_OF_TAI_S = {"TAI": 0.0, "TT": 32.184, "GPS": -19.0}
_NO_LEAPS = np.zeros((1, 3))
_EPOCH = re.compile(
    r"(?P<year>\d{4})(?P<dash>-?)(?:(?P<month>\d\d)(?P=dash)(?P<day>\d\d)|(?P<ordinal>\d{3}))"
    r"(?:(?:T| +)(?P<hour>\d\d)(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:[.,]\d*)?))?)?)?"
    r" ?(?:(?P<scale>TAI|TT|GPS|UT1)"
    r"|(?P<zone>Z|UTC|(?P<sign>[+-])(?P<zone_hour>[01]\d|2[0-3])(?::?(?P<zone_minute>[0-5]\d))?))?",
    re.ASCII | re.IGNORECASE,
)


@dataclass(frozen=True, slots=True, order=True)
class Instant:
    """A moment, as a TAI day (a Modified Julian Date) and the seconds since that day began."""

    day: int
    second: float = 0.0

    @property
    def tai(self) -> tuple[float, float]:
        """The two-part Julian Date in TAI."""
        return MJD_ZERO + self.day, self.second / DAY_S

    @property
    def tt(self) -> tuple[float, float]:
        """The two-part Julian Date in TT."""
        return MJD_ZERO + self.day, (self.second + _AHEAD_OF_TAI_S["TT"]) / DAY_S

    @property
    def utc(self) -> tuple[float, float]:
        """The two-part Julian Date of the UTC clock's reading, at 86,400 seconds to every day."""
        day = self.day - bool(self.second < tai_minus_utc_s(self.day))
        second = self.second + (self.day - day) * DAY_S
        return MJD_ZERO + float(day), float(second - tai_minus_utc_s(day, second)) / DAY_S

    @property
    def mjd(self) -> float:
        """The TAI date in one number, good to a microsecond."""
        return self.day + self.second / DAY_S

    def plus(self, seconds: float) -> "Instant":
        """The instant this many SI seconds later."""
        days, rest = divmod(float(seconds), DAY_S)
        carry, second = divmod(self.second + rest, DAY_S)
        return Instant(self.day + int(days + carry), second)

    def seconds_since(self, other: "Instant") -> float:
        """SI seconds from `other` to this instant."""
        return (self.day - other.day) * DAY_S + (self.second - other.second)


def from_clock(day: int, second: float, time_scale: str = "UTC") -> Instant:
    """The instant at which a time scale's clock reads `second` seconds into the day with this MJD."""
    reading = Instant(day).plus(second)
    if time_scale == "UTC":
        return reading.plus(float(tai_minus_utc_s(day, second)))
    if time_scale != "UT1":
        return reading.plus(-_AHEAD_OF_TAI_S[time_scale])
    instant = reading
    for _ in range(3):
        instant = reading.plus(-orientation_at(np.array([instant.mjd])).ut1_minus_tai_s[0])
    return instant


def _day_of(parts: re.Match[str]) -> int:
    year = int(parts["year"])
    if parts["ordinal"] is None:
        return datetime.date(year, int(parts["month"]), int(parts["day"])).toordinal() - MJD_ORDINAL
    ordinal = datetime.date(year, 1, 1).toordinal() + int(parts["ordinal"]) - 1
    if datetime.date.fromordinal(ordinal).year != year:
        raise ValueError(f"{year} has no day {parts['ordinal']}")
    return ordinal - MJD_ORDINAL


def _parts(text: str) -> re.Match[str] | None:
    return _EPOCH.fullmatch(text.strip()) or _EPOCH.fullmatch(as_iso(text))


def _reading(text: str, time_scale: str, last_mjd: int) -> tuple[int, float, str]:
    """The day and second that a label names, with its zone taken off, and their time scale."""
    parts = _parts(text)
    if parts is None and DAY_OR_MONTH_FIRST.match(text):
        raise ValueError("it could have the day or the month first; write it as ISO 8601, 2024-03-01T12:00:00")
    if parts is None:
        raise ValueError("write it as ISO 8601, such as 2024-03-01T12:00:00Z or 2024-061T12:00:00")
    if parts["scale"] and parts["scale"].upper() != time_scale:
        raise ValueError(f"it says {parts['scale']} but the time scale is {time_scale}; set `time_scale`")
    time_scale = "UTC" if parts["zone"] else time_scale
    hour, minute = int(parts["hour"] or 0), int(parts["minute"] or 0)
    second = float((parts["second"] or "0").replace(",", "."))
    if minute > 59 or (hour > 23 and (hour, minute, second) != (24, 0, 0)):
        raise ValueError("there is no such time of day")
    zone = (60 * int(parts["zone_hour"] or 0) + int(parts["zone_minute"] or 0)) * (-1 if parts["sign"] == "-" else 1)
    day, minute = divmod(1440 * _day_of(parts) + 60 * hour + minute - zone, 1440)
    if not FIRST_MJD <= day < last_mjd:
        raise ValueError(f"dates run from 1900 to {datetime.date.fromordinal(last_mjd - 1 + MJD_ORDINAL).year}")
    if second >= 60:
        leap_s = tai_minus_utc_s(day + 1) - tai_minus_utc_s(day, DAY_S) if (time_scale, minute) == ("UTC", 1439) else 0
        if second >= 60 + leap_s:
            raise ValueError(f"{time_scale} has no leap second there")
    return day, 60 * minute + second, time_scale


@functools.lru_cache(maxsize=1024)
def parse_epoch(text: str, time_scale: str = "UTC", pointer: str | None = None, last_mjd: int = LAST_MJD) -> Instant:
    """Read a calendar or day-of-year label, in `time_scale` unless it has a zone, which means UTC.

    It is ISO 8601, or one of the other `spellings`. `pointer` names the request field in the error for a bad one.
    """
    checkpoint()  # requests and files hold labels by the million
    try:
        return from_clock(*_reading(text, time_scale, last_mjd))
    except ValueError as error:
        raise AsopError("invalid_epoch", f"{text[:60]!r} is not a usable epoch: {error}.", pointer) from None


def has_zone(text: str) -> bool:
    """Whether a label ends in Z, UTC or an offset."""
    parts = _parts(text)
    return bool(parts and parts["zone"])


def zone_notices(text: str, time_scale: str) -> tuple[Notice, ...]:
    """The warning for a label with a zone, where the time scale given for that very label is not UTC."""
    if time_scale == "UTC" or not has_zone(text):
        return ()
    detail = (
        f"An epoch has a zone (Z or an offset), which means UTC, but its time scale is given as {time_scale}. "
        f"It was read as UTC. If it is in {time_scale}, take the zone off."
    )
    return (Notice("time_scale_conflict", detail),)


def put_epochs(instant: Instant, elapsed_s: ArrayLike, time_scale: str, text: NDArray[np.uint8]) -> int:
    """Write quoted labels, each followed by a comma, and return their length. `write_labels` has the room needed."""
    seconds: Array = np.array(elapsed_s, dtype=float, ndmin=1)
    if time_scale == "UT1":
        seconds += orientation_at(instant.mjd + seconds / DAY_S).ut1_minus_tai_s
    utc = time_scale == "UTC"
    second = instant.second + _AHEAD_OF_TAI_S.get(time_scale, 0.0)
    return write_labels(int(instant.day), second, seconds, utc_eras() if utc else _NO_LEAPS, utc, text)


def _labels(instant: Instant, elapsed_s: ArrayLike, time_scale: str) -> bytes:
    text = np.empty(np.size(elapsed_s) * LABEL_BYTES + 8, np.uint8)
    return text[: put_epochs(instant, elapsed_s, time_scale, text)].tobytes()[:-1]


def format_epochs(instant: Instant, elapsed_s: ArrayLike, time_scale: str = "UTC") -> list[str]:
    """Labels to the nanosecond for times counted from `instant`. Only UTC's end in Z."""
    text = _labels(instant, elapsed_s, time_scale)
    return text[1:-1].decode().split('","') if text else []


def format_epoch(instant: Instant, time_scale: str = "UTC") -> str:
    """The label of one instant."""
    return _labels(instant, 0.0, time_scale)[1:-1].decode()


def epochs_json(instant: Instant, elapsed_s: ArrayLike, time_scale: str = "UTC") -> bytes:
    """The labels of `format_epochs` as a JSON array, made without a string for each."""
    return b"[%b]" % _labels(instant, elapsed_s, time_scale)
