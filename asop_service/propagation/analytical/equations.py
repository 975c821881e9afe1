"""The exact equations of motion in Poincaré-Similar elements, for blocks of points.

Rates are per unit of s, the true longitude flown since the segment's start, in axes that turn with the node.
J2 acts through the elements' own potential; every other force acts through its acceleration.
"""

import math
from typing import NamedTuple

import numpy as np

from asop_service.earth.constants import SPIN_RAD_S
from asop_service.forces.block import LANES
from asop_service.forces.vectors import dot
from asop_service.kernels.elementary import sincos
from asop_service.kernels.jit import formula, kernel
from asop_service.kernels.types import Array, Record, Vector
from asop_service.kernels.wide import WIDTH, transpose
from asop_service.orbits.poincare import (
    Elements,
    Geometry,
    Roots,
    conic,
    momenta,
    placed,
    position_and_velocity,
    roots_of,
    time_offset,
)
from asop_service.propagation.analytical.vectors import LEAD, RHO1, RHO2, RHO3, RHO4, SIGMA2, SIGMA3, SIGMA4


class Axes(NamedTuple):
    """What ties a segment's elements to the working axes."""

    mu: float
    epsilon: float
    mirror: float  # −1 where y is flipped, for a retrograde orbit
    direction: float  # −1 backward in time
    longitude: float  # σ1 at the start
    w: float  # the axes' turn per unit of σ1


POINTS = np.dtype(
    [
        ("alpha", "f8", LANES),  # s, as the angle around the orbit
        ("slow", "f8", LANES),  # s, as the measure of slow change; on the flown path the two are one
        ("y", "f8", (8, LANES)),
        ("rate", "f8", (8, LANES)),
        ("sin", "f8", LANES),  # of σ1
        ("cos", "f8", LANES),
        ("turn_sin", "f8", LANES),  # of the axes' turn
        ("turn_cos", "f8", LANES),
        ("roots", "f8", (len(Roots._fields), LANES)),
    ],
    align=True,
)


@formula
def take(y: Array, first: int, points: Record) -> None:
    """Copy a block's worth of rows into the lanes."""
    for i in range(0, LANES, WIDTH):
        transpose(y, (first + i) * WIDTH, WIDTH, points.y, i, LANES)


@formula
def give(points: Record, first: int, rates: Array) -> None:
    """Copy the lanes' rates into rows."""
    for i in range(0, LANES, WIDTH):
        transpose(points.rate, i, LANES, rates, (first + i) * WIDTH, WIDTH)


@formula
def lane_elements(points: Record, i: int) -> Elements:
    y = points.y
    return Elements(0.0, y[SIGMA2, i], y[SIGMA3, i], y[SIGMA4, i], y[RHO1, i], y[RHO2, i], y[RHO3, i], y[RHO4, i])


@formula
def _to_working(axes: Axes, sin: float, cos: float, vector: Vector) -> Vector:
    return cos * vector[0] - sin * vector[1], axes.mirror * (sin * vector[0] + cos * vector[1]), vector[2]


@formula
def earth_angle(axes: Axes, greenwich: float, mean_time: float, s: float) -> float:
    """β, from the angle of Greenwich at time 0."""
    return greenwich + SPIN_RAD_S * mean_time - axes.mirror * axes.direction * axes.w * s


@formula
def _tied_rho1(axes: Axes, y: Elements, sin: float, cos: float, k: float, r: float) -> float:
    """ρ1 from F = 0. The ρ1 given enters only through the latitude, so its error shrinks a thousandfold."""
    (g, gamma, h), lift = momenta(y, k), y.rho3 * sin + y.sigma3 * cos
    return k - axes.epsilon * (lift * lift * (g + h) - 2 / 3 * g * g) / (g * g * r * (g + gamma))


@kernel
def locate(axes: Axes, points: Record, block: Record) -> None:
    """From the points' elements and angles, the block's times, positions and velocities.

    Eight elements describe seven quantities, so ρ1 is first made to agree with the others. Left free, its error
    would be a false angular momentum, on which a transverse force would do false work.
    """
    kept = points.roots
    for i in range(LANES):
        points.sin[i], points.cos[i] = sincos(axes.longitude + axes.direction * points.alpha[i])
        points.turn_sin[i], points.turn_cos[i] = sincos(axes.w * axes.direction * points.slow[i])
    for i in range(LANES):
        y, sin, cos = lane_elements(points, i), points.sin[i], points.cos[i]
        k, scale, r = conic(axes.mu, y, sin, cos)
        kept[0, i], kept[1, i], kept[2, i], points.y[RHO1, i] = k, scale, r, _tied_rho1(axes, y, sin, cos, k, r)
    for i in range(LANES):
        y = lane_elements(points, i)
        roots = roots_of(y, kept[0, i], kept[1, i], kept[2, i])
        kept[3, i], kept[4, i], kept[5, i] = roots.n, roots.over_g, roots.over_gamma
        at = placed(axes.mu, y, points.sin[i], points.cos[i], roots)
        x, v = position_and_velocity(at)
        block.t[i] = y.sigma4 + time_offset(axes.mu, at.k, at.gamma, at.ec, at.es)
        block.x[0, i], block.x[1, i], block.x[2, i] = _to_working(axes, points.turn_sin[i], points.turn_cos[i], x)
        block.v[0, i], block.v[1, i], block.v[2, i] = _to_working(axes, points.turn_sin[i], points.turn_cos[i], v)


@formula
def _j2_acceleration(epsilon: float, at: Geometry) -> Vector:
    """−∇V: radial, transverse and normal."""
    u, strength = at.radial[2], epsilon * (at.over_r * at.over_r) * (at.over_r * at.over_r)
    return strength * (3 * u * u - 1), -2 * strength * u * at.transverse[2], -2 * strength * u * at.normal[2]


@formula
def _time_offset_change(at: Geometry, eta: float, half: float, dec: float, des: float) -> float:
    """The change in M − φ that goes with changes in e cos φ and e sin φ, times (1 + e cos φ)². `half` is 1/(1 + η)."""
    by_ec = at.es * (eta + half + at.ec * (2 + at.ec) * half)
    by_es = -(2 + at.ec) * (eta + at.ec * at.ec * half) - at.ec * (eta + half)
    return by_ec * dec + by_es * des


@kernel
def rates(axes: Axes, points: Record, block: Record, j2_share: float) -> None:
    """Set points.rate from block.a, after `locate`. `j2_share` is 1 if block.a includes J2, and 0 if not."""
    mu, over_mu, kept, out = axes.mu, 1 / axes.mu, points.roots, points.rate
    for i in range(LANES):
        y, sin, cos = lane_elements(points, i), points.sin[i], points.cos[i]
        roots = Roots(kept[0, i], kept[1, i], kept[2, i], kept[3, i], kept[4, i], kept[5, i])
        at = placed(mu, y, sin, cos, roots)
        r, over_r, g, gamma, k = at.r, at.over_r, at.g, at.gamma, at.k
        # Dividing is slow, and these follow from K = μ/√(2ρ4), Q = √(ρ4 (K + Γ))/μ and r = Γ²/(μ (1 + e cos φ)).
        over_sum, over_n, over_energy = 1 / (k + gamma), 1 / at.n, 2 * (k * over_mu) * (k * over_mu)
        over_scale, over_conic = 2 * at.scale * k * k * over_sum, r * mu * roots.over_gamma * roots.over_gamma
        eta = 2 * gamma * k * y.rho4 * over_mu * over_mu

        ax, ay, turn_sin, turn_cos = block.a[0, i], axes.mirror * block.a[1, i], points.turn_sin[i], points.turn_cos[i]
        a = (turn_cos * ax + turn_sin * ay, turn_cos * ay - turn_sin * ax, block.a[2, i])
        j2_r, j2_t, j2_n = _j2_acceleration(axes.epsilon, at)
        a_r, a_t = dot(a, at.radial) - j2_share * j2_r, dot(a, at.transverse) - j2_share * j2_t
        torque, tilt = r * (a_t + j2_t), r * (dot(a, at.normal) + (1 - j2_share) * j2_n)

        # Rates in time. `excess` is J2's radial acceleration, 3V/r, less the 2V/r that the definition of Γ absorbs.
        excess = j2_r / 3
        d_energy = -(at.r_dot * a_r + g * over_r * a_t)
        d_k = -k * d_energy * over_energy / 2
        d_gamma = r * (g * a_t - at.r_dot * r * excess) * roots.over_gamma
        dec, des = 2 * gamma * d_gamma * over_mu * over_r, (gamma * (a_r + excess) + at.r_dot * d_gamma) * over_mu
        d_scale = (d_energy * over_energy + (d_k + d_gamma) * over_sum) / 2  # relative
        d_n = (torque * (1 + at.normal[2]) - tilt * at.transverse[2]) * over_n * over_n  # relative
        slip = 2 * tilt * at.radial[2] * over_n * over_n - 2 * r * excess / (g + gamma)  # σ1's rate less φ's
        kepler, d_anomaly = gamma * over_r * over_r, _time_offset_change(at, eta, k * over_sum, dec, des)

        # Rates in s.
        dt, w = axes.direction * (1 + axes.w) / (kepler + slip), axes.direction * axes.w
        out[LEAD, i] = dt * (g + gamma) * over_r * over_r / 2 - axes.direction
        out[SIGMA2, i] = dt * ((des * cos - dec * sin) * over_scale - slip * y.rho2 - d_scale * y.sigma2) + w * y.rho2
        out[RHO2, i] = dt * ((des * sin + dec * cos) * over_scale + slip * y.sigma2 - d_scale * y.rho2) - w * y.sigma2
        d_hx, d_hy = torque * at.normal[0] - tilt * at.transverse[0], torque * at.normal[1] - tilt * at.transverse[1]
        out[SIGMA3, i] = dt * (-2 * d_hx * over_n - d_n * y.sigma3) + w * y.rho3
        out[RHO3, i] = dt * (-2 * d_hy * over_n - d_n * y.rho3) - w * y.sigma3
        out[SIGMA4, i] = dt * (
            k * k * k / (mu * mu) * (kepler - d_anomaly * over_conic * over_conic)
            + 1.5 * (block.t[i] - y.sigma4) * d_energy * over_energy
        )
        out[RHO1, i] = dt * (torque - d_gamma + d_k)
        out[RHO4, i] = dt * d_energy


@formula
def period_scale(mu: float, energy: float) -> float:
    """μ/(2L)^(3/2): seconds per radian of an unperturbed orbit."""
    return mu / (2 * energy * math.sqrt(2 * energy))
