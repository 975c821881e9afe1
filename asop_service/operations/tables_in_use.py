"""Which tables this process reads. It loads no kernel or schema, so that `asop data status` answers at once."""

import functools
import hashlib
from typing import NamedTuple

import numpy as np

from asop_service.earth.jpl_ephemeris import ephemeris_file
from asop_service.earth.leap_seconds import utc_eras
from asop_service.earth.ocean_tide_table import ocean_tide_file
from asop_service.earth.orientation import calendar_day, last_observed_day, orientation_at, orientation_span
from asop_service.earth.space_weather_table import weather_table
from asop_service.earth.tables import Loaded


class TableSpan(NamedTuple):
    """The days are ISO 8601 dates."""

    name: str
    source: str
    first_day: str
    last_day: str
    last_observed_day: str


def _span(name: str, source: str, *days_mjd: float) -> TableSpan:
    return TableSpan(name, source, *(calendar_day(day).isoformat() for day in days_mjd))


def table_spans() -> list[TableSpan]:
    """Of the Earth's orientation and the space weather."""
    weather = weather_table()
    return [
        _span("earth_orientation", "IERS", *orientation_span(), last_observed_day()),
        _span("space_weather", "CelesTrak", weather.first_day, weather.last_day, weather.last_observed_day),
    ]


@functools.lru_cache(maxsize=4)
def _file_digest(loaded: Loaded) -> bytes:
    return loaded.read(lambda path: hashlib.sha256(path.read_bytes()).digest())


def tables_digest() -> str:
    """Sixteen hex digits that change with any value of the tables in use, or with the day on which observations end."""
    weather, orientation = weather_table(), orientation_at(np.arange(*orientation_span()))
    digest = hashlib.sha256()
    for values in weather[:3], np.nan_to_num(weather.values, nan=-1), utc_eras(), orientation:
        digest.update(np.asarray(values, "<f4").tobytes())
    for loaded in filter(None, (ocean_tide_file(), ephemeris_file())):
        digest.update(_file_digest(loaded))
    return digest.hexdigest()[:16]
