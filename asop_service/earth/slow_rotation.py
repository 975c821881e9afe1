"""The slowly changing parts of each frame's orientation, tabulated on one grid that every orbit shares.

Precession and nutation follow IAU 2006/2000A. The grid has two nodes a day, and a cubic through four of them is
good to 0.3 mm in low orbit. It is computed in blocks as they are needed.
"""

import functools
import math

import erfa
import numpy as np

from asop_service.earth.constants import DAY_S, MJD_ZERO, ROTATION_RAD_S
from asop_service.earth.orientation import orientation_at
from asop_service.earth.time import Instant
from asop_service.kernels.jit import formula
from asop_service.kernels.types import Array

# A node holds the matrix from GCRF, by rows, and then these. ANGLE is sidereal time less `steady_angle_rad`.
ANGLE, SPIN, POLE_X, POLE_Y, COLUMNS = 9, 10, 11, 12, 13

_STEP_DAYS = 0.5
_BLOCK_STEPS = 16
_BLOCK_DAYS = _STEP_DAYS * _BLOCK_STEPS


def steady_angle_rad(instant: Instant) -> float:
    """What the Earth rotation angle would be if UT1 were TAI. It grows at exactly ROTATION_RAD_S."""
    turns = 0.2790572732640 + 0.00273781191135448 * (instant.day - 51544.5)
    return 2 * math.pi * (turns % 1) + ROTATION_RAD_S * instant.second


@functools.lru_cache(maxsize=4096)
def _block(frame: str, number: int) -> Array:
    """The nodes of one block, with one more before it and two more after."""
    start = MJD_ZERO + number * _BLOCK_DAYS
    days = np.arange(-1, _BLOCK_STEPS + 2) * _STEP_DAYS
    tt = days + 32.184 / DAY_S
    nodes = np.zeros((len(days), COLUMNS))
    if frame != "TEME":
        nodes[:, :9] = (erfa.pmat06 if frame == "MOD" else erfa.pnm06a)(start, tt).reshape(-1, 9)
        return nodes
    mjd = number * _BLOCK_DAYS + days
    earth = orientation_at(mjd)
    ut1 = days + earth.ut1_minus_tai_s / DAY_S
    x, y, s = erfa.xys06a(start, tt)
    equinox = erfa.anpm(erfa.gmst82(start, ut1) - erfa.era00(start, ut1))
    to_intermediate = erfa.c2ixys(x + earth.offset_x_rad, y + earth.offset_y_rad, s)
    gain_s = orientation_at(mjd + 0.5).ut1_minus_tai_s - orientation_at(mjd - 0.5).ut1_minus_tai_s
    nodes[:, :9] = erfa.rz(-equinox, to_intermediate).reshape(-1, 9)
    nodes[:, ANGLE] = equinox + ROTATION_RAD_S * earth.ut1_minus_tai_s + erfa.sp00(start, tt)
    nodes[:, SPIN] = ROTATION_RAD_S * (1 + gain_s / DAY_S)
    nodes[:, POLE_X], nodes[:, POLE_Y] = earth.pole_x_rad, earth.pole_y_rad
    return nodes


@functools.lru_cache(maxsize=256)
def _neighbours(frame: str, first: int, last: int) -> tuple[Array, Array]:
    return _stacked(frame, np.arange(first, last + 1.0))


def _stacked(frame: str, numbers: Array) -> tuple[Array, Array]:
    return np.array([_block(frame, int(number)) for number in numbers]), numbers * _BLOCK_DAYS


def blocks_for(frame: str, epoch: Instant, elapsed_s: Array) -> tuple[Array, Array]:
    """The blocks of MOD, TOD or TEME that hold these times, and the MJD at which each begins."""
    few = elapsed_s.tolist() if len(elapsed_s) < 32 else [elapsed_s.min(), elapsed_s.max()]
    first, last = (int((epoch.mjd + pick(few, default=0.0) / DAY_S) // _BLOCK_DAYS) for pick in (min, max))
    if last - first < 8:
        return _neighbours(frame, first, last)
    return _stacked(frame, np.unique((epoch.mjd + elapsed_s / DAY_S) // _BLOCK_DAYS))


@formula
def interpolate(blocks: Array, starts: Array, mjd: float, block: int, node: Array) -> int:
    """Fill `node` for this date. The search for its block begins at `block`, and the one found is returned."""
    while block > 0 and mjd < starts[block] - 1e-9:
        block -= 1
    while block + 1 < len(starts) and mjd >= starts[block + 1] - 1e-9:
        block += 1
    steps = (mjd - starts[block]) / _STEP_DAYS
    at = min(max(int(steps), 0), _BLOCK_STEPS - 1)
    u = steps - at
    before, low = u * (u - 1) * (2 - u) / 6, (u + 1) * (u - 1) * (u - 2) / 2
    high, after = (u + 1) * u * (2 - u) / 2, (u + 1) * u * (u - 1) / 6
    for column in range(COLUMNS):
        node[column] = (
            before * blocks[block, at, column]
            + low * blocks[block, at + 1, column]
            + high * blocks[block, at + 2, column]
            + after * blocks[block, at + 3, column]
        )
    return block
