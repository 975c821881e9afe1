"""Times as Python programs hold them: labels, datetimes, datetime64, and the times of pandas, astropy and Skyfield.

Those libraries are known by their objects' attributes, and never imported. A time with no zone is in the orbit's time
scale; one with a zone is in UTC; astropy's and Skyfield's carry their own.
"""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import erfa
import numpy as np

from asop_service.earth.clock_readings import seconds_to_readings
from asop_service.earth.constants import DAY_S, MJD_ZERO
from asop_service.earth.time import FIRST_MJD, LAST_MJD, Instant, format_epochs, parse_epoch
from asop_service.errors import AsopError
from asop_service.kernels.types import Array
from asop_service.schema.arrays import Epochs

_PLAIN = r"(?:19|20)\d\d-\d\d-\d\dT[012]\d:\d\d:[0-5]\d(?:\.\d{1,9})?"
_PLAIN_LABELS = {zone: re.compile(rf"(?:{_PLAIN}{zone},)*+", re.ASCII) for zone in ("", "Z")}
_MANY = 32
_KINDS = "seconds, ISO 8601 text, datetimes, datetime64, or the times of pandas, astropy or Skyfield"


def _tai(value: Any) -> tuple[Instant, Array] | None:
    """A Time of astropy's or Skyfield's, as a day in TAI and the seconds from it."""
    if hasattr(value, "tai_fraction"):
        whole, part = value.whole, value.tai_fraction
    elif hasattr(value, "jd2") and hasattr(value, "isot"):
        if np.any(value.mask):
            raise AsopError("invalid_epoch", "Some of the times are masked. Leave those out.")
        # astropy's own conversion from UTC may go to the network for leap seconds.
        whole, part = erfa.utctai(value.jd1, value.jd2) if value.scale == "utc" else (value.tai.jd1, value.tai.jd2)
    else:
        return None
    mjd, part = np.broadcast_arrays(np.asarray(whole, float) - MJD_ZERO, np.asarray(part, float))
    if not ((mjd + part >= FIRST_MJD) & (mjd + part <= LAST_MJD)).all():
        raise AsopError("invalid_epoch", "A time is not a date from 1900 to 2100.")
    day = int(mjd.flat[0]) if mjd.size else 0
    return Instant(day), np.asarray((mjd - day) * DAY_S + part * DAY_S)


def _as_datetime64(value: Any) -> tuple[np.ndarray, bool] | None:
    """The readings of an array of dates, and whether they had a zone and so are in UTC."""
    dtype = getattr(value, "dtype", None)
    if getattr(dtype, "kind", None) != "M":
        return None
    if getattr(dtype, "tz", None) is None:
        return np.asarray(value), False
    return np.asarray(getattr(value, "dt", value).tz_convert(None)), True


def label_of(value: Any) -> Any:
    """One time as ISO 8601 text. Anything else is returned as it is."""
    if type(value) is str:
        return value
    if isinstance(value, np.datetime64):
        return str(value.astype("datetime64[ns]") if np.datetime_data(value.dtype)[0] in "YM" else value)
    if isinstance(value, datetime.date):
        return value.isoformat()
    found = _tai(value)
    return format_epochs(*found)[0] if found and not found[1].ndim else value


def labels_of(value: Any) -> Any:
    """An array of times as a list of labels. Anything else is returned as it is."""
    if isinstance(value, list | str):
        return value
    if found := _tai(value):
        return format_epochs(found[0], found[1].ravel())
    if dates := _as_datetime64(value):
        return np.datetime_as_string(dates[0].ravel(), timezone="UTC" if dates[1] else "naive").tolist()
    return value


def duration_s(value: Any) -> Array | None:
    """The seconds in a timedelta, timedelta64, or astropy's TimeDelta or Quantity; or in an array of them."""
    if isinstance(value, datetime.timedelta):
        return np.asarray(value / datetime.timedelta(seconds=1))
    if getattr(getattr(value, "dtype", None), "kind", None) == "m":
        return np.asarray(np.asarray(value) / np.timedelta64(1, "s"))
    if hasattr(value, "to_value") and not hasattr(value, "isot"):
        try:
            return np.asarray(value.to_value("s"), float)
        except ValueError as error:
            raise AsopError("invalid_value", f"A quantity here must be a time: {error}.") from None
    return None


def seconds_to_labels(start: Instant, labels: Sequence[str], time_scale: str, pointer: str) -> Array:
    """Many labels of one plain form are read at once. `pointer` is the list's."""
    if len(labels) > _MANY:
        text, zone = ",".join(labels) + ",", "Z" * labels[0].endswith("Z")
        if _PLAIN_LABELS[zone].fullmatch(text) and text.count(",") == len(labels):
            try:
                dates = np.array(text.replace("Z", "").split(",")[:-1], "datetime64[ns]")
                return seconds_to_readings(start, dates, "UTC" if zone else time_scale)
            except ValueError:
                pass  # the label at fault is named below
    instants = (parse_epoch(label, time_scale, f"{pointer}/{row}") for row, label in enumerate(labels))
    return np.array([instant.seconds_since(start) for instant in instants], float)


def _seconds(times: Any, start: Instant, time_scale: str, origin_s: float) -> Array:
    if isinstance(times, Epochs):
        return times.elapsed_s + times.start.seconds_since(start)
    if found := _tai(times):
        return found[1] + found[0].seconds_since(start)
    if (seconds := duration_s(times)) is not None:
        return seconds + origin_s
    if dates := _as_datetime64(times):
        if np.isnat(dates[0]).any():
            raise AsopError("invalid_epoch", "Some of the times are NaT. Leave those out.", "/times")
        return seconds_to_readings(start, dates[0].ravel(), "UTC" if dates[1] else time_scale).reshape(dates[0].shape)
    if isinstance(times, str | datetime.date):
        return np.asarray(parse_epoch(now_as_an_epoch(label_of(times)), time_scale, "/times").seconds_since(start))
    if isinstance(times, list | tuple) and times and not all(isinstance(each, float | int) for each in times):
        if all(isinstance(each, str) for each in times):
            return seconds_to_labels(start, times, time_scale, "/times")
        parts = [_seconds(each, start, time_scale, origin_s) for each in times]
        return np.array(parts) if not any(part.ndim for part in parts) else np.empty((0, 0))
    values = np.asarray(times)
    if values.dtype.kind in "OU" and values.ndim == 1:
        return _seconds(values.tolist(), start, time_scale, origin_s)
    if values.dtype.kind not in "fiu":
        raise AsopError("invalid_value", f"Give times as {_KINDS}; not as {type(times).__name__}.", "/times")
    return values.astype(float) + origin_s


def seconds_to(times: Any, start: Instant, time_scale: str, origin_s: float = 0.0) -> Array:
    """Seconds from `start` to one time, or to each of a sequence. Numbers and durations count from `origin_s`."""
    seconds = np.asarray(_seconds(times, start, time_scale, origin_s))
    if seconds.ndim > 1 or not np.isfinite(seconds).all():
        raise AsopError("invalid_value", "Give one time or a flat sequence of them, with no NaN or infinity.", "/times")
    return seconds


def now_as_an_epoch(label: str) -> str:
    """The label; or for `now`, that of this moment."""
    is_now = label.strip().lower() == "now"
    return datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ") if is_now else label
