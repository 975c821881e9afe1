"""The methods `numerical` and `residual`."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import asop_service
from asop_service.earth.frames import from_working, working_to
from asop_service.earth.geodesy import to_geodetic
from asop_service.earth.sun_moon import sun_and_moon_km
from asop_service.errors import AsopError
from asop_service.forces.model import ForceModel
from asop_service.forces.radiation import radiation_pressure, shadow_depth, sunlight
from asop_service.forces.settings import AtmosphereSettings, ForceSettings, GravitySettings
from asop_service.progress import watched_by
from asop_service.propagation.chain import end_state
from asop_service.propagation.numerical import cowell, run, weights
from asop_service.propagation.numerical.cowell import solve_cowell
from asop_service.propagation.residual import solve_residual
from asop_service.propagation.trajectory import Arc
from tests.orbit_samples import DAY, EPOCH, EVERY_FORCE, MU, RADIUS, conic_state, worst_m
from tests.shared import shared_files

both_methods = pytest.mark.parametrize("method", [solve_cowell, solve_residual])


def arc(settings, state, end_s, tolerance_m=1.0, **more):
    return Arc(ForceModel(settings, EPOCH), *state, 0.0, float(end_s), tolerance_m, **more)


def kepler_time(perigee_height_km, e, anomaly):
    """Seconds from perigee, for an anomaly counted on through whole revolutions."""
    n = np.sqrt(MU * (abs(1 - e) / (RADIUS + perigee_height_km)) ** 3)
    if e > 1:
        h = 2 * np.arctanh(np.sqrt((e - 1) / (e + 1)) * np.tan(anomaly / 2))
        return (e * np.sinh(h) - h) / n
    beta = e / (1 + np.sqrt(1 - e * e))
    eccentric = anomaly - 2 * np.arctan(beta * np.sin(anomaly) / (1 + beta * np.cos(anomaly)))
    return (eccentric - e * np.sin(eccentric)) / n


def test_formulas_integrate_a_power_exactly():
    """For x = t¹², the second differences of x less its correction must be the acceleration."""
    k = np.arange(weights.POINTS) / 5 - 1
    a = 132 * k**10
    sums = k**12 - weights.POSITION[:-1] @ a / 25
    assert np.diff(sums, 2) * 25 == pytest.approx(a[1:-1], abs=1e-9)
    assert np.diff(12 * k**11 - weights.VELOCITY[:-1] @ a / 5) == pytest.approx((a[1:] + a[:-1]) / 10, abs=1e-10)


@pytest.mark.parametrize("method", ["numerical", "residual"])
@pytest.mark.parametrize("file", shared_files("reference/*.json"))
def test_reference_cases_are_within_a_centimetre(file, method):
    case = json.loads(file.read_text())
    result = asop_service.propagate(case["request"] | {"method": method, "tolerance_m": 0.01})
    assert worst_m(result.position_km, np.array(case["expected"]["position_km"])) < 0.01
    assert result.error_estimate_m <= 0.01


@both_methods
@pytest.mark.parametrize(
    ("e", "last_anomaly"), [(0, 300), (0, -20), (0.3, 100), (0.75, -40), (0.97, 7), (1.5, 2.2), (900, -1.5)]
)
def test_conics_follow_keplers_equation(method, e, last_anomaly):
    anomalies = np.linspace(0, last_anomaly, 211)
    times = kepler_time(500, e, anomalies)
    path = method(arc(ForceSettings(), conic_state(500, e), times[-1], 0.05))
    position, velocity, revolutions = path.states(times[::-1])
    expected = np.array([conic_state(500, e, anomaly_rad=each) for each in anomalies[::-1]])
    assert worst_m(position, expected[:, 0]) <= 3 * path.error_estimate_m <= 0.15
    assert worst_m(velocity, expected[:, 1]) < 1e-4
    assert revolutions == pytest.approx(anomalies[::-1] / (2 * np.pi), abs=1e-7)


def through_shadows(state, factor, end_s):
    """Dormand-Prince in steps that never cross an edge of the penumbra."""
    knots = np.linspace(0, end_s, 8)
    suns = sun_and_moon_km(EPOCH.mjd + knots / DAY)[0] @ working_to("GCRF", EPOCH)
    course = np.polyfit(knots / end_s, suns, 5)

    def sun(t):
        return tuple((t / end_s) ** np.arange(5, -1, -1) @ course)

    def rates(t, y):
        x, at = tuple(y[:3]), sun(t)
        return [
            *y[3:],
            *(radiation_pressure(x, at, factor * sunlight(x, at)) - MU * y[:3] / np.linalg.norm(y[:3]) ** 3),
        ]

    edges = [lambda t, y, edge=edge: shadow_depth(tuple(y[:3]), sun(t)) - edge for edge in (-1, 1)]
    y, settings = np.concatenate(state), {"method": "DOP853", "rtol": 3e-14, "atol": 1e-14}
    stops = np.sort(np.concatenate([[0, end_s], *solve_ivp(rates, (0, end_s), y, events=edges, **settings).t_events]))
    for span in itertools.pairwise(stops):
        y = solve_ivp(rates, span, y, **settings).y[:, -1]
    return y[:3], len(stops) - 2


@pytest.mark.parametrize(("perigee_km", "e", "factor"), [(500, 0, 0.02), (800, 0.01, 5.0), (600, 0.7, 1.0)])
def test_shadow_crossings_cost_no_accuracy(perigee_km, e, factor):
    state = conic_state(perigee_km, e, 25)
    expected, crossings = through_shadows(state, factor, DAY)
    assert crossings >= 8
    for method in (solve_cowell, solve_residual):
        path = method(arc(ForceSettings(radiation_pressure=True, radiation_factor_m2_kg=factor), state, DAY, 0.002))
        assert worst_m(end_state(path)[0], expected) < 0.002


@both_methods
def test_error_estimates_are_honest_with_every_force(method):
    random = np.random.default_rng(3)
    for _ in range(12):
        state = conic_state(
            250 * 140 ** random.random(), random.choice([0.01, 0.7]) * random.random(), *random.uniform(0, 180, 2)
        )
        job = arc(EVERY_FORCE, state, random.choice([-2, 2]) * DAY, 10 ** random.uniform(-1.5, 1.5))
        path, truth, times = method(job), solve_cowell(replace(job, tolerance_m=1e-4)), np.linspace(0, job.end_s, 500)
        assert path.error_estimate_m <= job.tolerance_m
        error_m = worst_m(path.states(times).position_km, truth.states(times).position_km)
        assert error_m <= min(3 * path.error_estimate_m + truth.error_estimate_m, job.tolerance_m)


@both_methods
@pytest.mark.parametrize("floor_km", [120.0, 80.0, 0.0])
def test_decay_ends_at_the_reentry_height(method, floor_km):
    path = method(arc(EVERY_FORCE, conic_state(160, 0.001), 30 * DAY, reentry_height_km=floor_km))
    position, velocity, _ = end_state(path)
    assert path.reentered
    assert path.error_estimate_m < 1
    fixed, airspeed = from_working("ITRF", EPOCH, path.end_s, position, velocity)
    assert to_geodetic(fixed)[2] == pytest.approx(floor_km, abs=1e-3)
    if floor_km == 0:
        assert 1000 * np.linalg.norm(airspeed) == pytest.approx(np.sqrt(2 * 9.8 / (1.225 * 0.02)), rel=0.02)


@pytest.mark.parametrize("sense", [1, -1])
def test_a_dip_between_two_steps_is_found(sense):
    path = solve_cowell(arc(ForceSettings(), conic_state(79.99, 0.5, 0, -2 * sense), sense * DAY))
    crossing = brentq(lambda each: np.linalg.norm(conic_state(79.99, 0.5, 0, each)[0]) - RADIUS - 80, -1, 0)
    assert path.reentered
    assert path.end_s == pytest.approx(
        sense * (kepler_time(79.99, 0.5, crossing) - kepler_time(79.99, 0.5, -2)), abs=0.01
    )
    assert not solve_cowell(arc(ForceSettings(), conic_state(80.01, 0.5, 0, -2 * sense), sense * DAY)).reentered


@both_methods
def test_a_fall_from_rest_takes_the_textbook_time(method):
    path, ratio = method(arc(ForceSettings(), (np.array([9000.0, 0, 0]), np.zeros(3)), DAY)), (RADIUS + 80) / 9000
    expected = np.sqrt(9000**3 / (2 * MU)) * (np.sqrt(ratio * (1 - ratio)) + np.arccos(np.sqrt(ratio)))
    assert path.end_s == pytest.approx(expected, abs=1e-3)


@both_methods
@pytest.mark.parametrize(("height_km", "end_s", "reached_s"), [(400, 0, 0), (400, -1e-7, -1e-7), (50, DAY, 0)])
def test_empty_arcs_hold_their_start(method, height_km, end_s, reached_s):
    path = method(arc(EVERY_FORCE, conic_state(height_km), end_s))
    assert (path.end_s, path.reentered) == (reached_s, height_km < 80)
    assert worst_m(path.states(np.zeros(1)).position_km, conic_state(height_km)[0]) < 1e-6


def test_residual_says_when_it_has_no_reference():
    assert [each.code for each in solve_residual(arc(EVERY_FORCE, conic_state(500, 2), DAY)).notices] == [
        "residual_without_reference"
    ]
    assert solve_residual(arc(EVERY_FORCE, conic_state(500), DAY)).notices == ()


def test_dropped_nodes_are_computed_again_exactly(monkeypatch):
    job, times = (
        arc(replace(EVERY_FORCE, gravity=GravitySettings(4, 4)), conic_state(700), 70 * DAY),
        np.linspace(0, 70 * DAY, 99),
    )
    kept = solve_cowell(job).states(times)
    monkeypatch.setattr(cowell, "_KEPT_STRETCHES", 1)
    path = solve_cowell(job)
    assert path.pieces[-1].nodes is None
    assert (path.states(times).position_km == kept.position_km).all()


def test_work_is_bounded(monkeypatch):
    monkeypatch.setattr(cowell, "WORK", run.WORK / 1000)
    with pytest.raises(AsopError, match="limit of work"):
        solve_cowell(arc(ForceSettings(), conic_state(700), 36500 * DAY))


def test_absurd_forces_stall_with_an_error():
    treacle = ForceSettings(atmosphere=AtmosphereSettings("exponential", 1e6, 400, 50), ballistic_coefficient_m2_kg=100)
    with pytest.raises(AsopError, match="stalled"):
        solve_cowell(arc(treacle, conic_state(400), DAY))


def test_a_watcher_can_stop_a_long_run():
    def stop(_):
        raise TimeoutError

    with watched_by(stop), pytest.raises(TimeoutError):
        solve_cowell(arc(ForceSettings(), conic_state(700), 3650 * DAY))


def test_steps_lengthen_after_perigee_even_at_the_limit_of_rounding():
    path = solve_cowell(arc(ForceSettings(), conic_state(500, 0.97), 7 * DAY, 1e-6))
    assert np.diff(path.nodes[:, 0]).max() > 300
