"""Civil time zones, by their IANA names or their offsets from UTC."""

import datetime
import difflib
import functools
import re
import zoneinfo

from asop_service.earth.constants import DAY_S, MJD_ZERO
from asop_service.earth.orientation import MJD_ORDINAL
from asop_service.earth.time import Instant, from_clock
from asop_service.errors import AsopError

_OFFSET = re.compile(r"(?:UTC?|GMT)? ?(?:([+-]?)(0?\d|1[0-4])(?::?([0-5]\d)|\.(0|25|5|75)0?)?)?|Z(?:ULU)?", re.A | re.I)


@functools.cache
def _names() -> dict[str, str]:
    """Only these are ever opened. Bare abbreviations are left out: CET and EST mean other things to other people."""
    return {name.lower(): name for name in zoneinfo.available_timezones() if "/" in name}


def zone_named(name: str, pointer: str | None = None) -> datetime.tzinfo:
    """The zone of a name such as Europe/Paris, UTC or +05:30."""
    if name.strip() and (parts := _OFFSET.fullmatch(name.strip())):
        offset = datetime.timedelta(hours=float(f"{parts[2] or 0}.{parts[4] or 0}"), minutes=int(parts[3] or 0))
        return datetime.timezone(-offset if parts[1] == "-" else offset)
    wanted = name[:80].strip().lower().replace(" ", "_")
    if wanted in _names():
        return zoneinfo.ZoneInfo(_names()[wanted])
    near = [key for key in sorted(_names()) if key.endswith(f"/{wanted}")] or difflib.get_close_matches(
        wanted, _names(), n=1, cutoff=0.8
    )
    hint = f"Is it {_names()[near[0]]}?" if near else "Give a name such as Europe/Paris, or an offset such as +05:30."
    raise AsopError("unknown_time_zone", f"{name[:60]!r} is not a known time zone. {hint}", pointer)


def civil_time(instant: Instant, zone: datetime.tzinfo) -> datetime.datetime:
    """What a zone's clocks show, to the millisecond. A leap second reads as the second after it."""
    jd, fraction = instant.utc
    midnight = datetime.datetime.fromordinal(round(jd - MJD_ZERO) + MJD_ORDINAL).replace(tzinfo=datetime.UTC)
    return (midnight + datetime.timedelta(milliseconds=round(fraction * DAY_S * 1000))).astimezone(zone)


def local_label(instant: Instant, zone: datetime.tzinfo) -> str:
    """ISO 8601, with the zone's offset."""
    return civil_time(instant, zone).isoformat(timespec="milliseconds")


def from_zone(reading: Instant, zone: datetime.tzinfo, pointer: str | None = None) -> Instant:
    """The instant at which a zone's clocks show what UTC's show at `reading`."""
    shown = civil_time(reading, datetime.UTC)
    offset, again = (shown.replace(tzinfo=zone, fold=fold).utcoffset() or datetime.timedelta() for fold in (0, 1))
    if offset != again:
        detail = f"The clocks of {zone} change around {shown:%Y-%m-%d %H:%M}, so that is no one time. Give it in UTC."
        raise AsopError("invalid_epoch", detail, pointer)
    jd, fraction = reading.utc
    days, second = divmod(round(fraction * DAY_S, 9) - offset.total_seconds(), DAY_S)
    return from_clock(round(jd - MJD_ZERO + days), second) if offset else reading
