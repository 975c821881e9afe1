"""Poincaré-Similar elements of rows of states. A retrograde orbit has the elements of its mirror image in y."""

import numpy as np
from numpy.typing import NDArray

from asop_service.kernels.jit import allocating_kernel
from asop_service.kernels.types import Array
from asop_service.orbits.keplerian import as_rows
from asop_service.orbits.poincare import Elements, from_state, to_state


@allocating_kernel
def _elements(mu: float, epsilon: float, position: Array, velocity: Array, elapsed_s: Array) -> Array:
    columns = np.empty((9, len(position)))
    for row in range(len(position)):
        x, v = position[row], velocity[row]
        side = -1.0 if x[0] * v[1] < x[1] * v[0] else 1.0
        elements = from_state(mu, epsilon, (x[0], side * x[1], x[2]), (v[0], side * v[1], v[2]), elapsed_s[row])
        for which in range(8):
            columns[which, row] = elements[which]
        columns[8, row] = side
    return columns


def poincare_from_states(
    mu: float, epsilon: float, position_km: Array, velocity_km_s: Array, elapsed_s: Array
) -> tuple[Array, NDArray[np.bool_]]:
    """σ1 to σ4 and ρ1 to ρ4 as an (8, n) array, with NaN for open orbits, and which rows are retrograde."""
    times = np.array(elapsed_s, dtype=float, ndmin=1)
    columns = _elements(float(mu), float(epsilon), as_rows(position_km), as_rows(velocity_km_s), times)
    return columns[:8], columns[8] < 0


def state_from_poincare(mu: float, elements: Elements, retrograde: bool) -> tuple[Array, Array, float]:
    """Position, velocity and time; NaN where the elements describe no orbit."""
    position, velocity, time_s = to_state(float(mu), Elements(*map(float, elements)))
    mirror = np.array([1.0, -1.0 if retrograde else 1.0, 1.0])
    return mirror * position, mirror * velocity, time_s
