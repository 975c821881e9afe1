"""The Sun and Moon from a JPL development ephemeris: an SPK file, such as de440s.bsp, in the data folder."""

import functools
import struct
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from asop_service.earth.constants import MJD_ZERO
from asop_service.earth.orientation import calendar_day
from asop_service.earth.sun_moon import sun_and_moon_km, tt_date
from asop_service.earth.tables import Loaded, loaded_table
from asop_service.errors import AsopError, Notice
from asop_service.kernels.types import Array

EPHEMERIS_FILE = "ephemeris.bsp"
SPK_MARKS = b"DAF/SPK", b"NAIF/DAF"
NO_EPHEMERIS = "No JPL ephemeris is loaded. `asop data update FILE` loads one, such as de440s.bsp."

# NAIF's numbers for a centre and a body: the Sun, the Earth-Moon barycentre, the Earth and the Moon
_PAIRS = (0, 10), (0, 3), (3, 399), (3, 301)
_SERIES_MISS = 1e-3  # of the distance: far more than the series are ever out by


class JplEphemeris(NamedTuple):
    """The span is in MJD, and a day short of the file's at each end."""

    segments: tuple[Any, ...]
    first_mjd: float
    last_mjd: float

    def sun_and_moon_km(self, tai_mjd: Array) -> tuple[Array, Array]:
        """From the Earth's centre in GCRF. Outside the span they are the series'. TDB is taken as TT, within 2 ms."""
        date = tt_date(np.clip(tai_mjd, self.first_mjd, self.last_mjd).ravel())
        sun, barycentre, earth, moon = (each.compute(*date).T.reshape(*tai_mjd.shape, 3) for each in self.segments)
        inside = ((self.first_mjd <= tai_mjd) & (tai_mjd <= self.last_mjd))[..., None]
        rough_sun, rough_moon = sun_and_moon_km(tai_mjd)
        return np.where(inside, sun - barycentre - earth, rough_sun), np.where(inside, moon - earth, rough_moon)


def read_ephemeris(path: Path) -> JplEphemeris:
    """Raises ValueError for a file that is not sound."""
    from jplephem.daf import DAF
    from jplephem.spk import SPK

    try:
        with path.open("rb") as file:  # once it has been used, a segment keeps its map of the file
            kernel = SPK(DAF(file))
            segments = tuple(kernel[pair] for pair in _PAIRS)
            first_jd, last_jd = max(each.start_jd for each in segments), min(each.end_jd for each in segments)
            found = JplEphemeris(segments, first_jd - MJD_ZERO + 1, last_jd - MJD_ZERO - 1)
            dates = np.clip(np.linspace(found.first_mjd, found.last_mjd, 64), 0, 120_000)
            own, rough = np.array(found.sun_and_moon_km(dates)), np.array(sun_and_moon_km(dates))
    except KeyError:
        raise ValueError("it lacks the Sun, the Earth or the Moon; take one of JPL's DE files") from None
    except (struct.error, TypeError, IndexError, OverflowError) as error:
        raise ValueError(f"it is cut short or damaged ({error})") from None
    if not (np.linalg.norm(own - rough, axis=-1) < _SERIES_MISS * np.linalg.norm(rough, axis=-1)).all():
        raise ValueError("its Sun or Moon is not where it should be in the axes of J2000")
    return found


@functools.lru_cache(maxsize=1)
def jpl_ephemeris(loaded: Loaded) -> JplEphemeris:
    """The ephemeris in that file."""
    return loaded.read(read_ephemeris)


def ephemeris_file() -> Loaded | None:
    """The one that `asop data update` has loaded, if it has."""
    return loaded_table(EPHEMERIS_FILE)


def required_ephemeris() -> Loaded:
    """The same, where its absence is an error."""
    if not (loaded := ephemeris_file()):
        raise AsopError("table_unavailable", NO_EPHEMERIS, "/forces/sun_moon_ephemeris")
    return loaded


def ephemeris_notices(first_mjd: float, last_mjd: float) -> tuple[Notice, ...]:
    """What was assumed, if any of this span lies outside the file's."""
    _, begins, ends = jpl_ephemeris(required_ephemeris())
    if begins <= first_mjd and last_mjd <= ends:
        return ()
    span = f"{calendar_day(max(begins, -6e5))} to {calendar_day(min(ends, 1e6))}"
    detail = f"The JPL ephemeris runs from {span}. Outside that, the Sun and Moon are from the short series."
    return (Notice("ephemeris_out_of_span", detail),)
