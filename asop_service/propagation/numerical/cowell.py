"""Cowell's method: the whole acceleration, integrated step by step.

The error is measured, not modelled. The arc is integrated again with shorter steps until two runs agree within
the tolerance; the finer is the answer, and their difference its estimate.
"""

import math

import numpy as np

from asop_service.kernels.types import Array
from asop_service.propagation.chain import Chain
from asop_service.propagation.numerical.nodes import TIME, VALUE
from asop_service.propagation.numerical.run import WORK, Referee, StepLimits, Stretch, stretches
from asop_service.propagation.trajectory import Arc, Trajectory

_FINER = 0.75  # the ratio of one run's steps to the last's, which cuts the error about twentyfold
_WIDEST_TURN = 0.2  # rad
_MOST_RUNS = 6
_KEPT_STRETCHES = 16  # later ones drop their nodes
_PROBES = 256  # to a stretch


def _shape(arc: Arc) -> tuple[float, float, float]:
    """The distance in km, the eccentricity up to 1, and about how many radians the arc turns through."""
    mu, r, speed2 = arc.model.field.mu, math.hypot(*arc.position_km), float(arc.velocity_km_s @ arc.velocity_km_s)
    inverse_axis = max(2 / r - speed2 / mu, 0.0)
    semilatus = (r * r * speed2 - float(arc.position_km @ arc.velocity_km_s) ** 2) / mu
    eccentricity = math.sqrt(min(max(1 - semilatus * inverse_axis, 0.0), 1.0))
    return r, eccentricity, 1 + math.sqrt(mu * inverse_axis**3) * abs(arc.end_s - arc.start_s)


def _limits(arc: Arc, fineness: float, widest_turn: float) -> StepLimits:
    """A guess, from measurement, at steps that just meet the tolerance when `fineness` is 1."""
    r, eccentricity, radians = _shape(arc)
    tolerance_km = arc.tolerance_m / 1000
    turn = widest_turn * min(max(3.8 * (tolerance_km / (r * radians**2)) ** (1 / 17), 0.4), 1.0)
    roughness = min(2e4 * tolerance_km / (abs(arc.end_s - arc.start_s) + 3000), 1e-5)
    turn *= 1 - 0.4 * eccentricity
    roughness *= max(1 - eccentricity, 0.25) ** 4  # each revolution then has several changes of step
    return StepLimits(turn * fineness, roughness * fineness**9, fineness, WORK if fineness == 1 else 3 * WORK)


def _unseen_m(arc: Arc, limits: StepLimits) -> float:
    """What two runs may share, or cancel by chance: rounding, the error frozen in at the start, and interpolation."""
    r, eccentricity, radians = _shape(arc)
    frozen_m = 0.03 * limits.roughness * abs(arc.end_s - arc.start_s)
    return 1e-13 * r * radians**1.5 + frozen_m + 0.03 * max(eccentricity, 0.05) * r * limits.turn**8


def _probes(stretch: Stretch) -> Array:
    """Rows of time and position at some of the nodes, which crowd at perigee, and at the end."""
    assert stretch.nodes is not None
    rows = stretch.nodes[:-1][:: len(stretch.nodes) // _PROBES + 1, : VALUE + 3]
    end = [stretch.end_s, *stretch.states(np.array([stretch.end_s])).position_km[0]]
    return np.concatenate([rows[np.abs(rows[:, TIME] - stretch.start_s) < abs(stretch.end_s - stretch.start_s)], [end]])


class _Run:
    """One integration, with how far it lies from the one before it."""

    def __init__(self, arc: Arc, limits: StepLimits, referee: Referee | None, before: "_Run | None") -> None:
        self.pieces: list[Stretch] = []
        self.gap_m = 0.0 if before else math.inf
        self._late_probes = []
        for stretch in stretches(arc, limits, referee):
            if before:
                self.gap_m = max(self.gap_m, before.distance_m(stretch))
            if len(self.pieces) >= _KEPT_STRETCHES:
                self._late_probes.append(_probes(stretch))
                stretch.nodes = None
            self.pieces.append(stretch)

    def keep_probes_only(self) -> None:
        """Make ready to be the run before another."""
        rows = np.concatenate([*map(_probes, self.pieces[:_KEPT_STRETCHES]), *self._late_probes])
        self.pieces.clear()
        self._times, self._positions = rows[:, TIME], rows[:, VALUE:]

    def distance_m(self, stretch: Stretch) -> float:
        """The farthest that another run's stretch lies from this run."""
        rows = np.flatnonzero((self._times - stretch.start_s) * (self._times - stretch.end_s) <= 0)
        gaps = stretch.states(self._times[rows]).position_km - self._positions[rows]
        return 1000 * math.sqrt(np.einsum("ij,ij->i", gaps, gaps).max(initial=0.0))


def _joined(pieces: list[Stretch]) -> Trajectory:
    return pieces[0] if len(pieces) == 1 else Chain(pieces, [0.0] * len(pieces))


def integrate_to_tolerance(
    arc: Arc, widest_turn: float = _WIDEST_TURN, referee: Referee | None = None
) -> tuple[Trajectory, StepLimits]:
    """Integrate with steps that turn through no more than `widest_turn` radians. Also gives the steps that served."""
    run = _Run(arc, _limits(arc, 1.0, widest_turn), referee, None)
    for number in range(1, _MOST_RUNS):
        limits = _limits(arc, _FINER**number, widest_turn)
        run.keep_probes_only()
        before, run = run, _Run(arc, limits, referee, run)
        if run.gap_m <= 0.8 * arc.tolerance_m or run.pieces[-1].work_so_far > WORK / 2:
            break
        if number > 2 and run.gap_m > before.gap_m / 2:  # rounding has taken over
            run.gap_m = max(run.gap_m, before.gap_m)
            break
    result = _joined(run.pieces)
    result.error_estimate_m += run.gap_m + _unseen_m(arc, limits)
    return result, limits


def integrate_once(arc: Arc, limits: StepLimits) -> Trajectory:
    """With the steps that served an arc very like this one, so that the two share their error. It has no estimate."""
    return _joined(_Run(arc, limits, None, None).pieces)


def solve_cowell(arc: Arc) -> Trajectory:
    """Any orbit, closed or open, forward or backward."""
    return integrate_to_tolerance(arc)[0]
