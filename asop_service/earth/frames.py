"""Rotations between the frames of a request and the working axes: the TEME axes of an epoch, held fixed.

TEME is the frame that sidereal time (IAU 1982) and polar motion turn into ITRF. MOD, TOD and TEME are those of
each row's own date and count as inertial there, so velocities are only rotated; ITRF's are relative to the
turning Earth. On the `uniform` Earth every frame but ITRF keeps the axes that it has at the epoch, and ITRF turns
steadily about the working z axis.
"""

import functools
from typing import Literal, TypeAlias

import erfa
import numpy as np

from asop_service.earth.constants import DAY_S, ROTATION_RAD_S, SPIN_RAD_S
from asop_service.earth.orientation import orientation_notices
from asop_service.earth.slow_rotation import (
    ANGLE,
    COLUMNS,
    POLE_X,
    POLE_Y,
    SPIN,
    blocks_for,
    interpolate,
    steady_angle_rad,
)
from asop_service.earth.time import Instant
from asop_service.errors import Notice
from asop_service.kernels.elementary import sincos
from asop_service.kernels.jit import allocating_kernel, formula
from asop_service.kernels.types import Array, Vector

Frame: TypeAlias = Literal["GCRF", "EME2000", "TEME", "MOD", "TOD", "ITRF"]
EarthOrientation: TypeAlias = Literal["iers", "uniform"]

_IDENTITY = np.eye(3)
_FROM_GCRF = {"GCRF": _IDENTITY, "EME2000": erfa.bp06(2451545.0, 0.0)[0].copy()}
_NO_BLOCKS = np.empty((0, 0, COLUMNS)), np.empty(0)


@formula
def _times(matrix: Array, v: Vector, back: bool) -> Vector:
    """A matrix stored by rows, or with `back` its transpose, times a vector."""
    down, across = (1, 3) if back else (3, 1)
    return (
        matrix[0] * v[0] + matrix[across] * v[1] + matrix[2 * across] * v[2],
        matrix[down] * v[0] + matrix[4] * v[1] + matrix[down + 2 * across] * v[2],
        matrix[2 * down] * v[0] + matrix[2 * down + across] * v[1] + matrix[8] * v[2],
    )


@formula
def _tilt(v: Vector, x: float, y: float, back: bool) -> Vector:
    """Polar motion, to second order in the pole's coordinates."""
    xx, yy, zz = 1 - x * x / 2, 1 - y * y / 2, 1 - (x * x + y * y) / 2
    if back:
        return xx * v[0] + x * y * v[1] - x * v[2], yy * v[1] + y * v[2], x * v[0] - y * v[1] + zz * v[2]
    return xx * v[0] + x * v[2], x * y * v[0] + yy * v[1] - y * v[2], y * v[1] - x * v[0] + zz * v[2]


@formula
def _spin(r: Vector, v: Vector, angle: float, rate: float) -> tuple[Vector, Vector]:
    """A state seen from axes that have turned by `angle` about z and go on turning at `rate`."""
    sine, cosine = sincos(angle)
    x, y = cosine * r[0] + sine * r[1], cosine * r[1] - sine * r[0]
    return (x, y, r[2]), (cosine * v[0] + sine * v[1] + rate * y, cosine * v[1] - sine * v[0] - rate * x, v[2])


@allocating_kernel
def _rotate(
    position: Array,
    velocity: Array,
    elapsed_s: Array,
    fixed: Array,
    blocks: Array,
    starts: Array,
    mjd: float,
    angle: float,
    rate: float,
    back: bool,
) -> tuple[Array, Array]:
    """Apply `fixed`, the blocks' matrix if there are blocks, and the Earth's turn if `rate` is set; or undo them."""
    new_position, new_velocity = np.empty((len(position), 3)), np.empty((len(position), 3))
    node, block = np.empty(COLUMNS), np.int64(0)
    for column in range(COLUMNS):
        node[column] = rate if column == SPIN else (1.0 if column < 9 and column % 4 == 0 else 0.0)
    for row in range(len(position)):
        r = position[row, 0], position[row, 1], position[row, 2]
        v = velocity[row, 0], velocity[row, 1], velocity[row, 2]
        if len(starts):
            block = interpolate(blocks, starts, mjd + elapsed_s[row] / DAY_S, block, node)  # type: ignore[assignment,arg-type]
        if not back:
            r, v = _times(node, _times(fixed, r, back), back), _times(node, _times(fixed, v, back), back)
        if rate:
            turned, x, y = angle + rate * elapsed_s[row] + node[ANGLE], node[POLE_X], node[POLE_Y]
            if back:
                r, v = _spin(_tilt(r, x, y, back), _tilt(v, x, y, back), -turned, -node[SPIN])
            else:
                r, v = _spin(r, v, turned, node[SPIN])
                r, v = _tilt(r, x, y, back), _tilt(v, x, y, back)
        if back:
            r, v = _times(fixed, _times(node, r, back), back), _times(fixed, _times(node, v, back), back)
        new_position[row, 0], new_position[row, 1], new_position[row, 2] = r
        new_velocity[row, 0], new_velocity[row, 1], new_velocity[row, 2] = v
    return new_position, new_velocity


@allocating_kernel
def _nodes(blocks: Array, starts: Array, mjd: float, elapsed_s: Array) -> Array:
    nodes, block = np.empty((len(elapsed_s), COLUMNS)), np.int64(0)
    for row in range(len(elapsed_s)):
        block = interpolate(blocks, starts, mjd + elapsed_s[row] / DAY_S, block, nodes[row])  # type: ignore[assignment,arg-type]
    return nodes


def _plain(values: Array | float) -> Array:
    """The one kind of array that the kernels are compiled for."""
    array = np.ascontiguousarray(values, dtype=float)
    return array if array.flags.writeable else array.copy()


def _from_gcrf(frame: str, epoch: Instant) -> Array:
    if frame in _FROM_GCRF:
        return _FROM_GCRF[frame]
    now = np.zeros(1)
    return _nodes(*blocks_for(frame, epoch, now), epoch.mjd, now)[0, :9].reshape(3, 3)


@functools.lru_cache(maxsize=1024)
def working_to(frame: str, epoch: Instant) -> Array:
    """The matrix from the working axes to any frame but ITRF, as that frame lies at the epoch. It is shared."""
    return _IDENTITY if frame == "TEME" else _from_gcrf(frame, epoch) @ _from_gcrf("TEME", epoch).T


@functools.lru_cache(maxsize=1024)
def uniform_angle_rad(epoch: Instant) -> float:
    """Where Greenwich starts on the uniform Earth: sidereal time (IAU 1982) with UT1 taken as UTC."""
    return float(erfa.gmst82(*epoch.utc))


def _turn(
    frame: str, epoch: Instant, elapsed_s: Array | float, position: Array, velocity: Array, earth: str, back: bool
) -> tuple[Array, Array]:
    r, v = _plain(position), _plain(velocity)
    if frame == "TEME" and earth == "uniform" and r.shape == v.shape and r.ndim <= 2:
        return r, v
    is_single, r, v, times = r.ndim == 1, r.reshape(-1, 3), v.reshape(-1, 3), _plain(elapsed_s)
    if len(times) != len(r):
        times = np.broadcast_to(times, len(r)).copy()
    if r.shape != v.shape:
        raise ValueError("positions and velocities differ in number")
    blocks, angle, rate = _NO_BLOCKS, 0.0, 0.0
    if frame == "ITRF" and earth == "uniform":
        fixed, angle, rate = _IDENTITY, uniform_angle_rad(epoch), SPIN_RAD_S
    elif frame == "ITRF":
        fixed, blocks = working_to("GCRF", epoch), blocks_for("TEME", epoch, times)
        angle, rate = steady_angle_rad(epoch), ROTATION_RAD_S
    elif frame in _FROM_GCRF or earth == "uniform" or (len(times) == 1 and times[0] == 0):
        fixed = working_to(frame, epoch)
    else:
        fixed, blocks = working_to("GCRF", epoch), blocks_for(frame, epoch, times)
    if rate or fixed is not _IDENTITY:
        r, v = _rotate(r, v, times, fixed.ravel(), *blocks, epoch.mjd, angle, rate, back)
    return (r[0], v[0]) if is_single else (r, v)


def from_working(
    frame: str, epoch: Instant, elapsed_s: Array | float, position_km: Array, velocity_km_s: Array, earth: str = "iers"
) -> tuple[Array, Array]:
    """States in `frame` from states in the epoch's working axes. Vectors are (3,) or (n, 3), with a time each."""
    return _turn(frame, epoch, elapsed_s, position_km, velocity_km_s, earth, False)


def to_working(
    frame: str, epoch: Instant, elapsed_s: Array | float, position_km: Array, velocity_km_s: Array, earth: str = "iers"
) -> tuple[Array, Array]:
    """The inverse of `from_working`."""
    return _turn(frame, epoch, elapsed_s, position_km, velocity_km_s, earth, True)


def change_frame(
    source: str, target: str, epoch: Instant, elapsed_s: Array | float, position_km: Array, velocity_km_s: Array
) -> tuple[Array, Array]:
    """States in `target` from states in `source`, on the real Earth."""
    if source == target:
        return position_km, velocity_km_s
    return from_working(target, epoch, elapsed_s, *to_working(source, epoch, elapsed_s, position_km, velocity_km_s))


def rotation_matrices(frame: str, epoch: Instant, elapsed_s: Array, earth: str = "iers") -> Array:
    """The (n, 3, 3) matrices that take a direction in the working axes into `frame` at these times."""
    times = _plain(elapsed_s)
    axes = np.tile(_IDENTITY, (len(times), 1))
    turned, _ = from_working(frame, epoch, times.repeat(3), axes, axes, earth)
    return np.ascontiguousarray(turned.reshape(-1, 3, 3).transpose(0, 2, 1))


def frame_notices(epoch: Instant, first_s: float, last_s: float) -> tuple[Notice, ...]:
    """What was assumed about the real Earth's orientation over this span."""
    return orientation_notices(epoch.mjd + first_s / DAY_S, epoch.mjd + last_s / DAY_S)
