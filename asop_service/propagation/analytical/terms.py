"""A finished series, and its sum: at any s, or along the whole path at once."""

import math
from typing import NamedTuple

import numpy as np

from asop_service.kernels.elementary import sincos
from asop_service.kernels.heap import carve, is_overdrawn
from asop_service.kernels.jit import formula, kernel
from asop_service.kernels.types import Array
from asop_service.kernels.wide import WIDTH, load, splat, store, total
from asop_service.propagation.analytical.equations import Axes, earth_angle
from asop_service.propagation.analytical.grid import fourier_basis
from asop_service.propagation.analytical.vectors import SIGMA4, put, row, transform_column

_MOST_ORDERS = 15  # of a series that is summed along a path
_LANE_NUMBERS = np.arange(float(WIDTH))


class Terms(NamedTuple):
    """Rows of coefficients, indexed by Fourier term in α, function of β and Chebyshev term in s.

    The functions of β are cos mβ for each order, sin mβ for each, and last 1, which holds the mean and η.
    """

    span: float
    greenwich: float  # the Earth's angle at time 0
    nodes: int
    orders: int
    tesseral_nodes: int  # four bits for each order: how many of its Chebyshev terms matter along a path; see `trimmed`
    coefficients: Array


@formula
def nodes_kept(terms: Terms, function: int) -> int:
    """The Chebyshev terms that matter in a function of β."""
    if function == 2 * terms.orders:
        return terms.nodes
    return terms.tesseral_nodes >> 4 * (function - terms.orders if function >= terms.orders else function) & 15


@kernel
def trimmed(terms: Terms, metres: Array, negligible_m: float) -> Terms:
    """With `tesseral_nodes` such that the root sum square of the terms left out is negligible."""
    nodes, orders, coefficients = terms.nodes, terms.orders, terms.coefficients
    counts, stride = 0, (2 * orders + 1) * nodes
    for m in range(min(orders, _MOST_ORDERS)):
        squares = splat(0.0)
        for n in range(nodes - 1, -1, -1):
            for at in range(m * nodes + n, len(coefficients), stride):
                cos, sin = row(coefficients, at), row(coefficients, at + orders * nodes)
                squares += cos * cos + sin * sin
            if total(squares * row(metres, 0) * row(metres, 0)) * orders > negligible_m * negligible_m:
                counts += n + 1 << 4 * m
                break
    return Terms(terms.span, terms.greenwich, nodes, orders, counts, coefficients)


@kernel
def sum_at(axes: Axes, terms: Terms, s: float, work: Array, out: Array, index: int) -> None:
    """Set a row of `out` to the elements at s. `work` has two lines of room for a value for each order or node."""
    nodes, orders, coefficients, x = terms.nodes, terms.orders, terms.coefficients, 2 * s / terms.span - 1
    phases, powers, functions = work[0], work[1], 2 * terms.orders + 1
    powers[0], powers[1] = 1.0, x
    for n in range(2, nodes):
        powers[n] = 2 * x * powers[n - 1] - powers[n - 2]
    mean_time = 0.0
    for n in range(nodes):
        mean_time += powers[n] * coefficients[2 * orders * nodes + n, SIGMA4]
    sin_beta, cos_beta = sincos(earth_angle(axes, terms.greenwich, mean_time, s))
    sin, cos, phases[2 * orders] = 0.0, 1.0, 1.0
    for m in range(orders):
        sin, cos = sin * cos_beta + cos * sin_beta, cos * cos_beta - sin * sin_beta
        phases[m], phases[orders + m] = cos, sin
    (sin_alpha, cos_alpha), sin, cos, result = sincos(s), 0.0, 1.0, splat(0.0)
    for term in range(len(coefficients) // (functions * nodes) - 1):
        if term % 2:
            sin, cos = sin * cos_alpha + cos * sin_alpha, cos * cos_alpha - sin * sin_alpha
        for function in range(functions):
            first, part = (term * functions + function) * nodes, splat(0.0)
            for n in range(nodes):
                part += powers[n] * row(coefficients, first + n)
            result += part * (phases[function] * (sin if term and term % 2 == 0 else cos))
    put(out, index, result)


@formula
def path_terms(terms: Terms) -> int:
    """How many pairs of a function of β and a Chebyshev term matter."""
    count = 0
    for function in range(2 * terms.orders + 1):
        count += nodes_kept(terms, function)
    return count


@kernel
def _factors(axes: Axes, terms: Terms, s: float, lap: float, out: Array) -> None:
    """At s and at whole laps after it (columns): the functions of β but the last, the mean time, and then each T_n."""
    count, orders, nodes = out.shape[1], terms.orders, terms.nodes
    mean = terms.coefficients[2 * orders * nodes :]
    for j in range(0, count, WIDTH):
        x = (2 * (s + lap * j) / terms.span - 1) + load(_LANE_NUMBERS, 0) * (2 * lap / terms.span)
        before, power, mean_time = x, splat(1.0), splat(0.0)
        for n in range(nodes):
            store(out, (2 * orders + 1 + n) * count + j, power)
            mean_time += mean[n, SIGMA4] * power
            before, power = power, 2.0 * x * power - before
        store(out, 2 * orders * count + j, mean_time)
    cos, sin, times = out[0], out[orders], out[2 * orders]
    for j in range(count if orders else 0):
        sin[j], cos[j] = sincos(earth_angle(axes, terms.greenwich, times[j], s + lap * j))
    for m in range(1, orders):
        for j in range(0, count, WIDTH):
            c, d = load(out, (m - 1) * count + j), load(out, (orders + m - 1) * count + j)
            store(out, m * count + j, c * load(cos, j) - d * load(sin, j))
            store(out, (orders + m) * count + j, c * load(sin, j) + d * load(cos, j))


@formula
def _products(terms: Terms, factors: Array, first: int, out: Array) -> None:
    """The pairs that matter (rows), at eight of the factors' columns."""
    count, last, line = factors.shape[1], 2 * terms.orders, 0
    for function in range(last + 1):
        phase = load(factors, function * count + first) if function < last else splat(1.0)
        for n in range(nodes_kept(terms, function)):
            put(out, line, phase * load(factors, (last + 1 + n) * count + first))
            line += 1


@kernel
def sum_along(axes: Axes, terms: Terms, angles: int, cycle: int, before: int, heap: Array, out: Array) -> None:
    """The elements at evenly spaced s, so many to a cycle of revolutions, the first of them `before` steps before 0.

    The angles α repeat, so the Fourier sums are made once. Nothing is done if the heap is overdrawn.
    """
    lap, step, functions, lines = (
        2 * math.pi * cycle,
        2 * math.pi * cycle / angles,
        2 * terms.orders + 1,
        path_terms(terms),
    )
    mark, columns, laps = heap[0], -(-angles // 8) * 8, -(-len(out) // (8 * angles)) * 8
    basis = carve(heap, (len(terms.coefficients) // (functions * terms.nodes), columns))
    by_angle, sums = carve(heap, (columns * lines, 8)), carve(heap, (WIDTH, 8))
    factors, products, line = carve(heap, (functions + terms.nodes, laps)), carve(heap, (lines, WIDTH)), 0
    if is_overdrawn(heap):
        return
    heap[0] = mark
    fourier_basis(step, basis)
    for function in range(functions):
        for n in range(nodes_kept(terms, function)):
            transform_column(
                basis, terms.coefficients, function * terms.nodes + n, functions * terms.nodes, by_angle, line, lines
            )
            line += 1
    for angle in range(angles):
        first = (angle + before) % angles
        _factors(axes, terms, (first - before) * step, lap, factors)
        repeats = (len(out) - first + angles - 1) // angles
        for repeat in range(0, repeats, WIDTH):  # so few at a time stay in the nearest cache
            _products(terms, factors, repeat, products)
            transform_column(products, by_angle, angle * lines, 1, sums, 0, 1)
            for k in range(min(repeats - repeat, WIDTH)):
                put(out, first + (repeat + k) * angles, row(sums, k))
