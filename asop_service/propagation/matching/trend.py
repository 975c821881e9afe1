"""A low orbit's path over days, with the tesserals' terms replaced by the straight line that best fits them.

That is all that matching needs, and it takes no quadrature along the path. The zonals, the Sun and the Moon are
averaged as in the analytical method. The rest of the field is sampled once around the orbit, where each order's rates
are a sum of f exp(iνs), as in `analytical.tesserals`. From δ = 0 at the start, to first order in M,

    δ = Re Σ f (exp(iνs) − 1)/(iν) + M ∫ δ ds

and the line is fitted to each term in closed form, with the weight cos(πx/2) over −1 ≤ x ≤ 1.
"""

import math

from asop_service.forces.block import LANES
from asop_service.forces.gravity import field_acceleration, order_accelerations
from asop_service.forces.gravity_field import GravityField
from asop_service.forces.inputs import ForceInputs
from asop_service.kernels.heap import carve, free_all, is_overdrawn
from asop_service.kernels.jit import formula, kernel
from asop_service.kernels.types import Array
from asop_service.kernels.wide import splat
from asop_service.propagation.analytical import plan
from asop_service.propagation.analytical.averaging import AveragedSeries, j2_short_period
from asop_service.propagation.analytical.equations import Axes, earth_angle, give, take
from asop_service.propagation.analytical.grid import fill_grid
from asop_service.propagation.analytical.path import series_states
from asop_service.propagation.analytical.sampling import degree_needed
from asop_service.propagation.analytical.series import average
from asop_service.propagation.analytical.start import is_in_theory, start_from
from asop_service.propagation.analytical.terms import Terms
from asop_service.propagation.analytical.tesserals import fill_gauss, gauss_rows
from asop_service.propagation.analytical.vectors import SIGMA4, put, respond, row, transform
from asop_service.propagation.analytical.workspace import Workspace
from asop_service.propagation.fleet import Fleet, FleetRows

_HIGHEST_DEGREE = 56  # a higher one could pass for a slow term on a block of points
_AVERAGED_DEGREE = 6
_GOAL_M = 30.0
_ENERGY_BUDGET = 1e-7  # relative; `degree_needed` keeps terms of a thousandth of it
_FOURIER_TERMS = 12  # of the series. Higher ones drop out of the line.
_CLOSE_S = 1.0  # what is left of a time is flown under J2 alone, to a metre or two
_FAST = 100.0  # rad in half the span, past which a term's own line is nothing
_SLOWEST = 1e-3  # likewise, below which the formulas lose their digits and the line hardly changes
_X_SQUARED = 1 - 8 / math.pi**2  # its mean under the weight


@kernel
def _sample_ring(
    field: GravityField,
    degree: int,
    axes: Axes,
    series: AveragedSeries,
    work: Workspace,
    gauss: Array,
    by_order: Array,
    out: Array,
) -> None:
    """Complex rows by angle and order, around the mean orbit at the start. Order 0 has the zonals not yet averaged."""
    points, block, orders = work.points, work.block, len(by_order)
    for i in range(LANES):
        put(gauss, i, row(series.mean, 0))
        points.alpha[i], points.slow[i] = i * (2 * math.pi / LANES), 0.0
    take(gauss, 0, points)
    j2_short_period(axes, points)
    give(points, 0, gauss)
    for i in range(LANES):
        put(gauss, i, row(gauss, i) + row(series.mean, 0))
    take(gauss, 0, points)
    fill_gauss(axes, series.mean[:1], 0, points, block, gauss)
    for sign in (-1.0, 1.0):
        field_acceleration(field, block, degree if sign > 0 else min(degree, _AVERAGED_DEGREE), 0)
        for axis in range(3):
            for i in range(LANES):
                before = by_order[0, 0, axis, i] if sign > 0 else 0.0
                by_order[0, 0, axis, i], by_order[0, 1, axis, i] = before + sign * block.fixed_a[axis, i], 0.0
    if orders > 1:
        order_accelerations(field, block, degree, by_order[1:])
    for i in range(LANES):
        by_x, by_y, by_z = gauss_rows(gauss, i)
        for part in range(2):
            for m in range(orders):
                rate = by_x * by_order[m, part, 0, i] + by_y * by_order[m, part, 1, i] + by_z * by_order[m, part, 2, i]
                put(out, (2 * i + part) * orders + m, rate)


@formula
def _line_of_wave(turn: float) -> tuple[complex, complex]:
    """The value at x = 0 and the slope of the line through exp(i turn (1 + x))."""
    turn += 2e-4 if abs(abs(turn) - math.pi / 2) < 1e-4 else 0.0  # where the formula is 0/0
    sin, cos, inverse = math.sin(turn), math.cos(turn), 1 / (1 - 4 / math.pi**2 * turn * turn)
    slope = (sin - cos * 8 / math.pi**2 * turn * inverse) * inverse / _X_SQUARED
    return complex(cos, sin) * (cos * inverse), complex(-sin, cos) * slope


@kernel
def _add_line(axes: Axes, series: AveragedSeries, terms: Terms, forcing: Array, sums: Array) -> None:
    """From the Fourier coefficients of the rates, add the line of δ to the series' mean. `sums` has two rows."""
    orders, half, middle = len(forcing) // (2 * LANES), series.span / 2, terms.nodes // 2
    beta = earth_angle(axes, terms.greenwich, series.mean[0, SIGMA4], 0.0)
    beta_rate = earth_angle(axes, 0.0, series.average[middle, SIGMA4], 1.0)
    value = slope = value_integral = slope_integral = splat(0.0)
    for m in range(orders):
        phase = complex(math.cos(m * beta), -math.sin(m * beta))
        once_re = once_im = twice_re = twice_im = splat(0.0)  # the sums of f/turn and f/turn² over the fast terms
        for k in range(1 - LANES // 2, LANES // 2):
            a, sign = 2 * orders * max(2 * abs(k) - 1, 0) + m, float((k > 0) - (k < 0))
            real = row(forcing, a) + sign * row(forcing, a + 3 * orders)  # as in `analytical.tesserals`
            imaginary = row(forcing, a + orders) - sign * row(forcing, a + 2 * orders)
            turn, share = (k - m * beta_rate) * half, 0.5 if k else 1.0
            inverse = 1 / (turn if abs(turn) > _SLOWEST else _SLOWEST)
            if abs(turn) > _FAST:
                once_re, once_im = once_re + real * (share * inverse), once_im + imaginary * (share * inverse)
                twice_re += real * (share * inverse * inverse)
                twice_im += imaginary * (share * inverse * inverse)
                continue
            (wave, wave_slope), over, unit = _line_of_wave(1 / inverse), complex(0.0, -inverse), share * phase
            once, once_slope = (wave - 1) * over * unit, wave_slope * over * unit
            twice, twice_slope = (once - unit) * over, (once_slope - unit) * over
            value += real * once.real - imaginary * once.imag
            slope += real * once_slope.real - imaginary * once_slope.imag
            value_integral += real * twice.real - imaginary * twice.imag
            slope_integral += real * twice_slope.real - imaginary * twice_slope.imag
        offset = once_re * -phase.imag - once_im * phase.real
        value, slope_integral = value + offset, slope_integral + offset
        value_integral += offset + twice_re * phase.real - twice_im * phase.imag
    put(sums, 0, value_integral)
    put(sums, 1, slope_integral)
    for n in range(2):
        change = half * ((slope if n else value) + half * respond(series.jacobian, middle, row(sums, n)))
        put(terms.coefficients, n, row(terms.coefficients, n) + change)


@kernel
def fly_trends(
    forces: ForceInputs, sizes: Array, fleet: Fleet, seconds: Array, work: Workspace, out: FleetRows
) -> None:
    """Rows at times from 0 at each start. The estimate is 0, or NaN if the series fails. The heap may be overdrawn."""
    (points, block, heap, spare), field = work, forces.field
    free_all(spare)
    analyse, gauss, times = carve(spare, (LANES, LANES)), carve(spare, (4 * LANES, 8)), carve(spare, (LANES,))
    fill_grid(analyse, carve(spare, (LANES, LANES)))
    for orbit in range(len(fleet.states)):
        start, place = start_from(forces, fleet.states[orbit], fleet.start_s[orbit], 1.0), fleet.places[orbit]
        out.error_estimate_m[place] = math.nan
        if not is_in_theory(start.shape):
            continue
        free_all(heap)
        span = max(abs(seconds[-1]) / start.shape.seconds, plan.SHORTEST_FIT)
        degree = min(
            degree_needed(sizes, field.radius / start.shape.perigee, start.shape.e, _ENERGY_BUDGET), _HIGHEST_DEGREE
        )
        found, orders = (
            average(forces, min(degree, _AVERAGED_DEGREE), 0, start, span, _GOAL_M, work),
            min(field.order, degree) + 1,
        )
        sampled, forcing = carve(heap, (2 * LANES * orders, 8)), carve(heap, (2 * LANES * orders, 8))
        by_order, terms = carve(heap, (orders, 2, 3, LANES)), found.terms
        if is_overdrawn(heap):
            return
        if found.last_change_m == math.inf:
            continue
        _sample_ring(field, degree, start.axes, found.series, work, gauss, by_order, sampled)
        transform(analyse, sampled, 2 * orders, forcing)
        _add_line(start.axes, found.series, terms, forcing, gauss)
        terms = Terms(
            terms.span, terms.greenwich, terms.nodes, 0, 0, terms.coefficients[: _FOURIER_TERMS * terms.nodes]
        )
        for first in range(0, len(seconds), LANES):
            count = min(len(seconds) - first, LANES)
            for i in range(count):
                times[i] = start.t + seconds[first + i]
            series_states(start.axes, terms, times[:count], _CLOSE_S, points, block, gauss)
            for i in range(count):
                for k in range(3):
                    out.position_km[place, first + i, k], out.velocity_km_s[place, first + i, k] = (
                        gauss[i, k],
                        gauss[i, 3 + k],
                    )
        out.error_estimate_m[place] = 0.0
