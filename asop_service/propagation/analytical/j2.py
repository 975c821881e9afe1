"""ASOP's closed-form J2 solution, which is the first guess of the averaging.

It is the flow of the mean Hamiltonian F' and the gradient of the generating function W, both of docs/theory.md.
"""

import math

from asop_service.kernels.jit import formula
from asop_service.orbits.poincare import Elements, geometry


@formula
def mean_rates(mu: float, epsilon: float, y: Elements) -> tuple[float, float, float, float]:
    """Per unit of τ: the rates of σ1 and σ4, and the turning rates of ρ2 + iσ2 and ρ3 + iσ3."""
    at = geometry(mu, y, 0.0, 1.0)
    cos_i, two_q = at.normal[2], at.g + at.gamma
    kappa = 2 * epsilon * mu / (at.gamma * at.gamma * two_q)  # ε/(pq)
    value = kappa * (1 / 6 - cos_i * cos_i / 2)
    by_g = -value / two_q - kappa * cos_i * (1 - cos_i) / at.g
    by_gamma = -value * (2 / at.gamma + 1 / two_q)
    time_rate = at.k * at.k * at.k / (mu * mu) - by_gamma * at.k / (2 * y.rho4)
    return 1 + by_g, time_rate, -(by_g + by_gamma), kappa * cos_i / at.g


@formula
def mean_motion(mu: float, epsilon: float, y: Elements, tau: float) -> Elements:
    """The mean elements after τ."""
    longitude_rate, time_rate, perigee_rate, node_rate = mean_rates(mu, epsilon, y)
    sin2, cos2 = math.sin(perigee_rate * tau), math.cos(perigee_rate * tau)
    sin3, cos3 = math.sin(node_rate * tau), math.cos(node_rate * tau)
    return Elements(
        y.sigma1 + longitude_rate * tau,
        y.sigma2 * cos2 + y.rho2 * sin2,
        y.sigma3 * cos3 + y.rho3 * sin3,
        y.sigma4 + time_rate * tau,
        y.rho1,
        y.rho2 * cos2 - y.sigma2 * sin2,
        y.rho3 * cos3 - y.sigma3 * sin3,
        y.rho4,
    )


@formula
def short_period(mu: float, epsilon: float, y: Elements, sin: float, cos: float) -> Elements:
    """Osculating less mean elements, at the mean σ1 with this sine and cosine: (∂W/∂ρ, −∂W/∂σ)."""
    at = geometry(mu, y, sin, cos)
    g, gamma, ec, es = at.g, at.gamma, at.ec, at.es
    kappa = 2 * epsilon * mu / (gamma * gamma * (g + gamma))
    lift, climb, u = y.rho3 * sin + y.sigma3 * cos, y.rho3 * cos - y.sigma3 * sin, at.n * at.n / (4 * g * g)

    # W = κ B with B = u P − es/3, where S = lift √u and C = climb √u.
    bend = 1 / 2 + 2 * ec / 3
    p = es * (lift * lift + 2 * climb * climb) / 3 - lift * climb * bend
    b = u * p - es / 3
    b_ec, b_es = -2 * u * lift * climb / 3, (u * (lift * lift + 2 * climb * climb) - 1) / 3
    b_lift, b_climb = u * (2 * es * lift / 3 - climb * bend), u * (4 * es * climb / 3 - lift * bend)
    b_scale = ec * b_ec + es * b_es

    w_g = kappa * (p * (1 / g - 2 * u) / g - b / (g + gamma))
    w_k = kappa * b_scale / (2 * (at.k + gamma))
    w_gamma = w_k - kappa * b * (2 / gamma + 1 / (g + gamma))
    w_d, w_tilt = -(w_g + w_gamma), -kappa * p / (2 * g * g)  # by (σ2² + ρ2²)/2 and by (σ3² + ρ3²)/2
    return Elements(
        w_g,
        w_d * y.rho2 + kappa * at.scale * (cos * b_ec + sin * b_es),
        w_tilt * y.rho3 + kappa * (sin * b_lift + cos * b_climb),
        (kappa * b_scale - (w_k + w_gamma) * at.k) / (2 * y.rho4),
        -kappa * (ec * b_es - es * b_ec + climb * b_lift - lift * b_climb),
        -w_d * y.sigma2 - kappa * at.scale * (cos * b_es - sin * b_ec),
        -w_tilt * y.sigma3 - kappa * (cos * b_lift - sin * b_climb),
        0.0,
    )
