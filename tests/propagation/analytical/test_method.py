"""The analytical method as users meet it, with the numerical method and the reference files as the truth."""

import json

import numpy as np
import pytest

import asop_service
from benchmarks.accuracy import is_honest, outcome, random_request, within_bound
from tests.shared import shared_files


def request(apogee_km=520.0, perigee_km=500.0, inclination_deg=51.6, degree=8, days=2.0, **forces):
    orbit = {
        "type": "apsides",
        "epoch": "2014-03-01T06:00:00",
        "apogee_height_km": apogee_km,
        "perigee_height_km": perigee_km,
        "inclination_deg": inclination_deg,
        "raan_deg": 40,
        "argument_of_perigee_deg": 70,
        "mean_anomaly_deg": 100,
    }
    return {
        "orbit": orbit,
        "spacecraft": {"mass_kg": 500, "drag_area_m2": 5, "radiation_area_m2": 5},
        "forces": {"gravity": {"degree": degree, "order": degree}} | forces,
        "stop": {"days": days},
        "step": {"seconds": 1777},
    }


def errors_m(body):
    found = asop_service.propagate(body)
    truth = asop_service.propagate(body | {"method": "numerical", "tolerance_m": 0.001})
    return found, np.linalg.norm(found.position_km - truth.position_km, axis=1) * 1e3


def codes(result):
    return {warning.code for warning in result.warnings}


EVERYTHING = {"atmosphere": {"model": "jacchia71"}, "sun": True, "moon": True, "radiation_pressure": True}


@pytest.mark.parametrize("everything", [False, True])
def test_random_orbits_are_within_bounds_and_honestly_estimated(everything):
    found = [outcome(random_request(seed, everything)) for seed in range(40)]
    assert np.mean([within_bound(each, everything) for each in found]) >= 0.95
    assert all(is_honest(each) for each in found)


@pytest.mark.parametrize("tolerance_m", [0.01, 0.05, 100, 10_000])
@pytest.mark.parametrize("file", shared_files("reference/*.json"))
def test_other_tolerances_are_met_and_honestly_estimated(file, tolerance_m):
    case = json.loads(file.read_text())
    found = asop_service.propagate(case["request"] | {"tolerance_m": tolerance_m})
    error_m = np.linalg.norm(found.position_km - case["expected"]["position_km"], axis=1).max() * 1e3
    assert error_m / 3 <= found.error_estimate_m <= tolerance_m
    assert error_m <= tolerance_m


@pytest.mark.parametrize("inclination_deg", [0, 63.435, 90, 116.565, 180])
@pytest.mark.parametrize("days", [3, -3])
def test_no_inclination_is_special_in_either_direction(inclination_deg, days):
    found, errors = errors_m(request(2000, 400, inclination_deg, days=days, **EVERYTHING))
    assert errors.max() < 1
    assert not codes(found)


@pytest.mark.parametrize("seconds", [1e-3, 1, 60, 4000])
def test_spans_shorter_than_a_revolution(seconds):
    _, errors = errors_m(request(**EVERYTHING) | {"stop": {"seconds": seconds}, "step": None})
    assert errors.max() < 0.1


@pytest.mark.parametrize("apogee_km", [36_000, 70_000, 150_000])
def test_very_eccentric_orbits_under_the_moon(apogee_km):
    found, errors = errors_m(request(apogee_km, 900, 28.5, days=10, **EVERYTHING))
    assert errors.max() < 1
    assert "integrated_numerically" not in codes(found)


def test_an_orbit_that_reaches_the_moon_is_integrated_and_says_so():
    found, errors = errors_m(request(380_000, 900, 28.5, days=8, **EVERYTHING))
    assert errors.max() < 1
    assert "integrated_numerically" in codes(found)


def test_two_months_hand_their_errors_on_honestly():
    found, errors = errors_m(request(days=60, **EVERYTHING))
    assert errors.max() < 1
    assert found.error_estimate_m > errors.max() / 3


def test_a_decay_ends_where_the_numerical_one_does():
    body = request(230, 210, days=20, **EVERYTHING) | {"step": None}
    found, truth = asop_service.propagate(body), asop_service.propagate(body | {"method": "numerical"})
    assert found.status == truth.status == "reentered"
    assert found.elapsed_s[-1] == pytest.approx(truth.elapsed_s[-1], abs=0.05)


@pytest.mark.parametrize("tolerance_m", [1, 300])
@pytest.mark.parametrize("apogee_km", [520, 20_000])
def test_dense_rows_agree_with_the_same_rows_asked_for_sparsely(apogee_km, tolerance_m):
    body = request(apogee_km, days=0.5, earth_orientation="uniform") | {"tolerance_m": tolerance_m}
    dense = asop_service.propagate(body | {"step": {"seconds": 1}})
    sparse = asop_service.propagate(body | {"step": {"seconds": 2700}})
    assert np.abs(dense.position_km[::2700] - sparse.position_km).max() * 1e3 < 0.01 * tolerance_m
    assert np.abs(dense.velocity_km_s[::2700] - sparse.velocity_km_s).max() * 1e3 < 1e-4 * tolerance_m
    assert dense.revolutions[::2700] == pytest.approx(sparse.revolutions, abs=1e-7)


def test_an_accurate_final_state_can_be_gone_on_from():
    whole = asop_service.propagate(request(degree=20, days=4))
    first = asop_service.propagate(request(degree=20, days=1.3) | {"tolerance_m": 0.05})
    rest = asop_service.propagate(request(degree=20, days=2.7) | {"orbit": first.final})
    assert np.linalg.norm(rest.position_km[-1] - whole.position_km[-1]) * 1e3 < 1


def test_mean_energy_keeps_the_drift_that_the_tesserals_cause_and_owns_up_to_the_rest():
    body = request(days=5)
    truth = asop_service.propagate(body | {"method": "numerical"})

    def miss(gravity):
        found = asop_service.propagate(body | {"forces": {"gravity": {"degree": 8} | gravity}})
        return found, np.linalg.norm(found.position_km - truth.position_km, axis=1).max() * 1e3

    (found, kept_m), (_, dropped_m) = miss({"order": 8, "tesserals": "mean_energy"}), miss({"order": 0})
    assert 100 < kept_m < dropped_m / 5
    assert found.error_estimate_m > kept_m / 3
    assert "tolerance_not_met" in codes(found)


def test_the_energy_check_is_zero_to_a_part_in_a_billion():
    angular_momentum_km2_s = 52_000
    assert abs(asop_service.propagate(request(**EVERYTHING)).energy_check_km2_s) < 1e-9 * angular_momentum_km2_s


def test_a_tolerance_out_of_reach_is_warned_of():
    found = asop_service.propagate(request(days=200, degree=2, **EVERYTHING) | {"tolerance_m": 0.001, "step": None})
    assert found.error_estimate_m > 0.001
    assert "tolerance_not_met" in codes(found)


def test_segments_past_the_memory_kept_give_the_same_rows(monkeypatch):
    body = request(days=20, **EVERYTHING)
    kept = asop_service.propagate(body)
    monkeypatch.setattr("asop_service.propagation.analytical.trajectory.KEPT_BYTES", 0)
    assert np.array_equal(asop_service.propagate(body).position_km, kept.position_km)


@pytest.mark.parametrize("inclination_deg", [88, 90, 97])
@pytest.mark.parametrize("days", [0.7, -1.1, 3])
def test_strong_drag_over_the_poles(inclination_deg, days):
    found, errors = errors_m(request(290, 290, inclination_deg, days=days, atmosphere={"model": "jacchia71"}))
    assert errors.max() < min(1, 3 * found.error_estimate_m)


@pytest.mark.parametrize("days", [4, 7, 9])
@pytest.mark.parametrize("tolerance_m", [100, 1000])
def test_a_loose_tolerance_holds_in_a_steep_decay(days, tolerance_m):
    air = {"model": "exponential", "density_kg_m3": 6e-11, "height_km": 260, "scale_height_km": 45}
    body = request(270, 260, days=days, atmosphere=air, earth_orientation="uniform", gravity={"degree": 4, "order": 0})
    found, errors = errors_m(body | {"spacecraft": {"ballistic_coefficient_m2_kg": 0.008}, "tolerance_m": tolerance_m})
    assert errors.max() < min(tolerance_m, 3 * found.error_estimate_m)


@pytest.mark.parametrize("inclination_deg", [20, 145])
@pytest.mark.parametrize("tolerance_m", [1, 100])
def test_an_earth_that_turns_many_times_under_the_apogee(inclination_deg, tolerance_m):
    found, errors = errors_m(request(215_000, 30_000, inclination_deg, days=11) | {"tolerance_m": tolerance_m})
    assert errors.max() < found.error_estimate_m < tolerance_m


@pytest.mark.parametrize("method", ["analytical", "numerical"])
def test_a_prediction_goes_on_from_a_stop_at_the_edge_of_the_shadow(method):
    """Stops two minutes apart, over a revolution, pass both edges. The truth is one run that makes no stop."""
    body = request(1500, 1400, 10, degree=2, days=3, radiation_pressure=True) | {"step": None}
    body["spacecraft"] = {"mass_kg": 100, "radiation_area_m2": 10}
    truth = asop_service.propagate(body | {"method": "numerical", "tolerance_m": 0.001})
    for seconds in range(20_000, 27_000, 120):
        first = asop_service.propagate(body | {"stop": {"seconds": seconds}, "method": method, "tolerance_m": 0.1})
        rest = asop_service.propagate(body | {"orbit": first.final, "stop": {"epoch": truth.final.epoch}})
        assert np.linalg.norm(rest.position_km[-1] - truth.position_km[-1]) * 1e3 < 0.5


@pytest.mark.parametrize("method", ["analytical", "residual"])
@pytest.mark.parametrize("first_s", [200_000, 201_234, 202_468, 203_702])
def test_a_centimetre_holds_through_burns(method, first_s):
    burns = [{"seconds": first_s + 90_000 * index, "delta_v_m_s": [1, 3, -2]} for index in range(3)]
    body = request(570, 260, 115, degree=6, days=7) | {"maneuvers": burns, "method": method, "tolerance_m": 0.01}
    assert errors_m(body)[1].max() < 0.01
