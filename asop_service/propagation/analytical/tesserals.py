"""The tesserals' periodic terms, to first order about the averaged orbit.

They add Re Σ δ_km(s) exp(i(kα − mβ)) to the elements, where β is the Earth's angle at the mean time. No grid
in β is needed: one Legendre recursion at a point gives every order's share of the rates, f_km. Then

    dδ/ds + iνδ = f + Mδ,    ν = k − m dβ/ds

where M couples the terms to the mean motion under J2 and drag.

Complex rows are kept as [α or Fourier term][real, imaginary][order − 1][node].
"""

import math
from typing import NamedTuple

from asop_service.earth.constants import SPIN_RAD_S
from asop_service.forces.block import LANES
from asop_service.forces.gravity import order_accelerations
from asop_service.forces.gravity_field import GravityField
from asop_service.kernels.elementary import sincos
from asop_service.kernels.heap import carve, carve_complex
from asop_service.kernels.jit import formula, kernel
from asop_service.kernels.types import Array, Record
from asop_service.kernels.wide import Wide, splat, total
from asop_service.propagation.analytical.averaging import AveragedSeries, load_grid
from asop_service.propagation.analytical.equations import Axes, earth_angle, give, locate, rates
from asop_service.propagation.analytical.grid import Grid
from asop_service.propagation.analytical.terms import Terms
from asop_service.propagation.analytical.vectors import SIGMA4, combine, put, respond, row, transform

_NUDGE_KM_S2 = 1e-8
_NEGLIGIBLE = 0.01  # of the goal, for the drift from one term that is left out
_SIN, _COS = 16, 17  # rows of block.scratch


class Room(NamedTuple):
    """Working space."""

    forcing: Array  # complex rows by Fourier term
    spare: Array  # rows: four blocks, or six to a node
    by_order: Array  # see gravity.order_accelerations
    nu: Array  # by node
    system: Array  # complex: a line for each node, and two columns


@formula
def carve_room(heap: Array, nodes: int, angles: int, orders: int) -> Room:
    return Room(
        carve(heap, (2 * angles * orders * nodes, 8)),
        carve(heap, (4 * LANES + 6 * nodes, 8)),
        carve(heap, (orders, 2, 3, LANES)),
        carve(heap, (nodes,)),
        carve_complex(heap, (nodes, 2 * nodes)),
    )


@kernel
def fill_gauss(axes: Axes, mean: Array, first: int, points: Record, block: Record, gauss: Array) -> None:
    """Locate a block of grid points, from the `first`, in the Earth's axes at β = 0. `gauss` is for `gauss_rows`."""
    turn, node = block.scratch, first % len(mean)
    locate(axes, points, block)
    for i in range(LANES):  # the Earth's angle less β
        since_mean, node = block.t[i] - mean[node, SIGMA4], node + 1 if node + 1 < len(mean) else 0
        turn[_SIN, i] = SPIN_RAD_S * since_mean + axes.mirror * axes.direction * axes.w * points.slow[i]
    for i in range(LANES):
        sin, cos = sincos(turn[_SIN, i])
        turn[_SIN, i], turn[_COS, i], x, y = sin, cos, block.x[0, i], block.x[1, i]
        block.fixed[0, i], block.fixed[1, i], block.fixed[2, i] = cos * x + sin * y, cos * y - sin * x, block.x[2, i]
    for axis in range(4):  # the rates under a nudge along each of those axes, then under none
        x, y, z = _NUDGE_KM_S2 * (axis == 0), _NUDGE_KM_S2 * (axis == 1), _NUDGE_KM_S2 * (axis == 2)
        for i in range(LANES):
            sin, cos = turn[_SIN, i], turn[_COS, i]
            block.a[0, i], block.a[1, i], block.a[2, i] = cos * x - sin * y, sin * x + cos * y, z
        rates(axes, points, block, 0.0)
        give(points, axis * LANES, gauss)


@formula
def gauss_rows(gauss: Array, i: int) -> tuple[Wide, Wide, Wide]:
    """The rates at a point for a unit acceleration along each of the Earth's axes."""
    base, scale = row(gauss, 3 * LANES + i), 1 / _NUDGE_KM_S2
    return (
        (row(gauss, i) - base) * scale,
        (row(gauss, LANES + i) - base) * scale,
        (row(gauss, 2 * LANES + i) - base) * scale,
    )


@kernel
def _sample_orders(
    field: GravityField,
    degree: int,
    axes: Axes,
    grid: Grid,
    series: AveragedSeries,
    points: Record,
    block: Record,
    gauss: Array,
    by_order: Array,
    out: Array,
) -> None:
    """Each order's complex rates on the grid. `gauss` (4 blocks of rows) and `by_order` are working space."""
    nodes, orders = len(grid.fit), len(by_order)
    count = nodes * len(grid.analyse)
    for first in range(0, count, LANES):
        load_grid(grid, series, series.mean, 1, first, points)
        fill_gauss(axes, series.mean, first, points, block, gauss)
        order_accelerations(field, block, degree, by_order)
        for i in range(min(LANES, count - first)):
            (by_x, by_y, by_z), (angle, node) = gauss_rows(gauss, i), divmod(first + i, nodes)
            for part in range(2):
                for m in range(orders):
                    rate = by_x * by_order[m, part, 0, i] + by_y * by_order[m, part, 1, i]
                    rate += by_z * by_order[m, part, 2, i]
                    put(out, ((2 * angle + part) * orders + m) * nodes + node, rate)


@kernel
def _eliminate(system: Array) -> None:
    """Turn the complex [A | B] into [I | A⁻¹B], by Gauss-Jordan elimination with row pivoting."""
    size = len(system)
    for column in range(size):
        best = column
        for i in range(column + 1, size):
            if abs(system[i, column].real) + abs(system[i, column].imag) > abs(system[best, column].real) + abs(
                system[best, column].imag
            ):
                best = i
        pivot = system[best, column]
        inverse = pivot.conjugate() * (1 / (pivot.real * pivot.real + pivot.imag * pivot.imag))
        for j in range(column, 2 * size):
            system[best, j], system[column, j] = system[column, j], system[best, j] * inverse
        for i in range(size):
            factor = system[i, column]
            for j in range(column if i != column else 2 * size, 2 * size):
                system[i, j] -= factor * system[column, j]


@kernel
def _solve_slow(grid: Grid, series: AveragedSeries, nu: Array, resonant: bool, system: Array, term: Array) -> None:
    """A term too slow to divide by ν. At a resonance it is integrated from zero; near one it is the polynomial
    that satisfies its equation at the nodes. `term` holds f, δ and working space, each real then imaginary."""
    nodes = len(nu)
    for i in range(nodes):
        for j in range(nodes):
            same, integral = 1.0 if i == j else 0.0, series.span * grid.integrate[i, j]
            if resonant:
                system[i, j], system[i, nodes + j] = complex(same, integral * nu[j]), integral
            else:
                system[i, j], system[i, nodes + j] = complex(grid.differentiate[i, j] / series.span, same * nu[j]), same
    _eliminate(system)
    for _ in range(8):
        for node in range(2 * nodes):
            put(
                term,
                4 * nodes + node,
                row(term, node) + respond(series.jacobian, node % nodes, row(term, 2 * nodes + node)),
            )
        for i in range(nodes):
            real = imaginary = splat(0.0)
            for j in range(nodes):
                weight, a, b = system[i, nodes + j], row(term, 4 * nodes + j), row(term, 5 * nodes + j)
                real, imaginary = (
                    real + weight.real * a - weight.imag * b,
                    imaginary + weight.real * b + weight.imag * a,
                )
            put(term, 2 * nodes + i, real)
            put(term, 3 * nodes + i, imaginary)


@formula
def _driven(grid: Grid, series: AveragedSeries, term: Array, part: int, node: int) -> Wide:
    """f + Mδ − dδ/ds, real or imaginary."""
    nodes = len(grid.fit)
    at = (2 + part) * nodes
    drift = combine(grid.differentiate, node, term, at) * (1 / series.span)
    return row(term, part * nodes + node) + respond(series.jacobian, node, row(term, at + node)) - drift


@kernel
def _solve_fast(grid: Grid, series: AveragedSeries, nu: Array, passes: int, term: Array) -> None:
    """δ ← (f + Mδ − dδ/ds)/(iν)."""
    nodes = len(nu)
    for node in range(nodes):
        put(term, 2 * nodes + node, row(term, nodes + node) * (1 / nu[node]))
        put(term, 3 * nodes + node, row(term, node) * (-1 / nu[node]))
    for _ in range(passes):
        for node in range(nodes):
            put(term, 4 * nodes + node, _driven(grid, series, term, 1, node) * (1 / nu[node]))
            put(term, 5 * nodes + node, _driven(grid, series, term, 0, node) * (-1 / nu[node]))
        for node in range(2 * nodes):
            put(term, 2 * nodes + node, row(term, 4 * nodes + node))


@kernel
def _solve_terms(
    axes: Axes,
    grid: Grid,
    series: AveragedSeries,
    greenwich: float,
    negligible_m: float,
    forcing: Array,
    nu: Array,
    system: Array,
    term: Array,
    out: Array,
) -> float:
    """From the Fourier coefficients of the rates, those of δ, laid out as in `terms.Terms`.

    It takes δ at the start off series.first, which yields the tesserals' share of the mean energy, and returns
    the terms' root sum square in metres. `nu`, `system` and `term` are working space.
    """
    nodes, angles = len(grid.fit), len(grid.analyse)
    part = len(forcing) // (2 * angles)  # rows from a real part to its imaginary one
    stride = 2 * part + nodes  # rows of `out` from one Fourier term to the next
    for index in range(len(out)):
        put(out, index, splat(0.0))
    beta, squares = earth_angle(axes, greenwich, series.mean[0, SIGMA4], 0.0), 0.0
    for m in range(1, part // nodes + 1):
        sin, cos = math.sin(m * beta), math.cos(m * beta)
        for k in range(1 - angles // 2, angles // 2):
            # a cos kα + b sin kα holds (a ∓ ib)/2 of exp(±ikα).
            a, sign = 2 * part * max(2 * abs(k) - 1, 0) + (m - 1) * nodes, float((k > 0) - (k < 0))
            b, share, power = a + 2 * part, 0.5 if k else 1.0, splat(0.0)
            for node in range(nodes):
                real = share * (row(forcing, a + node) + sign * row(forcing, b + part + node))
                imaginary = share * (row(forcing, a + part + node) - sign * row(forcing, b + node))
                put(term, node, real)
                put(term, nodes + node, imaginary)
                put(term, 2 * nodes + node, splat(0.0))
                put(term, 3 * nodes + node, splat(0.0))
                power += real * real + imaginary * imaginary
                nu[node] = k - m * earth_angle(axes, 0.0, series.average[node, SIGMA4], 1.0)
            turn = abs(nu[nodes // 2]) * series.span
            metres = row(series.metres, 0)
            if turn > 50 and total(power * metres * metres) < nodes * (negligible_m * nu[nodes // 2]) ** 2:
                continue
            if turn < 25:
                _solve_slow(grid, series, nu, turn < 0.7 * nodes, system, term)
            else:
                _solve_fast(grid, series, nu, 1 if turn > 250 else 3, term)

            put(series.first, 0, row(series.first, 0) - cos * row(term, 2 * nodes) - sin * row(term, 3 * nodes))
            real, imaginary = row(term, 3 * nodes - 1) * metres, row(term, 4 * nodes - 1) * metres
            squares += total(real * real + imaginary * imaginary)
            a = stride * max(2 * abs(k) - 1, 0) + (m - 1) * nodes
            b = a + stride
            for n in range(nodes):
                real, imaginary = combine(grid.fit, n, term, 2 * nodes), combine(grid.fit, n, term, 3 * nodes)
                put(out, a + n, row(out, a + n) + real)
                put(out, a + part + n, row(out, a + part + n) + imaginary)
                put(out, b + n, row(out, b + n) - sign * imaginary)
                put(out, b + part + n, row(out, b + part + n) + sign * real)
    return math.sqrt(squares)


@formula
def add(
    field: GravityField,
    degree: int,
    axes: Axes,
    grid: Grid,
    series: AveragedSeries,
    terms: Terms,
    room: Room,
    points: Record,
    block: Record,
    goal_m: float,
) -> float:
    """Put δ in the terms, and take it at the start off series.first. Returns its root sum square in metres."""
    out = terms.coefficients
    _sample_orders(field, degree, axes, grid, series, points, block, room.spare, room.by_order, out)
    transform(grid.analyse, out, 2 * terms.orders * terms.nodes, room.forcing)
    negligible_m = _NEGLIGIBLE * goal_m / series.span  # a term left out of the mean energy becomes a drift
    return _solve_terms(
        axes, grid, series, terms.greenwich, negligible_m, room.forcing, room.nu, room.system, room.spare, out
    )
