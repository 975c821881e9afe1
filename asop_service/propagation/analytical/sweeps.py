"""Sweeps the remainder into a segment's path until it is as accurate as asked."""

import math
from typing import NamedTuple

import numpy as np

from asop_service.forces.block import LANES
from asop_service.forces.inputs import Forces
from asop_service.kernels.types import Array
from asop_service.progress import checkpoint
from asop_service.propagation.analytical import plan, shadow
from asop_service.propagation.analytical.estimates import Strain, left_by_sweep, left_by_sweep_before
from asop_service.propagation.analytical.grid import whole_blocks
from asop_service.propagation.analytical.path import MARGIN, Path
from asop_service.propagation.analytical.plan import Spacing
from asop_service.propagation.analytical.remainder import Correction, correct, path_rates
from asop_service.propagation.analytical.series import Averaged, TooLongError, Workspace, along_path
from asop_service.propagation.analytical.start import Start
from asop_service.propagation.analytical.stencil import roughness
from asop_service.propagation.analytical.vectors import DRIVER_COUNT, RHO4, rows

_MAX_SWEEPS = 16
_NO_LIGHT, _NO_EXCESS = np.ones(0), np.zeros((2, 8))


class Errors(NamedTuple):
    """What a segment may be out by, or is allowed to be."""

    position_m: float  # from the sweeps left undone
    energy: float = 0.0  # relative, from the quadrature
    ripple_m: float = 0.0  # periodic, from the quadrature and from interpolation


class Sweeps:
    """One segment's path, from its series to its last correction."""

    def __init__(self, forces: Forces, degree: int, start: Start, averaged: Averaged, strain: Strain) -> None:
        self._forces, self._degree, self._start, self._work = forces, degree, start, Workspace.mine()
        self._averaged, self._strain = averaged, strain
        self._spare = rows((len(averaged.grid.fit) + 2) * DRIVER_COUNT)
        self._light, self._excess, self._splits = _NO_LIGHT, _NO_EXCESS, 1

    @property
    def ends_beside_shadow(self) -> bool:
        return bool(self._excess[1].any())

    def solve(self, spacing: Spacing, allowed: Errors, lowest_km: float) -> tuple[Path, Spacing, Errors]:
        """The corrected path, at this spacing or a finer one if the forces turn out to need it."""
        while True:
            path = along_path(self._start.axes, self._averaged.terms, self._strain.span, spacing)
            errors = self._quadrature_errors(path, spacing, allowed.energy)
            more = max((errors.energy / allowed.energy) ** 0.12, (errors.ripple_m / allowed.ripple_m) ** 0.45)
            if not more > 1 or spacing.is_finest:
                break
            spacing = spacing.finer(min(1.05 * more, 3))
        aliased = plan.aliasing(self._strain.shape, self._forces, self._strain.loss, self._strain.span, spacing)
        left_m = self._settle(path, spacing, allowed.position_m, lowest_km)
        return path, spacing, Errors(left_m, math.hypot(errors.energy, aliased), errors.ripple_m)

    def _rates(self, degree: int, path: Path, first: int, light: Array, out: Array) -> float:
        return path_rates(self._forces, degree, self._start.axes, path, first, light, *self._work, out)

    def _quadrature_errors(self, path: Path, spacing: Spacing, energy_allowed: float) -> Errors:
        """Measured on the first revolution, in full sunlight since the shadow has weights of its own."""
        rate, step = rows(min(whole_blocks(math.ceil(spacing.per_revolution) + MARGIN), len(path.y))), spacing.step
        self._rates(self._degree, path, 0, np.ones(len(rate)), rate)
        energy, metres = roughness(rate, len(rate) - MARGIN, self._averaged.series.metres, self._spare)
        energy, ripple_m = 0.4 * step * energy / self._start.y[RHO4], 0.6 * step * metres
        if self._forces.radiation:
            self._splits, mistimed = shadow.sampling(self._forces, self._strain, step, energy_allowed / 2)
            crossing_s = self._shade(path)
            energy = math.hypot(energy, mistimed * (crossing_s > 0))
            ripple_m += shadow.ripple_m(self._forces, crossing_s)
        return Errors(0.0, energy, ripple_m)

    def _shade(self, path: Path) -> float:
        """Weigh the sunlight along the path. Returns the longest step, in seconds, that holds a crossing."""
        count, kernels = len(path.y), shadow.kernels(self._splits)
        self._light, self._excess, miscounts = np.empty(count), np.zeros((2, 8)), np.zeros((2, LANES))
        crossing_s = shadow.sunlight_weights(
            self._forces, self._start.axes, path, kernels, *self._work, rows(count + LANES), self._light, miscounts
        )
        for end, first in enumerate((0, count - LANES) if crossing_s else ()):
            lit, dark = rows(2 * LANES).reshape(2, LANES, 8)
            self._rates(0, path, first, miscounts[end], lit)
            self._rates(0, path, first, np.zeros(LANES), dark)
            self._excess[end] = path.step * (lit - dark).sum(axis=0)
        return crossing_s

    def _settle(self, path: Path, spacing: Spacing, goal_m: float, lowest_km: float) -> float:
        """Correct the path until it meets the goal. Returns the error left, in metres."""
        (on, series, *_), strain, count = self._averaged, self._strain, len(path.y)
        store = rows(count + spacing.angles)
        rate, bins, previous_m, stale_m, unseen_m = store[:count], store[count:], math.inf, 0.0, 0.0
        for sweep in range(_MAX_SWEEPS):
            checkpoint()
            if stale_m > 0.3 * goal_m:
                self._shade(path)
                stale_m = 0.0
            if not self._rates(self._degree, path, 0, self._light, rate) > lowest_km:
                break
            made = Correction(*correct(self._start.axes, on, series, path, rate, self._excess, self._spare, bins))
            change_m = 2 * (made.timing_m + made.shape_m)
            stalled = sweep > 2 and (change_m > previous_m or sweep == _MAX_SWEEPS - 1)
            if not change_m < 500 * strain.shape.a or (stalled and change_m > 1):
                break
            if self._forces.radiation:
                stale_m += shadow.staleness_m(self._forces, strain, made)
            left_m = max(left_by_sweep(strain, made), change_m * min(change_m / previous_m, 1.0), unseen_m) + stale_m
            if left_m < goal_m or stalled:
                path.y[count - MARGIN - 1] -= self._excess[1]
                return left_m
            previous_m, unseen_m = change_m, left_by_sweep_before(strain, made) if sweep else 0.0
        raise TooLongError(0.4)
