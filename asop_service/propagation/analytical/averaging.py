"""The averaging of the forces that do not turn with the Earth: zonals, drag, the Sun and the Moon.

Over a segment, elements = mean(s) + η(s, α). A sweep evaluates the exact rates on the grid, takes their
average over α as the mean rate, and integrates the rest over α to renew η.
"""

import math
from typing import NamedTuple

from asop_service.earth.constants import SPIN_RAD_S
from asop_service.forces.batch import accelerations, sample_sky, sample_weather
from asop_service.forces.block import LANES, WEATHER_ROWS
from asop_service.forces.inputs import ForceInputs
from asop_service.kernels.elementary import sincos
from asop_service.kernels.jit import formula, kernel
from asop_service.kernels.types import Array, Record
from asop_service.kernels.wide import splat, total
from asop_service.orbits.poincare import Elements
from asop_service.propagation.analytical import j2
from asop_service.propagation.analytical.equations import Axes, give, lane_elements, locate, period_scale, rates, take
from asop_service.propagation.analytical.grid import Grid
from asop_service.propagation.analytical.vectors import (
    DRIVER_COUNT,
    DRIVERS,
    LEAD,
    RHO1,
    RHO4,
    SIGMA4,
    combine,
    put,
    respond,
    row,
    transform,
)


class AveragedSeries(NamedTuple):
    """A segment's mean elements and short-period terms. Arrays hold rows of elements unless said otherwise."""

    span: float  # of s
    start: Array  # the osculating elements at s = 0
    first: Array  # the same, less the tesserals' terms
    metres: Array  # how far a unit of each element moves the satellite
    weather: Array  # one row of the density's drivers, averaged over the segment
    mean: Array  # by node
    average: Array  # the mean rates, by node
    eta: Array  # by grid point
    jacobian: Array  # M, of the mean rates by the DRIVERS, by node
    rate: Array  # by grid point; this and the rest are working space
    spare: Array  # by grid point
    before: Array  # by grid point
    trial: Array  # by node
    shift: Array  # by node
    block: Array  # by lane


@kernel
def load_grid(grid: Grid, series: AveragedSeries, mean: Array, stride: int, first: int, points: Record) -> None:
    """Put a block of grid points in the lanes, with the elements `mean` + η, taking every so many angles."""
    nodes, angles, y = len(grid.fit), len(grid.analyse), series.block
    angle, node = first // nodes * stride, first % nodes
    for i in range(LANES):
        put(y, i, row(mean, node) + row(series.eta, angle * nodes + node))
        points.alpha[i], points.slow[i] = angle * (2 * math.pi / angles), series.span * grid.fraction[node]
        if node + 1 < nodes:
            node += 1
        else:  # lanes past the last point go round again
            node, angle = 0, angle + stride if angle + stride < angles else 0
    take(y, 0, points)


@formula
def _store(array: Array, index: int, y: Elements) -> None:
    for element in range(8):
        array[index, element] = y[element]


@kernel
def first_guess(axes: Axes, grid: Grid, series: AveragedSeries, points: Record) -> None:
    """Start the series from the closed-form J2 solution."""
    mu, epsilon, nodes, y = axes.mu, axes.epsilon, len(grid.fit), series.first[0]
    start = Elements(0.0, y[1], y[2], y[3], y[4], y[5], y[6], y[7])
    longitude_rate = j2.mean_rates(mu, epsilon, start)[0]
    for attempt in range(2):  # the first finds η at the start, which separates the mean from the osculating
        for node in range(nodes):
            s = axes.direction * series.span * grid.fraction[node]
            tau = s * (1 + axes.w) / longitude_rate
            moved, sin, cos = j2.mean_motion(mu, epsilon, start, tau), math.sin(axes.w * s), math.cos(axes.w * s)
            sigma2, rho2 = moved.sigma2 * cos + moved.rho2 * sin, moved.rho2 * cos - moved.sigma2 * sin
            sigma3, rho3 = moved.sigma3 * cos + moved.rho3 * sin, moved.rho3 * cos - moved.sigma3 * sin
            lead = start.sigma1 + tau - s
            _store(series.mean, node, Elements(lead, sigma2, sigma3, moved.sigma4, moved.rho1, rho2, rho3, moved.rho4))
        for point in range(len(series.eta)):
            put(series.eta, point, splat(0.0))
        for first in range(0, len(series.eta) if attempt else LANES, LANES):
            load_grid(grid, series, series.mean, 1, first, points)
            j2_short_period(axes, points)
            give(points, first, series.eta)
        put(series.trial, 0, row(series.first, 0) - row(series.eta, 0))
        y = series.trial[0]
        start = Elements(y[0], y[1], y[2], y[3], y[4], y[5], y[6], y[7])


@kernel
def j2_short_period(axes: Axes, points: Record) -> None:
    """J2's η into points.rate. The theory gives it at equal τ; here it is wanted at equal σ1."""
    for i in range(LANES):
        y = lane_elements(points, i)
        sin, cos = sincos(axes.longitude + axes.direction * points.alpha[i])
        eta, out = j2.short_period(axes.mu, axes.epsilon, y, sin, cos), points.rate
        out[0, i], out[3, i] = -eta.sigma1, eta.sigma4 - eta.sigma1 * period_scale(axes.mu, y.rho4)
        out[1, i], out[2, i], out[4, i], out[5, i], out[6, i] = eta.sigma2, eta.sigma3, eta.rho1, eta.rho2, eta.rho3
        out[7, i] = 0.0


@kernel
def average_surroundings(forces: ForceInputs, first_s: float, last_s: float, block: Record, weather: Array) -> float:
    """Average the space weather, which is too rough to sample at the nodes, into `weather`.

    Returns Greenwich's angle at time 0 for an Earth that keeps in step with the real one over this stretch.
    """
    for i in range(LANES):
        block.t[i] = first_s + (last_s - first_s) * (i + 0.5) / LANES
    sample_weather(forces, block)
    for driver in range(WEATHER_ROWS):
        weather[0, driver] = 0.0
        for i in range(LANES):
            weather[0, driver] += block.weather[driver, i] / LANES
    sample_sky(forces, block)
    return block.angle[LANES // 2] - SPIN_RAD_S * block.t[LANES // 2]


@kernel
def _grid_rates(
    forces: ForceInputs,
    degree: int,
    axes: Axes,
    grid: Grid,
    series: AveragedSeries,
    stride: int,
    points: Record,
    block: Record,
) -> None:
    """series.rate at series.trial + η, on every so many angles, and its average over them."""
    nodes, angles = len(grid.fit), len(grid.analyse) // stride
    for first in range(0, nodes * angles, LANES):
        load_grid(grid, series, series.trial, stride, first, points)
        locate(axes, points, block)
        sample_sky(forces, block)
        for driver in range(WEATHER_ROWS):
            for i in range(LANES):
                block.weather[driver, i] = series.weather[0, driver]
        for i in range(LANES):
            block.polar_motion[0, i] = block.polar_motion[1, i] = block.sunlight[i] = 0.0
        accelerations(forces, block, degree, 0)
        rates(axes, points, block, 1.0)
        give(points, first, series.rate)
    for node in range(nodes):
        gathered = splat(0.0)
        for angle in range(angles):
            gathered += row(series.rate, angle * nodes + node)
        put(series.average, node, gathered * (1 / angles))


@formula
def _try_mean(axes: Axes, series: AveragedSeries, driver: int) -> None:
    """Set series.trial to the mean, with one of the DRIVERS a metre larger; or none, given DRIVER_COUNT."""
    trial = series.trial
    for node in range(len(trial)):
        put(trial, node, row(series.mean, node))
        if driver < DRIVER_COUNT:
            trial[node, DRIVERS[driver]] += 1 / series.metres[0, DRIVERS[driver]]
            k = axes.mu / math.sqrt(2 * series.mean[node, RHO4])
            trial[node, RHO1] += axes.mu / math.sqrt(2 * trial[node, RHO4]) - k  # F = 0 ties ρ1 to K


@formula
def _difference(series: AveragedSeries, driver: int) -> None:
    """Keep the average rates of a trial, and with those of the mean itself turn them all into the Jacobian."""
    for node in range(len(series.trial)):
        average, first = row(series.average, node), node * DRIVER_COUNT
        if driver < DRIVER_COUNT:
            put(series.jacobian, first + driver, average)
        else:
            for k in range(DRIVER_COUNT):
                put(
                    series.jacobian,
                    first + k,
                    (row(series.jacobian, first + k) - average) * series.metres[0, DRIVERS[k]],
                )


@kernel
def _renew_short_period(grid: Grid, series: AveragedSeries, passes: int) -> float:
    """Solve ∂η/∂α = rate − ∂η/∂s. Returns the mean square change in metres."""
    nodes, count, eta, rate = len(grid.fit), len(grid.fit) * len(grid.analyse), series.eta, series.rate
    for point in range(count):  # σ4's rate answers a change in ρ4 at once, so that part waits for the new η
        rate[point, SIGMA4] -= series.jacobian[(point % nodes + 1) * DRIVER_COUNT - 1, SIGMA4] * eta[point, RHO4]
    for angle in range(0, count, nodes):
        for node in range(nodes):
            put(series.before, angle + node, row(eta, angle + node))
    for _ in range(passes):
        for angle in range(0, count, nodes):
            for node in range(nodes):
                drift = combine(grid.differentiate, node, eta, angle) * (1 / series.span)
                put(series.spare, angle + node, row(rate, angle + node) - row(series.average, node) - drift)
                slope = series.jacobian[(node + 1) * DRIVER_COUNT - 1, SIGMA4]
                series.spare[angle + node, SIGMA4] += slope * eta[angle + node, RHO4]
        transform(grid.antiderivative, series.spare, nodes, eta)
    squares = splat(0.0)
    for point in range(count):
        change = (row(eta, point) - row(series.before, point)) * row(series.metres, 0)
        squares += change * change
    return total(squares) / count


@kernel
def renew_mean(grid: Grid, series: AveragedSeries) -> float:
    """Integrate the mean rates from first − η, by a Newton step. Returns the largest square change in metres."""
    nodes, shift = len(grid.fit), series.shift
    for node in range(nodes):
        put(shift, node, splat(0.0))
    largest = 0.0
    for _ in range(30):
        for node in range(nodes):
            put(series.trial, node, row(series.average, node) + respond(series.jacobian, node, row(shift, node)))
        largest = unsettled = 0.0
        for node in range(nodes):
            start = row(series.first, 0) - row(series.mean, node) - row(series.eta, 0)
            new = start + combine(grid.integrate, node, series.trial, 0) * series.span
            size, step = new * row(series.metres, 0), (new - row(shift, node)) * row(series.metres, 0)
            largest, unsettled = max(largest, total(size * size)), unsettled + total(step * step)
            put(shift, node, new)
        if not unsettled > 1e-10 * largest + 1e-10:
            break
    for node in range(nodes):
        put(series.average, node, row(series.trial, node))
        put(series.mean, node, row(series.mean, node) + row(shift, node))
    return largest if unsettled < math.inf else math.inf


@kernel
def sweep_until(
    forces: ForceInputs,
    degree: int,
    axes: Axes,
    grid: Grid,
    series: AveragedSeries,
    stride: int,
    points: Record,
    block: Record,
    stale: bool,
    goal_m: float,
) -> float:
    """Sweep until the change is under the goal, or stops shrinking. Returns the last change in metres.

    `stale` says that the Jacobian must be made first. It need not be exact, so it takes only every `stride`-th
    angle and the zonals that so few can average.
    """
    passes = 4 if forces.moon_mu != 0 and series.span < 200 else 2
    change = math.inf
    for sweep in range(12):
        for trial in range(0 if stale else DRIVER_COUNT + 1, DRIVER_COUNT + 2):
            rough = trial <= DRIVER_COUNT
            _try_mean(axes, series, trial)
            _grid_rates(
                forces, min(degree, 4) if rough else degree, axes, grid, series, stride if rough else 1, points, block
            )
            if rough:
                _difference(series, trial)
        previous = change
        change = math.sqrt(4 * _renew_short_period(grid, series, passes) + renew_mean(grid, series))
        if not goal_m < change < math.inf or (sweep > 2 and change > previous):
            break
        # A Jacobian lasts while the orbit's size and shape stay nearly what they were, whatever force moves them.
        series.shift[-1, SIGMA4] = series.shift[-1, LEAD] = 0.0
        moved = row(series.shift, len(series.shift) - 1) * row(series.metres, 0)
        stale = total(moved * moved) > (2e-4 * series.metres[0, RHO4] * series.first[0, RHO4]) ** 2
    return change


@kernel
def write_terms(grid: Grid, series: AveragedSeries, out: Array) -> None:
    """Put the mean and η in their places among the coefficients of `terms.Terms`."""
    nodes, angles = len(grid.fit), len(grid.analyse)
    transform(grid.analyse, series.eta, nodes, series.spare)
    for node in range(nodes):
        put(series.spare, node, row(series.spare, node) + row(series.mean, node))
    for term in range(angles):
        for n in range(nodes):
            put(out, (term + 1) * (len(out) // angles) - nodes + n, combine(grid.fit, n, series.spare, term * nodes))
