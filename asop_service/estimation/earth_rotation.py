"""Corrections to the tabulated pole and length of day, as parameters of the measurement models.

The pole has one at each midnight, UTC. Each day has its own length, whose sum corrects UT1 from an arc's first
observation on: the orbit's node takes up any constant in UT1. Between midnights the corrected values are interpolated
afresh, so that the table's errors, however rough, drop out. They turn the stations and not the gravity field, which
leaves out a thousandth of their effect for LAGEOS and a hundredth in low orbit.
"""

import dataclasses
import itertools
import math
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from asop_service.earth.constants import DAY_S, MJD_ZERO, ROTATION_RAD_S
from asop_service.earth.orientation import orientation_at
from asop_service.earth.subdaily_orientation import cubic_rad
from asop_service.earth.time import Instant, from_clock
from asop_service.estimation.biases import Biased
from asop_service.estimation.declaration import ROTATION
from asop_service.estimation.series import Indices, Mask, Series, Term
from asop_service.estimation.unknowns import Unknown
from asop_service.kernels.types import Array

MAS_PER_RAD = math.degrees(3.6e6)
_WINDOW = np.arange(-1, 3)
LEAST_SPAN_S = DAY_S / 2  # of a day's observations, for it to have unknowns of its own

POLE_X = Unknown(0, "pole", "pole_x_mas", 0.0, 1e-6, 5e-6, scale=MAS_PER_RAD, prior="pole_mas")
POLE_Y = POLE_X._replace(name="pole_y_mas")
LENGTH_OF_DAY = Unknown(0, "length_of_day", "length_of_day_ms", 0.0, 0.01, 0.05, scale=1e3, prior="length_of_day_ms")
_REINTERPOLATION = Unknown(0, "", "reinterpolation", 1.0, 1.0, 1.0)  # stays at 1, so that its term is its basis

# The rotation that each stands for: x' = x + xp z and y' = y − yp z, and a longer day leaves the Earth behind.
_AXES = {POLE_X.name: (0.0, -1.0, 0.0), POLE_Y.name: (-1.0, 0.0, 0.0), LENGTH_OF_DAY.name: (0, 0, -ROTATION_RAD_S)}


def midnight(day: int) -> Instant:
    return from_clock(day, 0.0)


def noon(day: int) -> Instant:
    return from_clock(day, DAY_S / 2)


def turns_with_the_earth(series: Series) -> bool:
    return bool(series.ends) or series.setup.frame == "ITRF"


def coverage(series: Iterable[Series], epoch: Instant) -> dict[int, tuple[float, float]]:
    """For each UTC day, by its MJD: the first and last seconds at which the Earth's orientation was observed."""
    whole, part = epoch.utc
    times = [each.elapsed_s / DAY_S + (whole - MJD_ZERO + part) for each in series if turns_with_the_earth(each)]
    mjd = np.sort(np.concatenate([np.zeros(0), *times]))
    days = np.split(mjd, np.flatnonzero(np.diff(np.floor(mjd))) + 1) if len(mjd) else []
    return {math.floor(each[0]): (each[0] % 1 * DAY_S, each[-1] % 1 * DAY_S) for each in days}


class Calendar(NamedTuple):
    """The `days` that have enough observations; and `spans`, which adds the gaps between them that an arc crosses."""

    days: list[int]
    spans: list[tuple[int, int]]

    @staticmethod
    def of(arcs: Sequence[dict[int, tuple[float, float]]]) -> "Calendar":
        """From each arc's `coverage`."""
        seconds: dict[int, list[float]] = {}
        for day, ends in itertools.chain.from_iterable(each.items() for each in arcs):
            seconds.setdefault(day, []).extend(ends)
        days = sorted(day for day, each in seconds.items() if max(each) - min(each) >= LEAST_SPAN_S)
        reaches = {(min(each), max(each)) for each in arcs if each}
        gaps = [(a + 1, b) for a, b in itertools.pairwise(days) if a + 1 < b]
        crossed = [(a, b) for a, b in gaps if any(first < a and b <= last for first, last in reaches)]
        return Calendar(days, sorted([*((day, day + 1) for day in days), *crossed]))

    @property
    def nodes(self) -> list[int]:
        return sorted({*self.days, *(day + 1 for day in self.days)})

    def weights(self, epoch: Instant, elapsed_s: Array) -> tuple[Indices, Array, Mask]:
        """Four nodes for each time, their weights, and whether it lies in one of the days.

        There they are Lagrange's, through the day's two midnights and any next to them. Across a gap they are linear.
        """
        nodes = np.array(self.nodes)
        place = np.interp(elapsed_s, [midnight(day).seconds_since(epoch) for day in self.nodes], np.arange(len(nodes)))
        before = place.astype(np.intp).clip(max=len(nodes) - 2)
        which, u = (before + _WINDOW[:, None]).clip(0, len(nodes) - 1), place - before
        is_day = (nodes[before + 1] == nodes[before] + 1) & (place > 0) & (place < len(nodes) - 1)
        is_used = (is_day & (nodes[which] == nodes[before] + _WINDOW[:, None])) | np.isin(_WINDOW, (0, 1))[:, None]
        weights = is_used.astype(float)
        for own, other in itertools.permutations(range(4), 2):
            weights[own] *= np.where(is_used[other], (u - _WINDOW[other]) / (own - other), 1.0)
        return which, weights, is_day

    def unknowns(self, words: Collection[str]) -> list[Unknown]:
        """Those of the words `pole` and `length_of_day`, with no slots yet."""
        found = [each._replace(epoch=midnight(day)) for day in self.nodes for each in (POLE_X, POLE_Y)]
        found += [LENGTH_OF_DAY._replace(epoch=noon(first)) for first, _ in self.spans]
        return [each for each in found if each.group in words]


def _tabulated(dates: Sequence[Instant]) -> Array:
    """The table's x, y and UT1, in radians."""
    earth = orientation_at(np.array([each.mjd for each in dates]))
    return np.column_stack([earth.pole_x_rad, earth.pole_y_rad, ROTATION_RAD_S * earth.ut1_minus_tai_s])


def at_noon(calendar: Calendar, one: Unknown) -> tuple[list[list[Instant]], Array, Array]:
    """For each day: the dates of the unknowns that give its value at noon, their weights, and the table's value."""
    days, epoch = calendar.days, noon(calendar.days[0])
    if one is LENGTH_OF_DAY:
        before, after = (orientation_at(np.array([midnight(day + x).mjd for day in days])) for x in (0, 1))
        return [[noon(day)] for day in days], np.ones((len(days), 1)), before.ut1_minus_tai_s - after.ut1_minus_tai_s
    which, weights, _ = calendar.weights(epoch, np.array([noon(day).seconds_since(epoch) for day in days]))
    dates = list(map(midnight, calendar.nodes))
    table = _tabulated(dates)[:, int(one is POLE_Y)]
    return [[dates[index] for index in row] for row in which.T], weights.T, (table[which] * weights).sum(axis=0)


def with_earth_rotation(
    biased: Biased, epoch: Instant, calendar: Calendar, words: Collection[str], station_tides: bool
) -> Biased:
    """With the parameters and terms of those days that these observations depend on. None of them is made free."""
    fixed, dates = len(biased.parameters), list(map(midnight, calendar.nodes))
    parameters, slots = [*biased.parameters, _REINTERPOLATION._replace(slot=fixed)], dict[tuple[str, Instant], int]()
    table, days = _tabulated(dates), np.array(calendar.nodes)
    start = calendar.weights(epoch, np.array([min(each.elapsed_s.min() for each in biased.series)]))

    def term(one: Unknown, when: Sequence[Instant], which: Indices, factors: Array) -> Iterable[Term]:
        """Each observation depends on the unknown of one of the dates."""
        numbers, factors = np.zeros(len(when), dtype=np.intp), factors * (np.abs(factors) > 1e-12)
        for index in np.unique(which[factors != 0]).tolist():
            if (one.name, when[index]) not in slots:
                slots[one.name, when[index]] = len(parameters)
                parameters.append(one._replace(slot=len(parameters), epoch=when[index]))
            numbers[index] = slots[one.name, when[index]]
        return [Term((ROTATION, 0), numbers[which], np.outer(factors, _AXES[one.name]))] if factors.any() else []

    def terms(series: Series) -> Iterable[Term]:
        which, weights, is_day = calendar.weights(epoch, series.elapsed_s)
        # With their tides, stations follow a cubic through the table's days; else the frames' through its half days.
        so_far = cubic_rad(epoch.mjd + series.elapsed_s / DAY_S, 1.0 if station_tides and series.ends else 0.5)
        x, y, angle = (np.einsum("kn,knc->nc", weights, table[which]) - so_far).T * is_day
        turn = np.column_stack([-y, -x, angle]) * [word in words for word in ("pole", "pole", "length_of_day")]
        yield Term((ROTATION, 0), np.full(len(series), fixed), turn)
        for one, row in itertools.product((POLE_X, POLE_Y), range(4)) if "pole" in words else ():
            yield from term(one, dates, which[row], weights[row])
        for first, last in calendar.spans if "length_of_day" in words else ():
            passed = days.clip(first, last) - first
            since_start = (passed[which] * weights).sum(axis=0) - (passed[start[0]] * start[1]).sum()
            yield from term(LENGTH_OF_DAY, [noon(first)], np.zeros(len(series), dtype=np.intp), since_start)

    series = [
        dataclasses.replace(x, terms=(*x.terms, *terms(x))) if turns_with_the_earth(x) else x for x in biased.series
    ]
    return Biased(series, parameters, biased.free)
