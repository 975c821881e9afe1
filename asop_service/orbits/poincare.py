"""Poincaré-Similar elements, as scalar formulas for kernels. The symbols are those of docs/theory.md.

The elements' perturbing potential is J2's alone: V = ε (z²/r² − 1/3)/r³. They are regular at e = 0 and i = 0
but not at i = 180°, so a retrograde orbit is handled as its mirror image in y.
"""

import math
from typing import NamedTuple

from asop_service.kernels.elementary import atan2
from asop_service.kernels.jit import formula
from asop_service.kernels.types import Vector


class Elements(NamedTuple):
    """σ1 is the true longitude (rad), σ4 the time element (s) and ρ4 the negative total energy L (km²/s²)."""

    sigma1: float
    sigma2: float
    sigma3: float
    sigma4: float
    rho1: float
    rho2: float
    rho3: float
    rho4: float


class Roots(NamedTuple):
    """The square roots and quotients of a Geometry. They cost more than all the rest, so a block keeps them."""

    k: float
    scale: float
    r: float
    n: float
    over_g: float
    over_gamma: float


class Geometry(NamedTuple):
    """Where a set of elements puts the satellite."""

    g: float  # G, the angular momentum
    gamma: float  # Γ
    k: float  # K
    scale: float  # Q
    n: float  # √(2(G + H))
    ec: float  # e cos φ
    es: float  # e sin φ
    r: float
    over_r: float
    r_dot: float
    radial: Vector
    transverse: Vector
    normal: Vector


def j2_strength(j2: float, mu: float, radius_km: float) -> float:
    """ε."""
    return 1.5 * j2 * mu * radius_km**2


@formula
def j2_potential(epsilon: float, r: float, sin_latitude: float) -> float:
    """V."""
    return epsilon * (sin_latitude * sin_latitude - 1 / 3) / (r * r * r)


@formula
def time_offset(mu: float, k: float, gamma: float, ec: float, es: float) -> float:
    """T = t − σ4."""
    eta = gamma / k
    return k * k * k / (mu * mu) * (-2 * atan2(es, 1 + eta + ec) - eta * es / (1 + ec))


@formula
def from_state(mu: float, epsilon: float, x: Vector, v: Vector, t: float) -> Elements:
    """The elements of a closed orbit; NaN for an open one."""
    hx, hy, hz = x[1] * v[2] - x[2] * v[1], x[2] * v[0] - x[0] * v[2], x[0] * v[1] - x[1] * v[0]
    r, g = math.sqrt(x[0] * x[0] + x[1] * x[1] + x[2] * x[2]), math.sqrt(hx * hx + hy * hy + hz * hz)
    potential = j2_potential(epsilon, r, x[2] / r)
    energy = mu / r - (v[0] * v[0] + v[1] * v[1] + v[2] * v[2]) / 2 - potential
    k, gamma, n = mu / math.sqrt(2 * energy), math.sqrt(g * g + 2 * r * r * potential), math.sqrt(2 * (g + hz))
    sigma3, rho3 = -2 * hx / n, -2 * hy / n
    cos, sin = (x[0] + x[2] * sigma3 / n) / r, (x[1] + x[2] * rho3 / n) / r
    scale = math.sqrt(energy * (k + gamma)) / mu
    ec, es = gamma * gamma / (mu * r) - 1, (x[0] * v[0] + x[1] * v[1] + x[2] * v[2]) / r * gamma / mu
    sigma2, rho2 = (es * cos - ec * sin) / scale, (es * sin + ec * cos) / scale
    sigma4 = t - time_offset(mu, k, gamma, ec, es)
    return Elements(atan2(sin, cos), sigma2, sigma3, sigma4, g - gamma + k, rho2, rho3, energy)


@formula
def momenta(y: Elements, k: float) -> tuple[float, float, float]:
    """G, Γ and H."""
    d = (y.sigma2 * y.sigma2 + y.rho2 * y.rho2) / 2
    return y.rho1 - d, k - d, y.rho1 - d - (y.sigma3 * y.sigma3 + y.rho3 * y.rho3) / 2


@formula
def conic(mu: float, y: Elements, sin: float, cos: float) -> tuple[float, float, float]:
    """K, Q and r, which do not depend on ρ1."""
    k = mu / math.sqrt(2 * y.rho4)
    gamma = momenta(y, k)[1]
    scale = math.sqrt(y.rho4 * (k + gamma)) / mu
    return k, scale, gamma * gamma / (mu * (1 + scale * (y.rho2 * cos - y.sigma2 * sin)))


@formula
def roots_of(y: Elements, k: float, scale: float, r: float) -> Roots:
    g, gamma, h = momenta(y, k)
    return Roots(k, scale, r, math.sqrt(2 * (g + h)), 1 / g, 1 / gamma)


@formula
def placed(mu: float, y: Elements, sin: float, cos: float, roots: Roots) -> Geometry:
    """The geometry at the true longitude with this sine and cosine; y.sigma1 is not read."""
    (k, scale, r, n, over_g, over_gamma), (g, gamma, h) = roots, momenta(y, roots.k)
    ec, es, half = scale * (y.rho2 * cos - y.sigma2 * sin), scale * (y.rho2 * sin + y.sigma2 * cos), over_g / 2
    lift, climb = (y.rho3 * sin + y.sigma3 * cos) * half, (y.rho3 * cos - y.sigma3 * sin) * half
    radial = (cos - lift * y.sigma3, sin - lift * y.rho3, lift * n)
    transverse = (-sin - climb * y.sigma3, cos - climb * y.rho3, climb * n)
    normal = (-y.sigma3 * n * half, -y.rho3 * n * half, h * over_g)
    over_r = mu * (1 + ec) * over_gamma * over_gamma
    return Geometry(g, gamma, k, scale, n, ec, es, r, over_r, es * mu * over_gamma, radial, transverse, normal)


@formula
def geometry(mu: float, y: Elements, sin: float, cos: float) -> Geometry:
    """The same, from the elements alone."""
    k, scale, r = conic(mu, y, sin, cos)
    return placed(mu, y, sin, cos, roots_of(y, k, scale, r))


@formula
def position_and_velocity(at: Geometry) -> tuple[Vector, Vector]:
    """The state that a geometry describes."""
    (rx, ry, rz), (tx, ty, tz), speed = at.radial, at.transverse, at.g * at.over_r
    velocity = (at.r_dot * rx + speed * tx, at.r_dot * ry + speed * ty, at.r_dot * rz + speed * tz)
    return (at.r * rx, at.r * ry, at.r * rz), velocity


@formula
def to_state(mu: float, y: Elements) -> tuple[Vector, Vector, float]:
    """Position, velocity and time."""
    at = geometry(mu, y, math.sin(y.sigma1), math.cos(y.sigma1))
    x, v = position_and_velocity(at)
    return x, v, y.sigma4 + time_offset(mu, at.k, at.gamma, at.ec, at.es)


@formula
def energy_check(mu: float, epsilon: float, y: Elements) -> float:
    """F, which is zero for a consistent set of elements: ASOP's CHECK, in km²/s."""
    at = geometry(mu, y, math.sin(y.sigma1), math.cos(y.sigma1))
    return y.rho1 - at.k + 2 * at.r * at.r * j2_potential(epsilon, at.r, at.radial[2]) / (at.g + at.gamma)
