"""Solved segments end to end, as a Trajectory."""

import math
from collections.abc import Callable

import numpy as np

from asop_service.forces.block import LANES
from asop_service.kernels.types import Array
from asop_service.progress import checkpoint
from asop_service.propagation.analytical.dense import KNOTS, between_knots
from asop_service.propagation.analytical.path import REVOLUTIONS
from asop_service.propagation.analytical.segment import Segment
from asop_service.propagation.analytical.vectors import rows
from asop_service.propagation.trajectory import States, Trajectory

KEPT_BYTES = 128 * 2**20


def _fill(segment: Segment, times: Array, out: States) -> None:
    """Put the states at these times, which run the way the segment does, in `out`."""
    shape = segment.strain.shape
    step_s = min(0.03, segment.spacing.step / 3) * shape.seconds * (1 - shape.e) / shape.perigee_speed_ratio
    first_s, last_s = sorted((float(times[0]), float(times[-1])))
    cells = math.ceil((last_s - first_s) / step_s)
    exact = 0
    if len(times) > 2 * cells + 4 * LANES:
        first_s -= (KNOTS // 2 - 1) * step_s
        knots = segment.rows_at(first_s + step_s * np.arange(cells + KNOTS))
        between_knots(knots, first_s, step_s, times, rows(KNOTS + 1), *out)
        exact = len(times) - 1  # the last row may start another prediction
    found = segment.rows_at(times[exact:])
    out.position_km[exact:], out.velocity_km_s[exact:] = found[:, :3], found[:, 3:6]
    out.revolutions[exact:] = found[:, REVOLUTIONS]


class AnalyticalTrajectory(Trajectory):
    """Segments in the order flown."""

    def __init__(self, start_s: float, direction: float) -> None:
        self.start_s = self.end_s = start_s
        self.final: States | None = None  # the row at `end_s`, where it is known better than its segment gives it
        self._direction = direction
        self._segments: list[Segment | Callable[[], Segment]] = []
        self._ends: list[float] = []  # times the direction
        self._kept_bytes = 0
        self._revolutions: list[float] = []  # at the start of each

    def __len__(self) -> int:
        return len(self._segments)

    def append(self, segment: Segment, revolutions: float, solve_again: Callable[[], Segment]) -> None:
        """Add a segment. Years of them would fill the memory, so later ones are solved again when they are needed."""
        self._kept_bytes += segment.path.y.nbytes if segment.path else 0
        self._segments.append(segment if self._kept_bytes < KEPT_BYTES else solve_again)
        self._ends.append(self._direction * segment.end_s)
        self._revolutions.append(revolutions)
        self.end_s = segment.end_s

    def states(self, elapsed_s: Array) -> States:
        times = np.require(elapsed_s, float, ["C", "W"])
        flown = times if self._direction > 0 else -times
        if len(times) > 1 and (flown[1:] < flown[:-1]).any():
            order = np.argsort(flown)
            back = np.argsort(order)
            return States(*(column[back] for column in self.states(times[order])))
        out = States(np.empty((len(times), 3)), np.empty((len(times), 3)), np.empty(len(times)))
        joins = self._ends[:-1]
        edges = [0, *(flown.searchsorted(joins, "right").tolist() if joins else ()), len(times)]
        for segment, before, first, last in zip(self._segments, self._revolutions, edges, edges[1:], strict=False):
            if first < last:
                part = States(out.position_km[first:last], out.velocity_km_s[first:last], out.revolutions[first:last])
                checkpoint()
                _fill(segment() if callable(segment) else segment, times[first:last], part)
                if before:
                    np.add(part.revolutions, before, out=part.revolutions)
        if self.final is not None:
            at_end = times == self.end_s
            out.position_km[at_end], out.velocity_km_s[at_end] = self.final.position_km, self.final.velocity_km_s
        return out
