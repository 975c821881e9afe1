"""First choices of a segment's length and grids, from the orbit's shape and the forces.

They are estimates. The segment measures its own errors afterwards and asks again when they were too hopeful.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from asop_service.earth.constants import DAY_S, SPIN_RAD_S
from asop_service.forces.gravity_field import coefficients
from asop_service.forces.inputs import Forces
from asop_service.forces.jacchia import POLAR_CAP
from asop_service.forces.settings import GravitySettings
from asop_service.kernels.jit import formula, kernel
from asop_service.kernels.types import Array
from asop_service.propagation.analytical.stencil import EDGE, EDGE_ERROR

REVOLUTION = 2 * math.pi
SHORTEST_FIT = 3 * REVOLUTION  # under this, slow change cannot be told from change around the orbit
SLOW_MOON_PERIOD_S = 1.3 * DAY_S  # in longer revolutions the Moon moves too far to be averaged
MAX_POINTS_A_REVOLUTION = 1024

_MOON_RATE = REVOLUTION / (27.3 * DAY_S)
_TIDE_S2 = 1.3e-13  # μ/d³ of the Moon and the Sun together
_SERIES_DEGREE = 12


class Shape(NamedTuple):
    """An orbit's size and shape at a segment's start."""

    a: float  # km
    e: float
    pole_miss: float  # rad, by which the orbit passes the poles
    seconds: float  # per radian
    perigee_rate: float  # rad per radian, in axes that turn with the node
    scale_height: float  # km, of the air at perigee; infinite where there is no drag to speak of

    @property
    def perigee(self) -> float:
        return self.a * (1 - self.e)

    @property
    def perigee_speed_ratio(self) -> float:
        return math.sqrt((1 + self.e) / (1 - self.e))

    @property
    def drag_peak(self) -> float:
        """z, where the density goes as exp(−zφ²/2) about perigee."""
        return min(self.perigee * self.e / ((1 + self.e) * self.scale_height), 3000.0)


class Spacing(NamedTuple):
    """The path has `angles` points in `cycle` revolutions, and then its angles α repeat."""

    angles: int
    cycle: int = 1

    @property
    def per_revolution(self) -> float:
        return self.angles / self.cycle

    @property
    def step(self) -> float:
        return REVOLUTION * self.cycle / self.angles

    @property
    def is_finest(self) -> bool:
        return self.per_revolution >= MAX_POINTS_A_REVOLUTION

    def finer(self, factor: float) -> "Spacing":
        """So many times the points, up to the most allowed. Each revolution of a cycle gets angles of its own."""
        points = math.ceil(min(self.per_revolution * factor, MAX_POINTS_A_REVOLUTION))
        return Spacing(points * self.cycle + (self.cycle > 1), self.cycle)


def scale_height_km(forces: Forces, perigee_km: float) -> float:
    """The exponential atmosphere's own, or a low guess at the real one."""
    height = perigee_km - forces.field.radius
    if forces.ballistic == 0:
        return math.inf
    if forces.scale_height > 0:
        return forces.scale_height if perigee_km - forces.base_radius < 40 * forces.scale_height else math.inf
    return max(6.0, min(0.3 * (height - 95), 0.05 * height + 20)) if height < 700 else 0.2 * height - 85


def longest_span(shape: Shape, forces: Forces) -> float:
    """The s over which a handful of nodes can follow the perigee and the Moon."""
    span = min(2.5 / (abs(shape.perigee_rate) + 1e-9), 128 * REVOLUTION)
    if forces.moon_mu or forces.sun_mu:
        span = min(span, max(7.5 * DAY_S / shape.seconds, REVOLUTION))
    return span


def node_count(shape: Shape, forces: Forces, span: float, goal_m: float) -> int:
    """Enough Chebyshev nodes for the angles that the perigee and the Moon turn through."""
    turn = abs(shape.perigee_rate) * span * (1 + min(20 * shape.e, 1.5))
    if forces.moon_mu:
        turn = max(turn, 2.5 * _MOON_RATE * shape.seconds * span * min(shape.a / 20000, 1))
    least = 4.5 if goal_m < 10 else 3.0
    return min(max(5, math.ceil(least + 1.3 * turn)), 11, 4 + int(span / 6))


def series_degree(degree: int) -> int:
    """Higher terms are small and many; it costs less to leave them to the remainder."""
    return min(degree, _SERIES_DEGREE)


def angle_count(shape: Shape, forces: Forces, degree: int) -> int:
    """Enough angles α for the series' harmonics to a part in a thousand or so."""
    harmonics = max(degree + 2 + 2.5 * math.sqrt(degree * shape.e), 5.0)
    if forces.ballistic:
        harmonics = max(harmonics, 6 + 3 * math.sqrt(shape.drag_peak))
    if forces.moon_mu or forces.sun_mu or degree > 2:
        harmonics = max(harmonics, 4 + (12 if forces.moon_mu or forces.sun_mu else 7) / -math.log(_falloff(shape.e)))
    return min(8 * math.ceil(harmonics / 4), 192)


def _falloff(e: float) -> float:
    """The ratio of one harmonic of r to the one before."""
    return max(e / (1 + math.sqrt(1 - e * e)), 1e-9)


@functools.lru_cache(maxsize=32)
def _degree_sizes(settings: GravitySettings) -> Array:
    sizes = np.linalg.norm(coefficients(settings), axis=1)
    if settings.degree >= 2:  # J2 is in the elements' potential
        sizes[2] = np.linalg.norm(coefficients(settings)[2, 1:])
    return sizes


@formula
def _points_for(harmonic: float, size: float, budget: float) -> float:
    """The points a revolution at which the quadrature's error in a harmonic of this size meets the budget."""
    error = budget / (size + 1e-300)
    if error > 1:  # it need only not alias to a slow term
        return 1.3 * harmonic if error < 1e3 else 0.0
    if error > EDGE_ERROR:
        return 2 * math.pi * harmonic / min(EDGE + 0.085 * math.log10(error / EDGE_ERROR), math.pi)
    return 2 * math.pi * harmonic / (EDGE * (error / EDGE_ERROR) ** (1 / 7))


@kernel
def _points_for_spin(sizes: Array, order: int, ratio: float, e: float, spin: float, budget: float) -> float:
    """Points a revolution for an Earth that turns faster than the satellite, by `spin` to one at perigee."""
    points = 0.0
    for step in range(9):
        distance = ((1 + e) / (1 - e)) ** (step / 8)  # over the perigee's
        size = 2 / ((1 - e) * distance) * ratio / distance
        for n in range(2, len(sizes)):
            size *= ratio / distance
            points = max(points, _points_for(min(n, order) * spin * distance**2 + 2, size * sizes[n], budget))
    return points


@kernel
def _degree_needed(sizes: Array, ratio: float, e: float, budget: float) -> int:
    degree, attenuation = min(len(sizes) - 1, 2), ratio
    for n in range(2, len(sizes)):
        attenuation *= ratio
        if 2 * sizes[n] * attenuation / (1 - e) > 1e-3 * budget:  # a resonance can make this much more of a term
            degree = n
    return degree


@kernel
def _points_needed(
    sizes: Array, ratio: float, e: float, falloff: float, tide: float, drag: float, peak: float, budget: float
) -> float:
    """Points a revolution. The sizes of the field's degrees, the tide and drag are relative changes of energy."""
    points, attenuation = 16.0, ratio
    for n in range(2, len(sizes)):
        attenuation *= ratio
        size = 2 * sizes[n] * attenuation / ((1 - e) * math.sqrt(n))
        points = max(points, _points_for(n + 2 + 2.5 * math.sqrt(n * e), size, budget))
    if len(sizes) > 2:
        points = max(points, _points_for(3.0 + 2 * e, 1e-5 * ratio * ratio, budget))
    for k in range(2, 400):
        tide *= falloff if k > 2 else 1.0
        size = tide * (k * k / 4) + 2 * drag * math.exp(-(max(k - 4, 0) ** 2) / (2 * peak + 4)) / k
        if size < 1e-3 * budget:
            break
        points = max(points, _points_for(float(k), size, budget))
    return points


def degree_needed(shape: Shape, forces: Forces, gravity: GravitySettings, budget: float) -> int:
    """The highest degree of the field that matters, for this relative error in energy."""
    return _degree_needed(_degree_sizes(gravity), forces.field.radius / shape.perigee, shape.e, budget)


def _air_harmonic(shape: Shape, k: float) -> float:
    """About the size of the real atmosphere's k-th harmonic around the orbit, relative to the mean drag.

    It has two sources: the joints of the density's spline in height, and the tip of the diurnal bulge at each pole.
    """
    peak = math.sqrt(shape.drag_peak)
    return ((1.2 + peak) / k) ** 4 + 4e-3 * (1 + peak) * math.exp(-k * math.hypot(POLAR_CAP, shape.pole_miss))


def aliasing(shape: Shape, forces: Forces, loss: float, span: float, spacing: Spacing) -> float:
    """The relative error in energy from the real atmosphere's fine structure.

    The harmonic that the path samples at the same phase every time passes for steady drag; with a cycle of several
    revolutions that is a far higher one. `loss` is the relative change of energy per radian.
    """
    if forces.scale_height > 0 or not loss:
        return 0.0
    steady, cyclic = _air_harmonic(shape, spacing.angles), _air_harmonic(shape, spacing.per_revolution)
    return loss * (steady * span / 2 + cyclic * 2 * spacing.cycle)


def spacing_needed(
    shape: Shape, forces: Forces, gravity: GravitySettings, loss: float, span: float, budget: float
) -> Spacing:
    """The path's points, for this relative error in energy."""
    tide = _TIDE_S2 * shape.seconds**2 if forces.moon_mu or forces.sun_mu else 0.0
    # Through the time element, every perturbation also gains the harmonics of the orbit's own ellipse.
    tide += 2e-6 * shape.e if gravity.degree > 2 or gravity.order else 0.0
    ratio, falloff = forces.field.radius / shape.perigee, _falloff(shape.e)
    sizes = _degree_sizes(gravity)
    points = _points_needed(sizes, ratio, shape.e, falloff, tide, loss, shape.drag_peak, budget / 2)
    spin = SPIN_RAD_S * shape.seconds * (1 - shape.e) / shape.perigee_speed_ratio
    if forces.field.order and spin * shape.perigee_speed_ratio**4 > 1:
        points = max(points, _points_for_spin(sizes, forces.field.order, ratio, shape.e, spin, budget / 2))
    points = max(points, 12 + 16 / -math.log(falloff))  # the times of rows are found by interpolation
    if forces.radiation:  # a cell no longer than the shadow's radius
        points = max(points, 24.0, REVOLUTION * shape.a * (1 + shape.e) / forces.field.radius)
    while True:
        for cycle in range(1, min(2 + int(span / 30), 4)):
            spacing = Spacing(cycle, cycle).finer(points)
            if aliasing(shape, forces, loss, span, spacing) < 0.6 * budget:
                return spacing
        if spacing.is_finest or not math.isfinite(loss):
            return spacing
        points *= 1.15
