"""Dense output: between two nodes, the polynomial of degree 7 that matches three derivatives at each.

A node is a row: its time, then x, y, z and ASOP's angle τ, then their first, second and third derivatives.
Times may rise or fall.
"""

import math

import numpy as np

from asop_service.kernels.jit import allocating_kernel, formula, kernel
from asop_service.kernels.types import Array
from asop_service.propagation.trajectory import States

TIME, VALUE, FIRST, SECOND, THIRD, NODE_SIZE = 0, 1, 5, 9, 13, 17
TAU = 3  # its place among the four


@formula
def find(nodes: Array, t: float, guess: int) -> int:
    """The first node of the interval that holds t, or of the nearest one."""
    low, high = 0, len(nodes) - 1
    sense = nodes[high, TIME] - nodes[low, TIME]
    if (t - nodes[guess, TIME]) * sense >= 0 > (t - nodes[guess + 1, TIME]) * sense:
        return guess
    while high - low > 1:
        middle = (low + high) // 2
        if (t - nodes[middle, TIME]) * sense >= 0:
            low = middle
        else:
            high = middle
    return low


@kernel
def interpolate(nodes: Array, i: int, t: float, values: Array, rates: Array) -> None:
    """Write the four values and their rates at time t, from nodes i and i + 1."""
    near, far = nodes[i], nodes[i + 1]
    h = far[TIME] - near[TIME]
    u = (t - near[TIME]) / h
    for c in range(4):
        c1, c2, c3 = h * near[FIRST + c], h * h / 2 * near[SECOND + c], h * h * h / 6 * near[THIRD + c]
        # What the cubic from the near node leaves to be made up at the far one
        d0 = far[VALUE + c] - near[VALUE + c] - (c1 + c2 + c3)
        d1 = h * far[FIRST + c] - (c1 + 2 * c2 + 3 * c3)
        d2 = h * h / 2 * far[SECOND + c] - (c2 + 3 * c3)
        d3 = h * h * h / 6 * far[THIRD + c] - c3
        c4, c5 = 35 * d0 - 15 * d1 + 5 * d2 - d3, -84 * d0 + 39 * d1 - 14 * d2 + 3 * d3
        c6, c7 = 70 * d0 - 34 * d1 + 13 * d2 - 3 * d3, -20 * d0 + 10 * d1 - 4 * d2 + d3
        values[c] = near[VALUE + c] + u * (c1 + u * (c2 + u * (c3 + u * (c4 + u * (c5 + u * (c6 + u * c7))))))
        change = 2 * c2 + u * (3 * c3 + u * (4 * c4 + u * (5 * c5 + u * (6 * c6 + u * 7 * c7))))
        rates[c] = near[FIRST + c] + u * change / h


@allocating_kernel
def _states(nodes: Array, times: Array, position: Array, velocity: Array, revolutions: Array) -> None:
    values, rates, i = np.empty(4), np.empty(4), np.int64(0)
    for row in range(len(times)):
        i = find(nodes, times[row], i)  # type: ignore[assignment,arg-type]
        interpolate(nodes, i, times[row], values, rates)  # type: ignore[arg-type]
        for c in range(3):
            position[row, c], velocity[row, c] = values[c], rates[c]
        revolutions[row] = values[TAU] / (2 * math.pi)


def states_between(nodes: Array, times: Array) -> States:
    """The states at these times, from two nodes or more."""
    times = np.array(times, dtype=float, ndmin=1)
    states = States(np.empty((len(times), 3)), np.empty((len(times), 3)), np.empty(len(times)))
    _states(nodes, times, *states)
    return states
