"""The 6×6 covariance of a position and velocity: whether a matrix can be one, and the same in other axes."""

import numpy as np
from numpy.typing import ArrayLike

from asop_service.earth.frames import change_frame
from asop_service.earth.time import Instant
from asop_service.kernels.types import Array

_ROUNDING_OF_CORRELATIONS = 1e-4  # files give few digits, and correlations are often near 1


def is_covariance(rows: ArrayLike) -> bool:
    """Whether a matrix is symmetric and positive semi-definite, to within rounding."""
    matrix = np.asarray(rows, dtype=float)
    sigmas = np.sqrt(np.abs(np.diag(matrix))).clip(1e-30)
    correlations = matrix / np.outer(sigmas, sigmas)
    asymmetry = np.abs(correlations - correlations.T).max()
    return bool(max(asymmetry, -np.linalg.eigvalsh(correlations)[0]) <= _ROUNDING_OF_CORRELATIONS)


def local_axes(frame: str, position: Array, velocity: Array) -> Array:
    """The matrix whose columns are the RTN or TNW directions of an inertial state."""
    normal = np.cross(position, velocity)
    first = position if frame == "RTN" else velocity
    axes = np.column_stack([first, np.cross(normal, first), normal])
    return axes / np.maximum(np.linalg.norm(axes, axis=0), 1e-100)


def for_both(rotation: Array) -> Array:
    """The 6×6 matrix that turns a position and a velocity alike."""
    return np.block([[rotation, np.zeros((3, 3))], [np.zeros((3, 3)), rotation]])


def frame_change(source: str, target: str, epoch: Instant) -> Array:
    """The 6×6 matrix that takes a state from one frame to another."""
    unit = np.eye(6)
    return np.hstack(change_frame(source, target, epoch, 0.0, unit[:, :3], unit[:, 3:])).T


def turned(covariance: Array, change: Array) -> Array:
    """A covariance in other axes, given the 3×3 rotation or the 6×6 change of state."""
    change = for_both(change) if len(change) == 3 else change
    result = change @ covariance @ change.T
    return (result + result.T) / 2
