"""The ballistic coefficient that a history of element sets shows, clear of bad sets and manoeuvres.

Between neighbouring sets the semi-major axis is seen to fall by f, and the force model makes it fall by B·x. B is
the generalised least-squares slope of f on x. Two errors are allowed for: each set's own, which enters the falls on
either side of it with opposite signs, and the density model's, which is in proportion to the fall.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from asop_service.analysis.reentry.sightings import Exposure, Sighting, sightings_of
from asop_service.earth.constants import DAY_S
from asop_service.forces.model import ForceModel
from asop_service.kernels.types import Array
from asop_service.propagation.element_set import ElementSet

SHORTEST_FIT_S = 3 * DAY_S
DENSITY_ERROR = 0.1  # of the model's mean over one day

_FEWEST_FALLS = 4
_LAG_S = 0.05 * DAY_S  # a set's error, as the time in which the orbit falls that far
_LEAST_NOISE_KM = 0.001
_SIGMAS = 5.0
_LEAST_SHARE, _MOST_SHARE = 0.2, 4.0  # of the model's fall, that the real air can cause
_LONGEST_BAD_RUN = 3


class Slope(NamedTuple):
    """Cd·A/m and its standard deviation in m²/kg, and the sets that they rest on."""

    value: float
    sigma: float
    used: list[Sighting]


class _Falls(NamedTuple):
    seen_km: Array
    exposure: Array  # km for each m²/kg
    seconds: Array


def _shape_jumps(one: Sighting, other: Sighting) -> bool:
    """Whether eccentricity or inclination changes by more than drag, the zonals, the Sun and the Moon can explain."""
    days, a, b = (other.time_s - one.time_s) / DAY_S, one.elements, other.elements
    offset_km = one.axis_km * a.eccentricity
    allowed_km = 5 + 2 * abs(one.axis_km - other.axis_km) + days * (1 + offset_km / 1000)
    tilted = abs(a.inclination_deg - b.inclination_deg) > 0.1 + 0.02 * days
    return tilted or one.axis_km * abs(a.eccentricity - b.eccentricity) > allowed_km


@dataclass(slots=True)
class History:
    """One object's usable sets, in order, with times counted from the force model's epoch."""

    sets: list[Sighting]
    exposure: Exposure
    duplicates: int
    outliers: list[ElementSet]
    noise_km: float = _LEAST_NOISE_KM

    def _falls(self, sets: Sequence[Sighting]) -> _Falls:
        pairs = list(itertools.pairwise(sets))
        rows = [(a.axis_km - b.axis_km, self.exposure(a, b), b.time_s - a.time_s) for a, b in pairs]
        return _Falls(*np.array(rows).reshape(-1, 3).T)

    def _set_variance(self, expected_km: Array, seconds: Array) -> Array:
        return np.asarray(self.noise_km**2 + (_LAG_S * expected_km / seconds) ** 2)

    def is_break(self, one: Sighting, other: Sighting) -> bool:
        """Whether no natural decay leads from one set to the other."""
        seen, exposure, seconds = self._falls([one, other])
        expected = self.exposure.ballistic_m2_kg * exposure
        slack = _SIGMAS * np.sqrt(2 * self._set_variance(expected, seconds))
        natural = (_LEAST_SHARE * expected - slack <= seen) & (seen <= _MOST_SHARE * expected + slack)
        return not natural[0] or _shape_jumps(one, other)

    def maneuvers(self) -> list[Sighting]:
        """The first set after each lasting jump."""
        return [b for a, b in itertools.pairwise(self.sets) if self.is_break(a, b)]

    def _median_slope(self) -> float:
        seen, exposure, _ = self._falls(self.sets)
        order = np.argsort(ratios := seen / (exposure + 1e-300))
        shares = np.cumsum(np.minimum(exposure, np.median(exposure))[order])  # brief intervals count for less
        return float(ratios[order][np.searchsorted(shares, shares[-1] / 2)]) if shares[-1] else 0.0

    def calibrate(self) -> None:
        """Take a first coefficient and the sets' noise from medians, which a few bad sets do not move."""
        self.exposure.assume(self._median_slope())
        step, before = 0.0, 0.0
        for _ in range(8):  # the secant method, until the coefficient found is the one assumed
            assumed, found = self.exposure.ballistic_m2_kg, self._median_slope()
            if min(assumed, found) <= 0 or abs(gap := math.log(found / assumed)) < 0.003:
                break
            step, before = gap / (max((before - gap) / step, 1.0) if step else 1.0), gap
            self.exposure.assume(assumed * math.exp(step))
        seen, exposure, _ = self._falls(self.sets)
        if len(seen) >= _FEWEST_FALLS:
            scatter_km = float(np.median(np.abs(np.diff(seen - self.exposure.ballistic_m2_kg * exposure))))
            self.noise_km = max(1.4826 * scatter_km / math.sqrt(6), _LEAST_NOISE_KM)

    def _follows_better(self, start: Sighting, one: Sighting, rival: Sighting) -> bool:
        """Whether decay leads from `start` to `one`, and more nearly than to `rival`."""
        falls = [self._falls([start, each]) for each in (one, rival)]
        miss, rival_miss = (abs(seen - self.exposure.ballistic_m2_kg * exposure)[0] for seen, exposure, _ in falls)
        return bool(miss < rival_miss) and not self.is_break(start, one)

    def _stray_run(self, last_good: Sighting, ahead: list[Sighting]) -> int:
        """How many of the sets ahead jump away before another jump comes back."""
        back = next((k for k, each in enumerate(ahead) if not self.is_break(last_good, each)), 0)
        return back if back and self.is_break(ahead[back - 1], ahead[back]) else 0

    def drop_strays(self) -> None:
        """Remove each short run of sets that the history leaves and comes back from, and a lone set at either end."""
        sets, kept, at = self.sets, self.sets[:1], 1
        while at < len(sets):
            if (
                len(kept) > 1
                and self.is_break(kept[-1], sets[at])
                and self._follows_better(kept[-2], sets[at], kept[-1])
            ):
                kept.pop()
            at += self._stray_run(kept[-1], sets[at : at + _LONGEST_BAD_RUN + 1])
            kept.append(sets[at])
            at += 1
        if len(kept) > 2 and self.is_break(*kept[-2:]) and not self.is_break(*kept[-3:-1]):
            kept.pop()
        if len(kept) > 2 and self.is_break(*kept[:2]) and not self.is_break(*kept[1:3]):
            kept.pop(0)
        times = {each.time_s for each in kept}
        self.outliers += [each.elements for each in sets if each.time_s not in times]
        self.sets = kept

    def _solve(self, sets: list[Sighting]) -> tuple[Slope, Array]:
        """The slope, and how many standard deviations each set lies from it."""
        free = np.array([not self.is_break(a, b) for a, b in itertools.pairwise(sets)], dtype=bool)
        seen, exposure, seconds = self._falls(sets)
        if not exposure[free].any():
            return Slope(0.0, math.inf, sets), np.zeros(len(sets))
        expected = self.exposure.ballistic_m2_kg * exposure
        own = self._set_variance(expected, seconds)
        signs = -np.diff(np.eye(len(sets)), axis=0)[free]
        density = (DENSITY_ERROR * expected) ** 2 * DAY_S / seconds
        weights = np.linalg.inv((signs * np.append(own, own[-1])) @ signs.T + np.diag(density[free]))
        seen, exposure = seen[free], exposure[free]
        information = exposure @ weights @ exposure + 1e-300
        value = exposure @ weights @ seen / information
        residual = seen - value * exposure
        inflation = max(residual @ weights @ residual / max(len(seen) - 1, 1), 1.0)
        scores = signs.T @ weights @ residual / np.sqrt(np.einsum("ij,ij->j", signs, weights @ signs) + 1e-300)
        return Slope(float(value), math.sqrt(inflation / information), sets), np.abs(scores)

    def slope(self, span_s: float) -> Slope:
        """The fit to the sets of the last `span_s`, or to the last few. Sets far off it are dropped, worst first."""
        while True:
            first_s = self.sets[-1].time_s - max(span_s, SHORTEST_FIT_S)
            count = max(sum(each.time_s > first_s for each in self.sets), _FEWEST_FALLS) + 1
            found, scores = self._solve(self.sets[-count:])
            if scores.max() < _SIGMAS or len(found.used) <= _FEWEST_FALLS or len(self.outliers) > len(self.sets) / 4:
                return found
            self.outliers.append(self.sets.pop(int(scores.argmax()) - len(found.used)).elements)


def screened_history(sets: Sequence[ElementSet], model: ForceModel) -> History:
    """The history of one object under a model that has an atmosphere, with its duplicates and strays taken out."""
    found, duplicates, unusable = sightings_of(sets, model)
    history = History(found, Exposure(model), duplicates, unusable)
    if len(found) > 1:
        history.calibrate()
        history.drop_strays()
    return history
