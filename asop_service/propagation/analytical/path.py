"""The series collapsed onto the flown path, and the states at any time that follow from it.

Summing every term for every row would be slow. So the series is summed once, at evenly spaced s, where the
angles α repeat each revolution; a row is then a short interpolation.
"""

import math
from typing import NamedTuple

import numpy as np

from asop_service.forces.block import LANES
from asop_service.kernels.elementary import sincos
from asop_service.kernels.jit import formula, kernel
from asop_service.kernels.types import Array, Record
from asop_service.kernels.wide import WIDTH, load, splat, store
from asop_service.propagation.analytical.averaging import Series
from asop_service.propagation.analytical.equations import Axes, locate, take
from asop_service.propagation.analytical.grid import Grid
from asop_service.propagation.analytical.tesserals import earth_angle
from asop_service.propagation.analytical.vectors import LEAD, SIGMA4, chebyshev_sum, combine, put, row, transform

REACH = 16  # points on each side that an interpolation or a quadrature uses
MARGIN = 2 * REACH  # points before the segment's start and after its end

_BARYCENTRIC = np.array([(-1.0) ** k * math.comb(2 * REACH - 1, k) for k in range(2 * REACH)])


class Path(NamedTuple):
    """Point i lies at s = (i − MARGIN)·step. The points fill whole blocks."""

    step: float
    y: Array  # rows of elements
    time: Array  # times the direction, so that it rises


@kernel
def load_path(path: Path, first: int, points: Record) -> None:
    """Put a block of the path's points in the lanes."""
    take(path.y, first, points)
    for i in range(LANES):
        points.alpha[i] = points.slow[i] = (first + i - MARGIN) * path.step


@kernel
def collapse(
    axes: Axes,
    grid: Grid,
    series: Series,
    greenwich: float,
    eta: Array,
    delta: Array,
    phases: Array,
    sums: Array,
    path: Path,
) -> None:
    """Sum the series along the path, from η (by node) and δ (as Chebyshev coefficients) at the path's own angles.

    `phases` (2 · orders by revolutions, in eights) and `sums` (revolutions · nodes rows) are working space.
    """
    nodes, orders, count = len(grid.fit), len(phases) // 2, len(path.y)
    angles, mean, smooth = len(eta) // nodes, series.trial, series.shift
    for n in range(nodes):
        put(mean, n, combine(grid.fit, n, series.mean, 0))
    for angle in range(angles):
        first = (angle + MARGIN) % angles
        revolutions = (count - first + angles - 1) // angles
        s, stride = (first - MARGIN) * path.step, 2 * math.pi
        if orders:
            _phases(axes, mean, series.span, greenwich, s, phases)
            transform(phases, delta[angle * 2 * orders * nodes :], nodes, sums)
        for n in range(nodes):
            put(smooth, n, row(mean, n) + combine(grid.fit, n, eta, angle * nodes))
        for revolution in range(revolutions):
            x = 2 * (s + revolution * stride) / series.span - 1
            y = chebyshev_sum(smooth, 0, nodes, 1, x)
            if orders:
                y += chebyshev_sum(sums, revolution * nodes, nodes, 1, x)
            put(path.y, first + revolution * angles, y)


@kernel
def _phases(axes: Axes, mean: Array, span: float, greenwich: float, s: float, out: Array) -> None:
    """cos mβ for each order, then sin mβ, at s and at whole revolutions from it."""
    orders, count = len(out) // 2, out.shape[1]
    ahead, further = out[0], out[orders]
    for j in range(count):
        ahead[j] = further[j] = 0.0
    for n in range(len(mean) - 1, -1, -1):  # Clenshaw's recurrence for the mean time
        coefficient, twice = mean[n, SIGMA4], 2.0 if n else 1.0
        for j in range(count):
            x = 2 * (s + 2 * math.pi * j) / span - 1
            ahead[j], further[j] = twice * x * ahead[j] - further[j] + coefficient, ahead[j]
    cos, sin = ahead, further
    for j in range(count):
        sin[j], cos[j] = sincos(earth_angle(axes, greenwich, ahead[j], s + 2 * math.pi * j))
    for m in range(1, orders):
        for j in range(0, count, WIDTH):
            c, d = load(out, (m - 1) * count + j), load(out, (orders + m - 1) * count + j)
            store(out, m * count + j, c * load(cos, j) - d * load(sin, j))
            store(out, (orders + m) * count + j, c * load(sin, j) + d * load(cos, j))


@kernel
def survey(axes: Axes, path: Path, points: Record, block: Record) -> float:
    """Fill path.time. Returns the least distance from the Earth's centre, or 0 if the path is no orbit."""
    lowest, sound, rows = math.inf, True, block.scratch
    for i in range(LANES):
        rows[0, i] = math.inf
    for first in range(0, len(path.y), LANES):
        load_path(path, first, points)
        locate(axes, points, block)
        time, x = path.time[first:], block.x
        for i in range(LANES):
            square = x[0, i] * x[0, i] + x[1, i] * x[1, i] + x[2, i] * x[2, i]
            time[i], rows[0, i] = axes.direction * block.t[i], square if square < rows[0, i] else rows[0, i]
    for i in range(LANES):
        lowest = min(lowest, rows[0, i])
    for i in range(len(path.time) - 1):
        sound &= path.time[i + 1] > path.time[i]
    return math.sqrt(lowest) if sound else 0.0


@formula
def _guess_place(time: Array, wanted: float, hint: int) -> float:
    """The fractional index of a time, by a cubic through the four points around it."""
    low = hint
    if not time[low] <= wanted < time[low + 1]:
        low, high = (
            (hint + 1, hint + 2) if time[hint + 1] <= wanted < time[hint + 2] else (REACH, len(time) - REACH - 1)
        )
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if time[middle] <= wanted else (low, middle)
    a, b, c, d = time[low - 1] - wanted, time[low] - wanted, time[low + 1] - wanted, time[low + 2] - wanted
    before = b * c * d / ((b - a) * (c - a) * (d - a))
    after, beyond = a * b * d / ((a - c) * (b - c) * (d - c)), a * b * c / ((a - d) * (b - d) * (c - d))
    return low + min(max(after + 2 * beyond - before, 0.0), 1.0)


@kernel
def _interpolate(y: Array, place: float, weights: Array, out: Array, lane: int) -> None:
    """The elements at a fractional index, by Lagrange's formula in barycentric form."""
    low = min(max(int(place), REACH), len(y) - REACH - 1)
    fraction, scale = place - low, 0.0
    for k in range(2 * REACH):
        distance = fraction - (k + 1 - REACH)
        weights[k] = _BARYCENTRIC[k] / (distance if distance != 0 else 1e-100)
        scale += weights[k]
    centre, even, odd = row(y, low), splat(0.0), splat(0.0)
    for k in range(0, 2 * REACH, 2):
        even += weights[k] * (row(y, low + k + 1 - REACH) - centre)
        odd += weights[k + 1] * (row(y, low + k + 2 - REACH) - centre)
    put(out, lane, centre + (even + odd) * (1 / scale))


@kernel
def path_states(axes: Axes, path: Path, times: Array, points: Record, block: Record, y: Array, out: Array) -> None:
    """Rows of position, velocity, and revolutions at these times. `y` is a block of spare rows."""
    place, hint, x, v = block.scratch[1], MARGIN, block.x, block.v
    for i in range(LANES):
        put(y, i, row(path.y, MARGIN))
    for first in range(0, len(times), LANES):
        live, wanted = min(LANES, len(times) - first), times[first:]
        for i in range(live):
            place[i] = _guess_place(path.time, axes.direction * wanted[i], hint)
            hint = min(int(place[i]), len(path.time) - REACH - 2)
        # What is left of the time is flown as a conic. The last rows may start another arc, so they leave less.
        close_s = 1e-3 if first + LANES < len(times) else 1e-7 + 1e-15 * abs(wanted[0])
        for attempt in range(8):
            for i in range(live):
                _interpolate(path.y, place[i], block.scratch[0], y, i)
                points.alpha[i] = points.slow[i] = (place[i] - MARGIN) * path.step
            take(y, 0, points)
            locate(axes, points, block)
            worst = 0.0
            for i in range(live):
                late = wanted[i] - block.t[i]
                r2 = x[0, i] * x[0, i] + x[1, i] * x[1, i] + x[2, i] * x[2, i]
                turning = math.sqrt(r2 * (v[0, i] ** 2 + v[1, i] ** 2 + v[2, i] ** 2) - _dot_lane(x, v, i) ** 2) / r2
                place[i] += axes.direction * late * turning / ((1 + axes.w) * path.step)
                worst = max(worst, abs(late))
            if worst < close_s or attempt == 7:
                break
        for i in range(live):
            late, r2 = wanted[i] - block.t[i], x[0, i] * x[0, i] + x[1, i] * x[1, i] + x[2, i] * x[2, i]
            fall = late * axes.mu / (r2 * math.sqrt(r2))
            for k in range(3):
                out[first + i, k], out[first + i, 3 + k] = x[k, i] + late * v[k, i], v[k, i] - fall * x[k, i]
            out[first + i, 6] = (axes.direction * (place[i] - MARGIN) * path.step + y[i, LEAD]) / (2 * math.pi)
            out[first + i, 7] = 0.0


@formula
def _dot_lane(a: Array, b: Array, i: int) -> float:
    return a[0, i] * b[0, i] + a[1, i] * b[1, i] + a[2, i] * b[2, i]
