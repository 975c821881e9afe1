"""Tabulates the Sun, the Moon and the Earth's attitude in one epoch's working axes.

Each piece is the polynomial through samples at Chebyshev-Lobatto points of four days, so pieces meet, and none
depends on the span asked for. The pole follows IAU 2000B, which is within a few milliarcseconds of the frames'
IAU 2006/2000A and cheap enough for lifetimes of centuries.
"""

import functools
import math

import erfa
import numpy as np

from asop_service.earth.constants import DAY_S, ROTATION_RAD_S, SPIN_RAD_S
from asop_service.earth.frames import working_to
from asop_service.earth.jpl_ephemeris import jpl_ephemeris, required_ephemeris
from asop_service.earth.orientation import orientation_at
from asop_service.earth.sun_moon import sun_and_moon_km, tt_date
from asop_service.earth.tables import Loaded
from asop_service.earth.time import Instant
from asop_service.forces.earth_axes import tilted
from asop_service.forces.grid import grid_rows
from asop_service.forces.inputs import SlowTable
from asop_service.forces.surroundings import ANGLE, MOON, POLAR_MOTION, POLE, SKY_CHANNELS, SKY_TERMS, SUN
from asop_service.forces.vectors import lane, plus, scaled
from asop_service.kernels.elementary import atan2
from asop_service.kernels.jit import formula, kernel
from asop_service.kernels.types import Array, Vector

NO_SKY = SlowTable(0.0, 1.0, np.zeros((0, SKY_TERMS, SKY_CHANNELS)))

_PIECE_DAYS = 4
_PIECE_S = _PIECE_DAYS * DAY_S
_BLOCK_PIECES = 8
_NODES = -np.cos(np.linspace(0, math.pi, SKY_TERMS))
_TO_POWERS = np.linalg.inv(np.vander(_NODES))

# A sample is five triples: four vectors in GCRF, then UT1 − TAI as an angle with the two of polar motion.
_SUN, _MOON, _POLE, _ORIGIN, _SPIN = range(5)


@functools.lru_cache(maxsize=4096)
def _samples(ephemeris: Loaded | None, number: int) -> Array:
    mjd = (number * _BLOCK_PIECES + np.arange(_BLOCK_PIECES)[:, None] + (_NODES + 1) / 2) * _PIECE_DAYS
    axes, earth = erfa.c2i00b(*tt_date(mjd)), orientation_at(mjd)
    spin = np.stack([ROTATION_RAD_S * earth.ut1_minus_tai_s, earth.pole_x_rad, earth.pole_y_rad], axis=-1)
    bodies = jpl_ephemeris(ephemeris).sun_and_moon_km(mjd) if ephemeris else sun_and_moon_km(mjd)
    return np.ascontiguousarray(np.stack([*bodies, axes[..., 2, :], axes[..., 0, :], spin], axis=-1))


@formula
def _in_working_axes(to_gcrf: Array, v: Vector) -> Vector:
    rows = to_gcrf.T
    return plus(plus(scaled(v[0], lane(rows, 0)), v[1], lane(rows, 1)), v[2], lane(rows, 2))


@kernel
def _fit(samples: Array, to_gcrf: Array, start: float, real_earth: bool, values: Array, out: Array) -> None:
    for piece in range(len(samples)):
        for node in range(SKY_TERMS):
            sample = samples[piece, node]
            values[SUN], values[SUN + 1], values[SUN + 2] = _in_working_axes(to_gcrf, lane(sample, _SUN))
            values[MOON], values[MOON + 1], values[MOON + 2] = _in_working_axes(to_gcrf, lane(sample, _MOON))
            if real_earth:
                pole = _in_working_axes(to_gcrf, lane(sample, _POLE))[:2]
                origin = tilted(_in_working_axes(to_gcrf, lane(sample, _ORIGIN)), pole)
                lag, values[POLAR_MOTION], values[POLAR_MOTION + 1] = lane(sample, _SPIN)
                t = start + (piece + (_NODES[node] + 1) / 2) * _PIECE_S
                values[POLE], values[POLE + 1] = pole
                values[ANGLE] = atan2(origin[1], origin[0]) + lag + (ROTATION_RAD_S - SPIN_RAD_S) * t
            for term in range(SKY_TERMS):
                for channel in range(SKY_CHANNELS):
                    out[piece, term, channel] += _TO_POWERS[term, node] * values[channel]


def sky_table(epoch: Instant, first_s: float, last_s: float, real_earth: bool, jpl: bool = False) -> SlowTable:
    """On the real Earth the angle is counted from `steady_angle_rad`. On the uniform one only the bodies are filled."""
    first, last = (math.floor((epoch.mjd + t / DAY_S) / _PIECE_DAYS) for t in (first_s, last_s))
    samples = grid_rows(functools.partial(_samples, required_ephemeris() if jpl else None), _BLOCK_PIECES, first, last)
    start = Instant(first * _PIECE_DAYS).seconds_since(epoch)
    out = np.zeros((len(samples), SKY_TERMS, SKY_CHANNELS))
    _fit(samples, np.ascontiguousarray(working_to("GCRF", epoch)), start, real_earth, np.zeros(SKY_CHANNELS), out)
    return SlowTable(start, _PIECE_S, out)
