"""Element sets made ready for SGP4, to be evaluated in any pattern of sets and times, from any thread."""

import copy
import math
import operator
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from asop_service.earth.constants import DAY_S, MJD_ZERO
from asop_service.earth.leap_seconds import tai_minus_utc_s
from asop_service.earth.time import Instant, parse_epoch
from asop_service.kernels.types import Array
from asop_service.propagation.element_set import BALLISTIC_PER_BSTAR, SGP4_XP, ElementSet
from asop_service.propagation.sgp4_lanes import layout
from asop_service.propagation.sgp4_lanes.coefficients import initialise
from asop_service.propagation.sgp4_lanes.rows import fill_rows
from asop_service.propagation.sgp4_lanes.survey import CODE, END, RUNAWAY, survey

JD_OF_1950 = 2433281.5  # SGP4 counts days from 1949-12-31
MOTION, ECCENTRICITY, INCLINATION, ANOMALY, BSTAR = 0, 1, 2, 5, 6  # columns of a catalogue's `elements`
FAILURES = {
    layout.MEAN_ECCENTRICITY: "its mean eccentricity leaves the range 0 to 1",
    layout.MEAN_MOTION: "its mean motion turns negative",
    layout.ECCENTRICITY: "its eccentricity leaves the range 0 to 1",
    layout.SEMI_LATUS_RECTUM: "its semi-latus rectum turns negative",
    layout.BELOW_GROUND: "it passes below the Earth's surface",
}

_UNIX_MJD = 40587
_NO_TURNS = np.empty((0, 0))
_ANGLES = operator.attrgetter("inclination_deg", "raan_deg", "argument_of_perigee_deg", "mean_anomaly_deg")


def sgp4_inputs(e: ElementSet) -> tuple[float, ...]:
    """Kozai's mean motion in rad/min, e, i, Ω, ω and M in radians, and B*. An SGP4-XP set is converted."""
    motion, bstar = e.mean_motion_rev_day / (1440 / math.tau), e.bstar
    if e.ephemeris_type == SGP4_XP:
        oblateness = 0.75 * layout.J2 * (3 * math.cos(math.radians(e.inclination_deg)) ** 2 - 1)
        motion *= 1 + oblateness * (motion / layout.KE) ** (4 / 3) / (1 - e.eccentricity**2) ** 1.5
        bstar = e.bterm_m2_kg / BALLISTIC_PER_BSTAR
    return motion, e.eccentricity, *map(math.radians, _ANGLES(e)), bstar


def _epochs(labels: list[str]) -> tuple[Array, Array, Array]:
    """The TAI day and second of UTC labels, and SGP4's count of days, rounded as in the reference code."""
    try:
        if len(labels) < 4 or not all(each[10:11] == "T" and each[17:].replace(".", "").isdigit() for each in labels):
            raise ValueError
        days, ns = np.divmod(np.array(labels, "datetime64[ns]").astype(np.int64), 86_400 * 10**9)
    except ValueError:  # any other form, or a leap second
        parsed = [(each.day, each.second, sum(each.utc) - JD_OF_1950) for each in map(parse_epoch, labels)]
        day, second, counted = np.array(parsed).reshape(-1, 3).T
        return day, second, counted
    mjd, clock_s = days + float(_UNIX_MJD), ns / 1e9
    return mjd, clock_s + tai_minus_utc_s(mjd, clock_s), (MJD_ZERO + mjd) + clock_s / DAY_S - JD_OF_1950


def _sidereal_time(days_from_1950: Array) -> Array:
    """IAU 1982 with UTC for UT1, in the order of operations of the reference code."""
    t = (days_from_1950 + JD_OF_1950 - 2451545.0) / 36525
    seconds = -6.2e-6 * t * t * t + 0.093104 * t * t + (876600.0 * 3600 + 8640184.812866) * t + 67310.54841
    return np.radians(seconds) / 240 % math.tau


class TemeRows(NamedTuple):
    """States in the TEME axes of each time. They are NaN where `codes` is a key of FAILURES, but for BELOW_GROUND."""

    position_km: Array
    velocity_km_s: Array
    codes: NDArray[np.uint8]


class Reach(NamedTuple):
    """How far each set goes from its epoch, one way, on the catalogue's clock. Rows past `end_s` mean nothing."""

    end_s: Array  # the time asked for, or the last before a failure; NaN if SGP4 fails at the epoch
    codes: NDArray[np.uint8]  # that failure, or 0
    runaway_s: Array  # by when the drag terms have made the orbit grow by a tenth, or NaN


class Sgp4Catalogue:
    """Times are SI seconds from `origin`, or without one from each set's own epoch."""

    def __init__(self, sets: Sequence[ElementSet], origin: Instant | None = None) -> None:
        self._day, self._second, counted = _epochs([each.epoch for each in sets])
        given = np.array([sgp4_inputs(each) for each in sets]).reshape(-1, 7)
        self.elements = np.column_stack([given, counted, _sidereal_time(counted)])
        self.sets = np.zeros(len(sets), layout.SET)
        self.epoch_s = np.zeros(len(sets)) if origin is None else self.epochs_since(origin)
        initialise(self.elements, self.epoch_s, self.sets)

    def __len__(self) -> int:
        return len(self.sets)

    def without_drag(self) -> "Sgp4Catalogue":
        """The same sets with a B* of 0."""
        other = copy.copy(self)
        other.elements, other.sets = self.elements.copy(), np.zeros(len(self), layout.SET)
        other.elements[:, BSTAR] = 0.0
        initialise(other.elements, other.epoch_s, other.sets)
        return other

    @property
    def epoch_mjd(self) -> Array:
        return self._day + self._second / DAY_S

    def epochs(self) -> list[Instant]:
        days, seconds = np.divmod(self._second, DAY_S)
        return list(map(Instant, (self._day + days).astype(int).tolist(), seconds.tolist()))

    def epochs_since(self, origin: Instant) -> Array:
        """The seconds from an instant to each set's epoch."""
        return (self._day - origin.day) * DAY_S + (self._second - origin.second)

    def _chosen(self, indices: ArrayLike | None) -> layout.Indices:
        chosen = np.arange(len(self)) if indices is None else np.array(indices, np.int64, ndmin=1)
        if len(chosen) and not 0 <= chosen.min() <= chosen.max() < len(self):
            raise IndexError("the catalogue has no such set")
        return chosen

    def _fill(self, chosen: layout.Indices, times: Array, out: Sequence[Array] | None, turns: Array) -> TemeRows:
        shape = len(chosen), times.shape[1]
        position, velocity = out or (np.empty((*shape, 3)), np.empty((*shape, 3)))
        if len(times) not in (1, len(chosen)) or not position.shape == velocity.shape == (*shape, 3):
            raise ValueError("the times or the arrays to fill do not match the sets")
        if turns.size and turns.shape != shape:
            raise ValueError("the revolutions to fill do not match the sets")
        if not np.abs(times).max(initial=0) < 1e11:
            raise ValueError("a time is not finite, or is millennia away")
        rows = TemeRows(position, velocity, np.empty(shape, np.uint8))
        fill_rows(self.sets, chosen, self.epoch_s, times, layout.new_block(), (*rows, turns))
        return rows

    def states(
        self,
        times: ArrayLike,
        indices: ArrayLike | None = None,
        out: Sequence[Array] | None = None,
        revolutions: Array = _NO_TURNS,
    ) -> TemeRows:
        """(sets, times, 3), for all the sets or those chosen. `times` are common to them, or have a row for each.

        A state with no error code may still lie past a decay: see `reach`. `revolutions`, unless it is empty, gets
        those from each set's epoch.
        """
        chosen, wanted = self._chosen(indices), np.array(times, float, ndmin=2, order="C")
        if not revolutions.size:
            return self._fill(chosen, wanted, out, _NO_TURNS)
        rows, first = self._fill(chosen, wanted, out, revolutions), np.empty((len(chosen), 1))
        self._fill(chosen, self.epoch_s[chosen, None], None, first)
        revolutions -= first
        return rows

    def pairs(self, indices: ArrayLike, times: ArrayLike) -> TemeRows:
        """(pairs, 3): each set chosen, at its own one time."""
        position, velocity, codes = self.states(np.reshape(times, (-1, 1)), indices)
        return TemeRows(position[:, 0], velocity[:, 0], codes[:, 0])

    def states_and_revolutions(self, times: ArrayLike, indices: ArrayLike | None = None) -> tuple[TemeRows, Array]:
        """As `states`, with the revolutions from each set's epoch."""
        turns = np.empty((len(self._chosen(indices)), np.shape(times)[-1] if np.ndim(times) else 1))
        return self.states(times, indices, revolutions=turns), turns

    def reach(self, end_s: ArrayLike, indices: ArrayLike | None = None) -> Reach:
        """Survey each set from its epoch to this time, which may be before it."""
        chosen = self._chosen(indices)
        epoch_s, found = self.epoch_s[chosen], np.empty((len(chosen), 3))
        survey(self.sets, chosen, np.asarray(end_s, float) - epoch_s, layout.new_block(), found)
        codes = found[:, CODE].astype(np.uint8)
        return Reach(np.where(codes, found[:, END] + epoch_s, end_s), codes, found[:, RUNAWAY] + epoch_s)
