"""Observations of one kind, in columns. Values are in km, km/s and radians."""

import dataclasses
import math
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from asop_service.kernels.types import Array

Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

# What can be wrong with a station: the columns of its row of errors, in km, km/s, radians and seconds
RANGE_BIAS, RATE_BIAS, ANGLE_BIAS, TIME_BIAS, SHIFT = slice(0, 1), slice(1, 2), slice(2, 4), slice(4, 5), slice(5, 8)
STATION_ERRORS = 8


class Kind(NamedTuple):
    """`scale` turns a value into `unit`, and `bias` picks the station's errors that add to it."""

    components: tuple[str, ...]
    unit: str
    scale: float
    bias: slice | None = None


_TRACK = ("radial", "along_track", "cross_track")
KINDS = {
    "position": Kind(_TRACK, "m", 1e3),
    "element_set": Kind(_TRACK, "m", 1e3),
    "velocity": Kind(_TRACK, "m/s", 1e3),
    "altimeter": Kind(("height",), "m", 1e3),
    "range": Kind(("range",), "m", 1e3, RANGE_BIAS),
    "range_rate": Kind(("range_rate",), "m/s", 1e3, RATE_BIAS),
    "azimuth_elevation": Kind(("azimuth", "elevation"), "deg", math.degrees(1), ANGLE_BIAS),
    "ra_dec": Kind(("right_ascension", "declination"), "deg", math.degrees(1), ANGLE_BIAS),
    "xy_angles": Kind(("x", "y"), "deg", math.degrees(1), ANGLE_BIAS),
    "direction_cosines": Kind(("east", "north"), "", 1.0),
}


class Setup(NamedTuple):
    """What all the observations of a series share. A correction that is off, or already made, is False or 0."""

    kind: str
    frame: str = "GCRF"
    link: str = "two_way"
    time_tag: str = "receive"
    axes: str = "XEYN"
    reference: str = "mount"
    light_time: bool = True
    troposphere: bool = True
    refraction: bool = True
    aberration: bool = True
    center_of_mass_km: float = 0.0


class Sites(NamedTuple):
    """The station of each observation, as it was at the time."""

    station: Indices
    position_km: Array  # ITRF
    axes: Array  # east, north and up
    zenith_delay_km: Array
    mapping: Array
    bending: Array
    earth_velocity_km_s: Array  # GCRF; zero where no model needs it


@dataclass(frozen=True, slots=True)
class Series:
    """`observed` and `sigma` have a column for each component; `origin` tells where each row came from."""

    setup: Setup
    origin: Indices
    elapsed_s: Array
    observed: Array
    sigma: Array
    sigma_time_s: Array
    integration_s: Array
    sites: Sites | None = None
    sigma_axes: Array | None = None  # the directions that `sigma` goes with, if not the frame's own

    def __len__(self) -> int:
        return len(self.elapsed_s)

    @property
    def kind(self) -> Kind:
        return KINDS[self.setup.kind]

    def take(self, rows: Indices | Mask) -> "Series":
        """Some of the observations."""
        columns = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        taken = {name: column[rows] for name, column in columns.items() if isinstance(column, np.ndarray)}
        sites = self.sites and Sites._make(column[rows] for column in self.sites)
        return Series(**{**columns, **taken, "sites": sites})

    def counted_from(self, origin_s: float) -> "Series":
        """With its times counted from another epoch."""
        return dataclasses.replace(self, elapsed_s=self.elapsed_s - origin_s)
