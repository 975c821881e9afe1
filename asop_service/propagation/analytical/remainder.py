"""What the series leaves out, found by quadrature along its own path.

The series lacks the products of tesserals with each other and with J2's short-period terms, and forces that are
not smooth: the hours of space weather and the Earth's shadow. A sweep here evaluates the exact rates at every
point of the path at once, integrates them, and corrects the path by the difference, carried through the mean
motion's Jacobian. The size of that correction is a measurement of the series' error.
"""

import math
from fractions import Fraction

import numpy as np

from asop_service.forces.batch import accelerations, sample_surroundings
from asop_service.forces.block import LANES
from asop_service.forces.inputs import Forces
from asop_service.kernels.jit import formula, kernel
from asop_service.kernels.types import Array, Record
from asop_service.kernels.wide import Wide, splat, total
from asop_service.propagation.analytical.averaging import Series
from asop_service.propagation.analytical.equations import Axes, give, locate, rates
from asop_service.propagation.analytical.grid import Grid
from asop_service.propagation.analytical.path import MARGIN, REACH, Path, load_path
from asop_service.propagation.analytical.vectors import DRIVER_COUNT, RHO4, SIGMA4, chebyshev_sum, put, respond, row


def _cell_weights() -> Array:
    """The integral over a cell of the polynomial through REACH points on each side, nearest pair first.

    It is the central-difference form of Gauss's quadrature, Σ c_n δ²ⁿ applied to the mean of the cell's ends.
    """
    weights, product = [Fraction(0)] * REACH, [Fraction(1)]  # product: Π (x² − (j + ½)²) in powers of x²
    for n in range(REACH):
        c = sum(term / (4**p * (2 * p + 1)) for p, term in enumerate(product)) / math.factorial(2 * n)
        for k in range(n + 1):
            weights[k] += c * (-1) ** (n - k) * (math.comb(2 * n, n - k) - math.comb(2 * n, n + k + 1)) / 2
        root = Fraction(2 * n + 1, 2) ** 2
        product = [low - root * high for low, high in zip([0, *product], [*product, 0], strict=True)]
    return np.array([float(weight) for weight in weights])


CELL_WEIGHTS = _cell_weights()
_ROUGHNESS = np.array([(-1) ** k * math.comb(2 * REACH, k) / 4**REACH for k in range(2 * REACH + 1)])


@kernel
def path_rates(
    forces: Forces,
    degree: int,
    axes: Axes,
    path: Path,
    sunlight: Array,
    points: Record,
    block: Record,
    out: Array,
) -> None:
    """The exact rates at as many of the path's points as `out` has rows."""
    for first in range(0, len(out), LANES):
        load_path(path, first, points)
        locate(axes, points, block)
        sample_surroundings(forces, block)
        for i in range(LANES if forces.radiation != 0 else 0):
            block.sunlight[i] = sunlight[first + i]
        accelerations(forces, block, degree, min(degree, forces.field.order))
        rates(axes, points, block, 1.0)
        give(points, first, out)


@formula
def _cell(rate: Array, i: int) -> Wide:
    """The mean rate between points i and i + 1."""
    even = odd = splat(0.0)
    for k in range(REACH - 2, -1, -2):
        even += CELL_WEIGHTS[k] * (row(rate, i - k) + row(rate, i + 1 + k))
        odd += CELL_WEIGHTS[k + 1] * (row(rate, i - k - 1) + row(rate, i + 2 + k))
    return even + odd


@kernel
def correct(grid: Grid, series: Series, path: Path, rate: Array, work: Array) -> tuple[float, float]:
    """Move the path to the integral of these rates, outward from the start, by a Newton step.

    Returns the correction's root mean square in metres: of the orbit's size, shape and plane, and of the timing.
    `work` has room for a Jacobian at each node, one more, and a row.
    """
    nodes, y, squares = len(grid.fit), path.y, splat(0.0)
    local, spot = nodes * DRIVER_COUNT, (nodes + 1) * DRIVER_COUNT
    for k in range(DRIVER_COUNT):
        for n in range(nodes):
            coefficient = splat(0.0)
            for node in range(nodes):
                coefficient += grid.fit[n, node] * row(series.jacobian, node * DRIVER_COUNT + k)
            put(work, n * DRIVER_COUNT + k, coefficient)
    before = row(y, MARGIN)
    for way in (1, -1):
        step, last = way * path.step, len(y) - REACH if way > 0 else REACH - 1
        old, change, response = before, row(series.start, 0) - before, splat(0.0)
        for i in range(MARGIN + way, last + way, way):
            if (i - way - MARGIN) % 32 == 0:
                x = min(max(2 * (i + way * 16 - MARGIN) * path.step / series.span - 1, -1.0), 1.0)
                for k in range(DRIVER_COUNT):
                    put(work, local + k, chebyshev_sum(work, k, nodes, DRIVER_COUNT, x))
            here = row(y, i)
            change += step * (_cell(rate, i - 1 if way > 0 else i) + response) - (here - old)
            put(work, spot, change)
            old, previous, response = here, response, respond(work, nodes, work, spot)
            change += (step / 2) * (response - previous)
            put(y, i, here + change)
            squares += change * change
        for i in range(last + way, len(y) if way > 0 else -1, way):
            put(y, i, row(y, i) + change)
    put(y, MARGIN, row(series.start, 0))
    squares *= row(series.metres, 0) * row(series.metres, 0) * (1 / (len(y) - MARGIN))
    put(work, spot, squares)
    timing, work[spot, SIGMA4] = work[spot, SIGMA4], 0.0
    return math.sqrt(total(row(work, spot))), math.sqrt(timing)


@kernel
def roughness(rate: Array, count: int, metres: Array, work: Array) -> tuple[float, float]:
    """The root mean square of what is too quick for the quadrature to follow, over the first points.

    Returns it in the energy's rate, and in all the rates as metres.
    """
    squares = splat(0.0)
    for i in range(count):
        difference = splat(0.0)
        for k in range(2 * REACH + 1):
            difference += _ROUGHNESS[k] * row(rate, i + k)
        squares += difference * difference * (1 / count)
    put(work, 0, squares)
    return math.sqrt(work[0, RHO4]), math.sqrt(total(squares * row(metres, 0) * row(metres, 0)))
