"""The covariance means what it says, and outliers do not move the answer."""

import numpy as np
import pytest
from scipy import stats

import asop_service
from tests.tracking import ORBIT, STATE, STATIONS, chi_square, codes, fitted, observed, refusal, state_of

RUNS = 200
GEOSTATIONARY = ORBIT | {"position_km": [27102.5, -32299.5, 30.0], "velocity_km_s": [2.3553, 1.9764, 0.002]}
BIAS_M = 30.0
BIASED = [STATIONS[0] | {"range_bias_m": BIAS_M}, *STATIONS[1:]]
WITH_A_BIAS = [STATIONS[0] | {"solve_for": ["range_bias"]}, *STATIONS[1:]]


def with_noise(exact, random, size=1.0):
    if exact["type"] == "range":
        return exact | {"range_km": exact["range_km"] + size * random.normal() * exact["sigma_m"] / 1000}
    if exact["type"] == "position":
        error_km = size * random.normal(size=3) * exact["sigma_m"] / 1000
        return exact | {"position_km": (exact["position_km"] + error_km).tolist()}
    level, upward = size * random.normal(size=2) * exact["sigma_deg"]
    azimuth = exact["azimuth_deg"] + level / np.cos(np.radians(exact["elevation_deg"]))
    return exact | {
        "azimuth_deg": azimuth % 360,
        "elevation_deg": float(np.clip(exact["elevation_deg"] + upward, -90, 90)),
    }


def test_the_errors_of_200_fits_agree_with_their_covariance():
    exact = observed(["range", "azimuth_elevation"], days=0.5, stations=BIASED, simulate={"noise": False})
    random, squares = np.random.default_rng(5), []
    for _ in range(RUNS):
        result = fitted([with_noise(each, random) for each in exact], orbit=ORBIT, stations=WITH_A_BIAS)
        error = [each.value for each in result.parameters] - np.r_[STATE, BIAS_M]
        squares.append(error @ np.linalg.solve(result.covariance, error))
    low, high = stats.chi2(7 * RUNS).ppf([0.005, 0.995])
    assert low < sum(squares) < high
    assert stats.kstest(squares, stats.chi2(7).cdf).pvalue > 0.01


@pytest.mark.parametrize("types", [["position"], ["range", "azimuth_elevation"]])
@pytest.mark.parametrize("seed", range(3))
def test_5_percent_of_gross_outliers_are_rejected_and_leave_no_trace(types, seed):
    random = np.random.default_rng(seed)
    clean = observed(types, step_s=300 if types == ["position"] else 30, simulate={"seed": seed})
    spoiled = set(random.choice(len(clean), len(clean) // 20, replace=False).tolist())
    given = [with_noise(x, random, 10 ** random.uniform(3, 4)) if i in spoiled else x for i, x in enumerate(clean)]
    given = [x | {"range_km": abs(x["range_km"])} if "range_km" in x else x for x in given]
    result, without = fitted(given), fitted([x for i, x in enumerate(clean) if i not in spoiled])
    assert {each.observation for each in result.rejected} >= spoiled
    assert len(result.rejected) - len(without.rejected) == len(spoiled)
    assert chi_square(result, state_of(without.orbit)) < 0.01
    assert chi_square(result) < 25


def test_a_small_outlier_is_found_behind_a_large_one():
    given = observed(["position"], step_s=1800)
    given[5]["position_km"][0] += 3.0
    given[30]["position_km"][1] += 0.1
    assert [each.observation for each in fitted(given).rejected] == [5, 30]
    assert fitted(given, reject_outliers=False).rejected == []


def test_with_no_sigmas_the_residuals_scale_the_covariance():
    stated = observed(["position"], step_s=300, simulate={"sigmas": {"position_m": 50}})
    result = fitted([{k: v for k, v in each.items() if k != "sigma_m"} for each in stated])
    assert result.covariance_scale == pytest.approx(25, rel=0.15)
    assert result.position_sigmas.radial_m == pytest.approx(fitted(stated).position_sigmas.radial_m, rel=0.1)


def from_one_station(kind, seed):
    observations = observed([kind], 900, simulate={"seed": seed}, orbit=GEOSTATIONARY, stations=STATIONS[1:2])
    return fitted(observations, orbit=GEOSTATIONARY)


def test_one_stations_ranges_of_a_geostationary_orbit_get_a_covariance_that_holds_their_curve():
    """A linear covariance gives chi-squares in the hundreds here. The widened one is right in the mean, 6."""
    truth = np.r_[GEOSTATIONARY["position_km"], GEOSTATIONARY["velocity_km_s"]]
    results = [from_one_station("range", seed) for seed in range(8)]
    assert 2 < np.mean([chi_square(result, truth) for result in results]) < 12
    assert all("covariance_widened" in codes(result) for result in results)


@pytest.mark.parametrize("seed", [0, 1, 5])
def test_its_range_rates_alone_are_refused(seed):
    error = refusal(lambda kind: from_one_station(kind, seed), "range_rate")
    assert error.code == "unobservable"
    assert "`orbit` (its phase)" in error.detail


@pytest.mark.parametrize("velocity_km_s", [[0, 2.2, 3.2], [0, -3.2, 2.2], [0, 3.87, 0.2]])
def test_a_missing_force_is_not_taken_for_bad_data(velocity_km_s):
    """Sunlight moves a navigation satellite by a hundred metres, and the fit is not told of it."""
    orbit = {"type": "cartesian", "epoch": "2021-12-12", "position_km": [26560, 0, 0], "velocity_km_s": velocity_km_s}
    flight = {"spacecraft": {"mass_kg": 1000, "radiation_area_m2": 20}, "stop": {"days": 0.7}, "step": {"seconds": 300}}
    truth = asop_service.propagate({"orbit": orbit, "method": "numerical"} | flight)
    fixes = [
        {"type": "position", "epoch": epoch, "position_km": position, "sigma_m": 1}
        for epoch, position in zip(truth.epochs, truth.position_km.tolist(), strict=True)
    ]
    fixes[90]["position_km"][2] += 0.15
    result = asop_service.fit({"observations": fixes})
    assert [each.observation for each in result.rejected] == [90]
    assert "residuals_not_random" in codes(result)
