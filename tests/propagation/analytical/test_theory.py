"""The derived expressions, against finite differences of the definitions they come from."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from asop_service.forces.block import BLOCK, aligned_record
from asop_service.orbits.poincare import Elements, from_state, to_state
from asop_service.propagation.analytical import j2, stencil
from asop_service.propagation.analytical.equations import POINTS, Axes, locate, rates

MU, EPSILON = 398600.4415, 1.5 * 1.0826e-3 * 398600.4415 * 6378.1363**2

STATES = [
    ((3539.5, 5256.8, 2153.1), (-6.4168, 3.1135, 2.9563)),
    ((9618.3, 1838.8, -3118.7), (4.7535, 4.2325, 4.6957)),
    ((7000.0, 0.0, 0.0), (0.0, 7.546, 0.0)),
    ((-800.0, 1350.0, 6890.0), (-7.0, -2.4, -0.3)),
]


def j2_pull(x):
    r = np.linalg.norm(x)
    return EPSILON / r**5 * (x * (5 * x[2] ** 2 / r**2 - 1) - np.array([0, 0, 2 * x[2]]))


def elements(x, v, t=0.0):
    return np.array(from_state(MU, EPSILON, tuple(map(float, x)), tuple(map(float, v)), float(t)))


def hamiltonian_parts(y):
    """F' and W, as the theory writes them."""
    s1, s2, s3, _, r1, r2, r3, energy = y
    k, d = MU / np.sqrt(2 * energy), (s2**2 + r2**2) / 2
    g, gamma = r1 - d, k - d
    h = g - (s3**2 + r3**2) / 2
    p, q, scale = gamma**2 / MU, (g + gamma) / 2, np.sqrt(energy * (k + gamma)) / MU
    ec, es = scale * (r2 * np.cos(s1) - s2 * np.sin(s1)), scale * (r2 * np.sin(s1) + s2 * np.cos(s1))
    b, root = 1 - h**2 / g**2, np.sqrt((g + h) / 2) / g
    s, c = (r3 * np.sin(s1) + s3 * np.cos(s1)) * root, (r3 * np.cos(s1) - s3 * np.sin(s1)) * root
    w = EPSILON / (p * q) * ((b / 2 - 1 / 3) * es - s * c / 2 - 2 * ec * s * c / 3 + es * (c * c - s * s) / 6)
    return np.array([r1 - k + EPSILON * (b / 2 - 1 / 3) / (p * q), w])


def flows(y):
    """(∂/∂ρ, −∂/∂σ) of F' and of W, by complex step."""
    gradient = np.array([hamiltonian_parts(y + 1e-30j * unit).imag / 1e-30 for unit in np.eye(8)])
    return np.concatenate([gradient[4:], -gradient[:4]]).T


@pytest.mark.parametrize(("x", "v"), STATES)
def test_closed_form_is_the_gradient_of_the_generating_function(x, v):
    y = elements(x, v)
    found = j2.short_period(MU, EPSILON, Elements(*y), math.sin(y[0]), math.cos(y[0]))
    assert found == pytest.approx(flows(y)[1], rel=1e-9, abs=1e-13)


@pytest.mark.parametrize(("x", "v"), STATES)
def test_mean_motion_is_the_flow_of_the_mean_hamiltonian(x, v):
    y = elements(x, v)
    ahead, behind = (np.array(j2.mean_motion(MU, EPSILON, Elements(*y), tau)) for tau in (0.01, -0.01))
    assert (ahead - behind) / 0.02 == pytest.approx(flows(y)[0], rel=1e-8, abs=1e-10)


def test_closed_form_alone_holds_a_j2_orbit_to_a_kilometre_for_a_day():
    x, v = map(np.array, STATES[0])

    def eta(y):
        return np.array(j2.short_period(MU, EPSILON, Elements(*y), math.sin(y[0]), math.cos(y[0])))

    mean = elements(x, v)
    for _ in range(3):
        mean = elements(x, v) - eta(mean)
    mean = np.array(j2.mean_motion(MU, EPSILON, Elements(*mean), 32 * math.pi))
    position, _, t = to_state(MU, Elements(*(mean + eta(mean))))

    def motion(_, s):
        return [*s[3:], *(j2_pull(s[:3]) - MU * s[:3] / np.linalg.norm(s[:3]) ** 3)]

    truth = solve_ivp(motion, (0, t), [*x, *v], "DOP853", rtol=1e-11, atol=1e-11).y[:3, -1]
    assert np.linalg.norm(position - truth) < 1.0


@pytest.mark.parametrize("direction", [1.0, -1.0])
@pytest.mark.parametrize(("x", "v"), STATES)
def test_rates_follow_from_newtons_law(x, v, direction):
    x, v, push = np.array(x), np.array(v), np.array([2e-5, -3e-5, 1.5e-5])
    y, points, block = elements(x, v), aligned_record(POINTS), aligned_record(BLOCK)
    axes = Axes(MU, EPSILON, 1.0, direction, y[0], 0.0)
    points["y"][:] = y[:, None]
    locate(axes, points, block)
    block["a"][:] = (j2_pull(x) + push)[:, None]
    rates(axes, points, block, 1.0)

    a, dt = j2_pull(x) + push - MU * x / np.linalg.norm(x) ** 3, 0.02
    change = elements(x + v * dt, v + a * dt, dt) - elements(x - v * dt, v - a * dt, -dt)
    assert block["x"][:, 0] == pytest.approx(x, abs=1e-9)
    assert points["rate"][1:, 0] == pytest.approx(direction * change[1:] / change[0], rel=2e-6, abs=2e-7)


@pytest.mark.parametrize("frequency", [0.3, 1.0, 1.8, 2.4])
def test_stencil_meets_its_stated_error(frequency):
    allowed = 2 * stencil.EDGE_ERROR * (frequency / stencil.EDGE) ** 7
    wave = np.repeat(np.cos(frequency * np.arange(64) + 0.4)[:, None], 8, axis=1)
    out = np.empty((1, 8))
    stencil.interpolate(wave, 30.37, np.empty(32), out, 0)
    assert out[0, 0] == pytest.approx(math.cos(frequency * 30.37 + 0.4), abs=allowed)
    mean = stencil.CELL_WEIGHTS @ (wave[30:14:-1, 0] + wave[31:47, 0])
    exact = (math.sin(frequency * 31 + 0.4) - math.sin(frequency * 30 + 0.4)) / frequency
    assert mean == pytest.approx(exact, abs=allowed)
