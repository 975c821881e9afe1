"""The mean orbit as a row of slowly changing numbers, and its ties to the Poincaré-Similar elements.

J2 turns ρ2 + iσ2 and ρ3 + iσ3 by several degrees a day. A row holds each of them with that turn taken out, and the
two turns beside them, so a step has only the weaker forces to follow. The axes are those of the equator of date.
"""

import math
from typing import NamedTuple

from asop_service.kernels.jit import formula, kernel
from asop_service.kernels.types import Array
from asop_service.orbits.poincare import Elements, from_state
from asop_service.propagation.analytical.j2 import short_period

# SHAPE and PLANE are the real parts of the two pairs; the imaginary parts follow them. TIME is the mean σ4.
SHAPE, PLANE, ENERGY, PERIGEE_TURN, NODE_TURN, LONGITUDE, TAU, TIME = 0, 2, 4, 5, 6, 7, 8, 9
COLUMNS = 10


class Body(NamedTuple):
    """What the elements are defined by."""

    mu: float
    epsilon: float
    mirror: float  # −1 where y is flipped, for a retrograde orbit


@formula
def turned(real: float, imaginary: float, angle: float) -> tuple[float, float]:
    sine, cosine = math.sin(angle), math.cos(angle)
    return real * cosine - imaginary * sine, imaginary * cosine + real * sine


@kernel
def mean_elements(body: Body, row: Array) -> Elements:
    """A row's elements. ρ1 follows from the others, since the mean Hamiltonian is zero."""
    rho2, sigma2 = turned(row[SHAPE], row[SHAPE + 1], row[PERIGEE_TURN])
    rho3, sigma3 = turned(row[PLANE], row[PLANE + 1], row[NODE_TURN])
    k = body.mu / math.sqrt(2 * row[ENERGY])
    gamma = k - (sigma2 * sigma2 + rho2 * rho2) / 2
    cos_i = 1 - (sigma3 * sigma3 + rho3 * rho3) / (2 * gamma)
    rho1 = k - body.epsilon * body.mu * (1 / 6 - cos_i * cos_i / 2) / (gamma * gamma * gamma)
    return Elements(row[LONGITUDE], sigma2, sigma3, row[TIME], rho1, rho2, rho3, row[ENERGY])


@formula
def size_and_eccentricity(mu: float, row: Array) -> tuple[float, float]:
    """The semi-major axis in km, and e."""
    eta = 1 - (row[SHAPE] ** 2 + row[SHAPE + 1] ** 2) * math.sqrt(2 * row[ENERGY]) / (2 * mu)
    return mu / (2 * row[ENERGY]), math.sqrt(1 - eta * eta)


@kernel
def without_short_periods(body: Body, times: Array, position: Array, velocity: Array, out: Array) -> None:
    """The elements of each state less J2's periodic terms, into the rows of `out`; NaN for an open orbit."""
    for i in range(len(times)):
        x = position[i, 0], body.mirror * position[i, 1], position[i, 2]
        v = velocity[i, 0], body.mirror * velocity[i, 1], velocity[i, 2]
        y = from_state(body.mu, body.epsilon, x, v, times[i])
        periodic = short_period(body.mu, body.epsilon, y, math.sin(y.sigma1), math.cos(y.sigma1))
        for k in range(8):
            out[i, k] = y[k] - periodic[k]
