"""First choices of a segment's length and grids, from the orbit's shape and the forces.

They are estimates. The segment measures its own errors afterwards and asks again when they were too hopeful.
"""

import math
from typing import NamedTuple

from asop_service.earth.constants import DAY_S
from asop_service.forces.inputs import DRAG, ForceInputs
from asop_service.kernels.jit import formula, kernel
from asop_service.propagation.analytical.grid import FEWEST_NODES, MOST_NODES

REVOLUTION = 2 * math.pi
SHORTEST_FIT = 3 * REVOLUTION  # under this, slow change cannot be told from change around the orbit
SLOW_MOON_PERIOD_S = 1.3 * DAY_S  # in longer revolutions the Moon moves too far to be averaged
WEEK = 700.0  # radians that a low orbit flies in a week
MOST_POINTS_A_REVOLUTION = 1024

_MOON_RATE = REVOLUTION / (27.3 * DAY_S)
_ROUNDEST_FOR_SERIES = 0.3  # the eccentricity past which only the remainder can tell the series' error
_SLOW_POLE_PERIOD_S = 0.25 * DAY_S  # likewise the period, on the real Earth: its nutation is then too quick to average
_SHARPEST_PEAK = 3000.0
_AIRLESS_SCALE_HEIGHTS = 40  # above the exponential atmosphere's base

# A segment's length
_MOST_PERIGEE_TURN = 2.5  # rad
_MOST_REVOLUTIONS = 128
_LONGEST_UNDER_MOON_S = 7.5 * DAY_S
# Its nodes: so many to start with, and more for each radian that the slow terms turn through
_NODES_WHEN_TIGHT, _NODES_WHEN_LOOSE, _TIGHT_M = 4.5, 3.0, 10.0
_NODES_A_RADIAN = 1.3
_SPAN_A_NODE = 6.0  # rad, the least
_PERIGEE_HARMONICS_BY_E, _MOST_PERIGEE_HARMONICS = 20.0, 1.5  # beyond the first
_MOON_HARMONICS, _MOON_RULES_KM = 2.5, 20_000.0
# Its angles, by the highest harmonic that matters
_SIDEBANDS = 2.5  # harmonics that eccentricity adds to a degree n, over √(n e)
_DRAG_HARMONICS, _DRAG_HARMONICS_BY_PEAK = 6.0, 3.0
_TIDAL_E_FOLDS, _FIELD_E_FOLDS = 12.0, 7.0  # by which the ellipse's own harmonics must have fallen
_MOST_ANGLES = 192


class Shape(NamedTuple):
    """An orbit's size and shape at a segment's start."""

    a: float  # km
    e: float
    perigee: float  # km
    perigee_speed_ratio: float
    falloff: float  # the ratio of one harmonic of r to the one before
    pole_miss: float  # rad, by which the orbit passes the poles
    seconds: float  # per radian
    perigee_rate: float  # rad per radian, in axes that turn with the node
    scale_height: float  # km, of the air at perigee; infinite where there is no drag to speak of
    drag_peak: float  # z, where the density goes as exp(−zφ²/2) about perigee


class Spacing(NamedTuple):
    """The path has `angles` points in `cycle` revolutions, and then its angles α repeat."""

    angles: int
    cycle: int


@formula
def step_of(spacing: Spacing) -> float:
    return REVOLUTION * spacing.cycle / spacing.angles


@formula
def is_finest(spacing: Spacing) -> bool:
    return spacing.angles >= MOST_POINTS_A_REVOLUTION * spacing.cycle


@formula
def spacing_for(points: float, cycle: int) -> Spacing:
    """So many points a revolution, up to the most allowed. Each revolution of a cycle gets angles of its own."""
    whole = math.ceil(points) if points < MOST_POINTS_A_REVOLUTION else MOST_POINTS_A_REVOLUTION
    return Spacing(whole * cycle + (cycle > 1), cycle)


@formula
def feels_bodies(forces: ForceInputs) -> bool:
    return forces.moon_mu + forces.sun_mu > 0


@formula
def may_stand_alone(forces: ForceInputs, shape: Shape) -> bool:
    """Whether the series' own error can be estimated, so that it may need no remainder."""
    is_smooth = forces.ballistic == 0 or forces.scale_height > 0
    is_quick = len(forces.sky.values) == 0 or shape.seconds * REVOLUTION < _SLOW_POLE_PERIOD_S
    return is_smooth and is_quick and not forces.kinds & ~DRAG and shape.e <= _ROUNDEST_FOR_SERIES


@formula
def _real_scale_height_km(height_km: float) -> float:
    """Straight lines that lie under the real air's, at any level of solar activity."""
    return max(6.0, min(0.3 * (height_km - 95), 0.05 * height_km + 20)) if height_km < 700 else 0.2 * height_km - 85


@formula
def shape_of(forces: ForceInputs, a: float, e: float, pole_miss: float, seconds: float, perigee_rate: float) -> Shape:
    perigee, height = a * (1 - e), forces.scale_height
    if forces.ballistic == 0 or (height > 0 and perigee - forces.base_radius > _AIRLESS_SCALE_HEIGHTS * height):
        height = math.inf
    elif height == 0:
        height = _real_scale_height_km(perigee - forces.field.radius)
    ratio, falloff = math.sqrt((1 + e) / (1 - e)), max(e / (1 + math.sqrt(1 - e * e)), 1e-9)
    peak = min(perigee * e / ((1 + e) * height), _SHARPEST_PEAK)
    return Shape(a, e, perigee, ratio, falloff, pole_miss, seconds, perigee_rate, height, peak)


@kernel
def longest_span(shape: Shape, bodies: bool) -> float:
    """The s over which a handful of nodes can follow the perigee and the Moon."""
    span = min(_MOST_PERIGEE_TURN / (abs(shape.perigee_rate) + 1e-9), _MOST_REVOLUTIONS * REVOLUTION)
    return min(span, max(_LONGEST_UNDER_MOON_S / shape.seconds, REVOLUTION)) if bodies else span


@kernel
def node_count(shape: Shape, moon: bool, span: float, goal_m: float) -> int:
    """Enough Chebyshev nodes for the angles that the perigee and the Moon turn through."""
    turn = abs(shape.perigee_rate) * span * (1 + min(_PERIGEE_HARMONICS_BY_E * shape.e, _MOST_PERIGEE_HARMONICS))
    if moon:
        turn = max(turn, _MOON_HARMONICS * _MOON_RATE * shape.seconds * span * min(shape.a / _MOON_RULES_KM, 1.0))
    nodes = math.ceil((_NODES_WHEN_TIGHT if goal_m < _TIGHT_M else _NODES_WHEN_LOOSE) + _NODES_A_RADIAN * turn)
    return max(min(nodes, MOST_NODES, FEWEST_NODES - 1 + int(span / _SPAN_A_NODE)), FEWEST_NODES)


@formula
def highest_harmonic(degree: int, e: float) -> float:
    """Around the orbit, of the rates that a degree of the field causes."""
    return degree + 2 + _SIDEBANDS * math.sqrt(degree * e)


@kernel
def angle_count(shape: Shape, drag: bool, bodies: bool, degree: int) -> int:
    """Enough angles α for the series' harmonics to a part in a thousand or so."""
    harmonics = max(highest_harmonic(degree, shape.e), 5.0)
    if drag:
        harmonics = max(harmonics, _DRAG_HARMONICS + _DRAG_HARMONICS_BY_PEAK * math.sqrt(shape.drag_peak))
    if bodies or degree > 2:
        harmonics = max(harmonics, 4 - (_TIDAL_E_FOLDS if bodies else _FIELD_E_FOLDS) / math.log(shape.falloff))
    return min(8 * math.ceil(harmonics / 4), _MOST_ANGLES)
