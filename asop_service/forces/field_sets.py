"""Sets of small gravity fields, each with a weight of its own: the waves of a tide, or blocks of surface mass.

Eight fields are summed at once, one in each lane, by the recursion of gravity_field, whose symbols these are.
"""

import math
from collections.abc import Callable

import numpy as np

from asop_service.earth.constants import DAY_S, MU_KM3_S2, RADIUS_KM, ROTATION_RAD_S
from asop_service.earth.tidal_waves import Phasors
from asop_service.earth.time import Instant
from asop_service.forces.declaration import Point
from asop_service.forces.earth_axes import from_earth, to_earth
from asop_service.forces.gravity_field import column_factors
from asop_service.forces.time_table import channel_at, place_in, time_table
from asop_service.forces.vectors import dot, norm, plus, scaled, unit
from asop_service.kernels.elementary import sincos
from asop_service.kernels.jit import formula
from asop_service.kernels.types import Array, Vector
from asop_service.kernels.wide import WIDTH, Wide, load, splat, total

# A set begins with these. Each term then has three factors, and in each group of fields the two parts of K.
DEGREE, COUNT, _SIZE, _HEADER = range(4)
_STEP_DAYS = 0.5


def legendre(degree: int, sine: Array) -> Array:
    """The fully normalised functions of the sine of latitude, indexed by point, degree and order."""
    out = np.zeros((len(sine), degree + 1, degree + 1))
    for m in range(degree + 1):
        step, scale = column_factors(m, degree)
        q, previous = (1 - sine * sine) ** (m / 2), np.zeros(len(sine))
        for n in range(m, degree + 1):
            if n > m:
                q, previous = step[n] * sine * q - previous, q
            out[:, n, m] = scale[n] * q
    return out


def field_set(fields: Phasors) -> Array:
    """From K = C − iS, indexed by field, degree and order, for EGM2008's μ and R. Degrees 0 and 1 are left out."""
    count, degree = len(fields), fields.shape[1] - 1
    steps, scales = np.array([column_factors(m, degree + 1) for m in range(degree + 2)]).transpose(1, 0, 2)
    m, n = np.triu_indices(degree + 1)
    slope = scales[m + 1, n] / scales[m, n] * np.sqrt((n - m) * (n + m + 1) / np.where(m, 1, 2))
    factors = np.column_stack([steps[m, n + 1], steps[m + 1, n + 1], slope])
    terms = np.pad(fields[:, n, m] * scales[m, n] * (n >= 2), ((0, -count % WIDTH), (0, 0))).reshape(-1, WIDTH, len(n))
    parts = np.stack([terms.real, terms.imag]).transpose(1, 3, 0, 2)
    return np.concatenate([[degree, count, _HEADER + factors.size + parts.size], factors.ravel(), parts.ravel()])


@formula
def group_acceleration(table: Array, first: int, weights: Wide, x: Vector) -> Vector:
    """In the Earth's axes, of the WIDTH fields from number `first`."""
    degree, inverse = int(table[DEGREE]), 1 / norm(x)
    s, t, u = up = scaled(inverse, x)
    rho, terms = RADIUS_KM * inverse, (degree + 1) * (degree + 2) // 2
    factor, at = _HEADER, _HEADER + terms * (3 + 2 * first)
    along_s = along_t = along_u = inward = splat(0.0)
    power, below, diagonal, rho_u, rho2 = 1 + 0j, 0j, 1.0, rho * u, rho * rho
    for m in range(degree + 1):
        value_re = value_im = radial_re = radial_im = slope_re = slope_im = splat(0.0)
        q, q_before, p, p_before = diagonal, 0.0, 0.0, -diagonal / rho  # p is q of the next order
        for n in range(m, degree + 1):
            re, im, radial, slope = load(table, at), load(table, at + WIDTH), (n + 1) * q, table[factor + 2] * p
            value_re, value_im = value_re + q * re, value_im + q * im
            radial_re, radial_im = radial_re + radial * re, radial_im + radial * im
            slope_re, slope_im = slope_re + slope * re, slope_im + slope * im
            q, q_before = table[factor] * rho_u * q - rho2 * q_before, q
            p, p_before = table[factor + 1] * rho_u * p - rho2 * p_before, p
            factor, at = factor + 3, at + 2 * WIDTH
        along_s += float(m) * (value_re * below.real - value_im * below.imag)
        along_t -= float(m) * (value_re * below.imag + value_im * below.real)
        along_u += slope_re * power.real - slope_im * power.imag
        inward += radial_re * power.real - radial_im * power.imag
        power, below, diagonal = power * complex(s, t), power, diagonal * rho
    along = total(weights * along_s), total(weights * along_t), total(weights * along_u)
    return scaled(MU_KM3_S2 * inverse * inverse, plus(along, -total(weights * inward) - dot(along, up), up))


def tide_table(
    fields: Array, species: Array, weights: Callable[[Array], Phasors], epoch: Instant, first_s: float, last_s: float
) -> Array:
    """A `field_set` whose weights are the real parts of functions of the TAI date, as an MJD.

    Each function turns `species` times in a day, and is otherwise slow.
    """

    def slow(tai_mjd: Array) -> Array:
        seconds = (tai_mjd - epoch.day) * DAY_S - epoch.second
        return np.ascontiguousarray(weights(tai_mjd) * np.exp(-1j * ROTATION_RAD_S * np.outer(seconds, species))).view(
            float
        )

    return np.concatenate([fields, species, time_table(slow, _STEP_DAYS, epoch, first_s, last_s)])


@formula
def tide_acceleration(at: Point, values: Array, table: Array) -> Vector:
    """Of a `tide_table`."""
    count, species = int(table[COUNT]), int(table[_SIZE])
    slow = table[species + count :]
    now, turn, (sine, cosine) = place_in(slow, at.t), (ROTATION_RAD_S * at.t) % math.tau, sincos(at.angle)
    x, a = to_earth(at.x, at.pole, sine, cosine, at.polar_motion), (0.0, 0.0, 0.0)
    turns, im, re = 0.0, 0.0, 1.0
    for first in range(0, count, WIDTH):
        weights = splat(0.0)
        for k in range(first, min(first + WIDTH, count)):
            if table[species + k] != turns:
                turns = table[species + k]
                im, re = sincos(turns * turn)
            weights += (re * channel_at(slow, now, 2 * k) - im * channel_at(slow, now, 2 * k + 1)) * unit(k - first)
        a = plus(a, 1.0, group_acceleration(table, first, weights, x))
    return from_earth(a, at.pole, sine, cosine, at.polar_motion)
