"""Rows much closer together than the orbit changes: short polynomials in time through a few exact states."""

import numpy as np

from asop_service.kernels.elementary import floor
from asop_service.kernels.jit import kernel
from asop_service.kernels.types import Array
from asop_service.propagation.analytical.vectors import combine, put, row

KNOTS = 6  # to each polynomial, which serves between its middle two
_TO_POWERS = np.linalg.inv(np.vander(np.arange(KNOTS) + 1 - KNOTS // 2, increasing=True))


@kernel
def between_knots(
    knots: Array, first_s: float, step_s: float, times: Array, spare: Array, x: Array, v: Array, revolutions: Array
) -> None:
    """States at these times, from rows of states at first_s + i·step_s. `spare` has KNOTS + 1 rows."""
    current = -1.0
    for i in range(len(times)):
        place = (times[i] - first_s) / step_s
        cell = min(max(floor(place), KNOTS // 2 - 1.0), len(knots) - KNOTS // 2 - 1.0)
        if cell != current:
            current = cell
            for power in range(KNOTS):
                put(spare, power, combine(_TO_POWERS, power, knots, int(cell) + 1 - KNOTS // 2))
        value = row(spare, KNOTS - 1)
        for power in range(KNOTS - 2, -1, -1):
            value = value * (place - cell) + row(spare, power)
        put(spare, KNOTS, value)
        for k in range(3):
            x[i, k], v[i, k] = spare[KNOTS, k], spare[KNOTS, 3 + k]
        revolutions[i] = spare[KNOTS, 6]
