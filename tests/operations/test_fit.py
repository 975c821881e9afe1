"""Fits to simulated data: each kind of observation, each unknown, the result, and each way to fail."""

import numpy as np
import pytest
from sgp4.api import Satrec

import asop_service as asop
from tests.formats import samples
from tests.histories import element_set
from tests.tracking import (
    FORCES,
    ORBIT,
    STATE,
    STATIONS,
    chi_square,
    codes,
    fit_request,
    fitted,
    observed,
    refusal,
    state_of,
)

UNLIKELY = 25  # a chi-square of six numbers passes this once in 3000
SGP4_KM = 2  # the worst that the terms which SGP4 lacks move a low orbit
GUESS = ORBIT | {"position_km": [4003.0, 4998.0, 2401.0], "velocity_km_s": [-4.9, 1.402, 5.699]}
AIR = FORCES | {"atmosphere": {"model": "jacchia71"}, "radiation_pressure": True}
BODY = {"mass_kg": 100, "drag_area_m2": 1, "radiation_area_m2": 2}
EXACT = {"noise": False}


def elements(perigee_km, apogee_km, inclination_deg):
    heights = {"perigee_height_km": perigee_km, "apogee_height_km": apogee_km, "inclination_deg": inclination_deg}
    angles = {"raan_deg": 40, "argument_of_perigee_deg": 270, "mean_anomaly_deg": 100}
    return {"type": "apsides", "epoch": ORBIT["epoch"], **heights, **angles}


def cartesian(orbit):
    return state_of(asop.convert({"orbit": orbit, "to": "cartesian"}).orbit)


def parameter(result, name, station=None):
    return next(each for each in result.parameters if (each.name, each.station) == (name, station))


def component(series, name):
    return next(each for each in series.components if each.name == name)


@pytest.fixture(scope="module")
def fixes():
    return observed(["position"], step_s=600)


@pytest.mark.parametrize(
    "types",
    [["position"], ["range", "azimuth_elevation"], ["ra_dec"], ["xy_angles"], ["direction_cosines", "altimeter"]],
    ids="+".join,
)
def test_an_orbit_is_found_with_no_first_guess(types):
    result = fitted(observed(types))
    assert chi_square(result) < UNLIKELY
    assert result.weighted_rms == pytest.approx(1, abs=0.2)
    assert {series.type for series in result.residuals} == set(types)
    assert result.warnings == []


@pytest.mark.parametrize("kind", ["range", "range_rate"])
@pytest.mark.parametrize("method", ["analytical", "numerical", "residual"])
def test_ranges_or_their_rates_correct_a_guess(kind, method):
    result = fitted(observed([kind]), orbit=GUESS, method=method)
    assert chi_square(result) < UNLIKELY
    assert result.model.method == method


@pytest.mark.parametrize(
    ("orbit", "step_s"),
    [
        (elements(700, 700, 98), 30),
        (elements(800, 900, 180), 30),
        (elements(20_000, 20_200, 55), 900),
        (elements(35_786, 35_786, 0), 1800),
        (elements(600, 39_700, 63.4), 900),
    ],
    ids=["sun-synchronous", "retrograde", "gps", "geostationary", "molniya"],
)
def test_angles_alone_find_any_orbit(orbit, step_s):
    stations = [each | {"latitude_deg": each["latitude_deg"] / 5} for each in STATIONS]
    given = observed(["ra_dec"], step_s, orbit=orbit, stations=stations)
    assert chi_square(fitted(given, stations=stations), cartesian(orbit)) < UNLIKELY


@pytest.mark.parametrize("step_s", [3600, 5000, 9000])
def test_fixes_that_are_much_of_a_revolution_apart_are_enough(step_s):
    assert chi_square(fitted(observed(["position"], step_s, days=2))) < UNLIKELY


def test_an_open_orbit_is_fitted_numerically():
    orbit = ORBIT | {"velocity_km_s": [-7.5, 2.5, 8.5]}
    given = observed(["position"], 600, days=0.2, orbit=orbit, method="numerical")
    assert chi_square(fitted(given, method="numerical"), cartesian(orbit)) < UNLIKELY
    assert refusal(asop.fit, fit_request(given)).code == "open_orbit"


def test_a_guess_that_is_minutes_late_is_corrected_timing_first():
    late = asop.propagate({"orbit": ORBIT, "forces": FORCES, "stop": {"seconds": -120}}).final
    result = fitted(observed(["range"]), orbit=late.model_copy(update={"epoch": ORBIT["epoch"]}))
    assert result.iterations[0].stage == "timing"
    assert chi_square(result) < UNLIKELY


def test_a_useless_guess_is_replaced(fixes):
    result = fitted(fixes, orbit=elements(20_000, 20_200, 140))
    assert chi_square(result) < UNLIKELY


def test_one_fix_with_its_velocity_is_the_orbit():
    fix = ORBIT | {"type": "position", "sigma_m": 5, "sigma_m_s": 0.1}
    result = fitted([fix])
    assert state_of(result.orbit) == pytest.approx(STATE, abs=1e-7)
    assert [each.sigma for each in result.parameters] == pytest.approx([0.005] * 3 + [1e-4] * 3, rel=1e-4)
    assert "no_redundancy" in codes(result)


def test_a_prediction_in_any_frame_is_an_ephemeris_to_fit():
    tai = ORBIT | {"time_scale": "TAI", "epoch": "2024-03-01T00:00:37"}
    rows = asop.propagate(
        {"orbit": tai, "forces": FORCES, "stop": {"days": 0.2}, "step": {"seconds": 300}, "frame": "ITRF"}
    )
    columns = {"position_km": rows.position_km.tolist(), "velocity_km_s": rows.velocity_km_s.tolist()}
    given = {"type": "ephemeris", "epochs": list(rows.epochs), "time_scale": "TAI", "frame": "ITRF", **columns}
    result = fitted([given], epoch=None)
    assert (result.time_scale, result.orbit.epoch) == ("TAI", "2024-03-01T00:00:37.000")
    assert state_of(result.orbit) == pytest.approx(STATE, abs=2e-4)


def test_the_forces_are_found():
    push = {"empirical_acceleration_m_s2": [0, 0, 2e-6], "ballistic_rate_m2_kg_s": 5e-8}
    truth = BODY | {"drag_coefficient": 3.0, "radiation_coefficient": 1.8} | push
    given = observed(
        ["position"], 300, 2, {"sigmas": {"position_m": 0.5}}, forces=AIR, spacecraft=truth, tolerance_m=0.01
    )
    unknowns = ["orbit", "drag", "drag_rate", "radiation", "empirical_acceleration"]
    result = fitted(given, forces=AIR, spacecraft=BODY, solve_for=unknowns)
    expected = {"ballistic_coefficient_m2_kg": 0.03, "ballistic_rate_m2_kg_s": 5e-8, "radiation_coefficient": 1.8}
    for name, value in (expected | {"normal_empirical_acceleration_m_s2": 2e-6}).items():
        assert abs(parameter(result, name).value - value) < 4 * parameter(result, name).sigma < 0.3 * value
    assert result.spacecraft.drag_coefficient == pytest.approx(3.0, rel=0.02)


def test_the_result_predicts_the_same_from_any_epoch():
    truth = {"ballistic_coefficient_m2_kg": 0.02, "ballistic_rate_m2_kg_s": 1e-7}
    forces = FORCES | {"atmosphere": {"model": "jacchia71"}}
    given = observed(["position"], 600, forces=forces, spacecraft=truth)
    ends = []
    for epoch, frame in ("first", "GCRF"), ("last", "ITRF"):
        result = fitted(given, forces=forces, solve_for=["orbit", "drag", "drag_rate"], epoch=epoch, frame=frame)
        onward = {"orbit": result.orbit, "spacecraft": result.spacecraft, "forces": forces, "frame": "GCRF"}
        ends.append(asop.propagate(onward | {"stop": {"epoch": "2024-03-03"}, "tolerance_m": 0.1}).position_km[-1])
    assert result.orbit.epoch == given[-1]["epoch"]
    assert np.linalg.norm(ends[0] - ends[1]) < 0.005


def test_drag_that_would_pull_is_held_at_zero():
    given = observed(["position"], 600, spacecraft={"empirical_acceleration_m_s2": [0, 1e-7, 0]})
    result = fitted(given, forces=FORCES | {"atmosphere": {"model": "jacchia71"}}, solve_for=["orbit", "drag"])
    assert result.spacecraft.ballistic_coefficient_m2_kg == 0
    assert "parameter_at_bound" in codes(result)


def test_a_stations_errors_and_place_are_found():
    errors = {"range_bias_m": 80.0, "range_rate_bias_m_s": 0.2, "angle_bias_deg": [0.1, -0.05], "time_bias_s": 0.02}
    truth = [STATIONS[0] | errors | {"eccentricity_m": [30.0, -50.0, 40.0]}, *STATIONS[1:]]
    given = observed(["range", "range_rate", "azimuth_elevation"], 20, stations=truth)
    held = [STATIONS[0], *(each | {"solve_for": []} for each in STATIONS[1:])]
    unknowns = ["orbit", "range_bias", "range_rate_bias", "angle_bias", "time_bias", "station_position"]
    result = fitted(given, stations=held, solve_for=unknowns)
    assert {each.station for each in result.parameters[6:]} == {"North"}
    for found, value in zip(result.parameters[6:], [80, 0.2, 0.1, -0.05, 0.02, 30, -50, 40], strict=True):
        assert abs(found.value - value) < 4 * found.sigma < abs(value)
    again = fitted(given, stations=result.stations)
    assert again.weighted_rms == pytest.approx(result.weighted_rms, rel=1e-3)


def test_some_elements_can_be_held(fixes):
    truth = elements(500, 600, 50)
    given = observed(["position"], 600, 0.1, orbit=truth)
    result = fitted(
        given, orbit=truth | {"mean_anomaly_deg": 101, "inclination_deg": 50.001}, solve_for=["orbit_phase"]
    )
    found = asop.convert({"orbit": result.orbit, "to": "keplerian"}).orbit
    assert (found.mean_anomaly_deg, found.inclination_deg) == pytest.approx((100, 50.001), abs=2e-4)


def test_a_prior_carries_earlier_data(fixes):
    first, whole = fitted(fixes[:70]), fitted(fixes)
    result = fitted(fixes[70:], orbit=first.orbit)
    assert chi_square(result, state_of(whole.orbit)) < 0.01
    whitening = np.linalg.inv(np.linalg.cholesky(whole.covariance))
    assert whitening @ result.covariance @ whitening.T == pytest.approx(np.eye(6), abs=0.01)
    assert "prior_used" in codes(result)
    assert fitted(observed(["range"])[:1], orbit=first.orbit).observations_used == 1


def test_a_prior_on_a_bias_shares_the_residual_by_the_variances():
    given = observed(["range"], stations=[STATIONS[0] | {"range_bias_m": 100.0}], simulate=EXACT)[:1]
    result = fitted(given, orbit=ORBIT, solve_for=["range_bias"], prior_sigmas={"range_bias_m": 10})
    (bias,) = result.parameters
    assert (bias.value, bias.sigma) == pytest.approx((50, 10 / np.sqrt(2)), abs=0.1)


def test_a_known_manoeuvre_is_flown_through():
    burns = [{"epoch": "2024-03-01T11:00:00Z", "delta_v_m_s": [0, 2, 1]}]
    assert chi_square(fitted(observed(["position"], 600, maneuvers=burns), maneuvers=burns)) < UNLIKELY


def test_residuals_show_a_satellite_that_is_early():
    ahead = asop.propagate({"orbit": ORBIT, "forces": FORCES, "stop": {"seconds": 0.01}, "tolerance_m": 0.001}).final
    early = ahead.model_copy(update={"epoch": ORBIT["epoch"]})
    given = observed(["position", "ra_dec", "azimuth_elevation"], 120, 0.3, EXACT, orbit=early, tolerance_m=0.01)
    unknown = {"solve_for": ["time_bias"], "prior_sigmas": {"time_bias_s": 1e-9}, "tolerance_m": 0.01}
    result = fitted(given, orbit=ORBIT, reject_outliers=False, **unknown)
    assert {series.type for series in result.residuals} == {"position", "ra_dec", "azimuth_elevation"}
    for series in result.residuals:
        assert component(series, "early").values == pytest.approx(0.01, rel=0.02)
        assert component(series, "cross_track").rms < 1
        assert 10 < component(series, "along_track").mean < 78
        assert [given[index]["epoch"] for index in series.observations] == list(series.epochs)


def test_timing_errors_are_folded_into_the_weights():
    random, given = np.random.default_rng(1), []
    for each in observed(["ra_dec"], 30):
        late = np.datetime64(each["epoch"][:-1]) + np.timedelta64(round(random.normal() * 1e5), "us")
        given.append(each | {"epoch": str(late), "sigma_time_s": 0.1})
    result = fitted(given)
    assert result.weighted_rms == pytest.approx(1, abs=0.15)
    assert chi_square(result) < UNLIKELY


@pytest.mark.parametrize("orbit", [elements(450, 470, 51.6), elements(700, 710, 98), elements(20_000, 20_200, 55)])
def test_the_fitted_tle_follows_the_orbit_in_sgp4(orbit):
    given = observed(["position"], 1800, orbit=orbit, forces=None)
    found = fitted(given, forces=None, element_set={"catalog_number": 12345}).element_set
    satellite, days = Satrec.twoline2rv(found.line1, found.line2), np.linspace(0, 1, 25)
    theirs = satellite.sgp4_array(satellite.jdsatepoch + days, np.full(25, satellite.jdsatepochF))[1]
    ours = asop.propagate({"orbit": orbit, "at": {"seconds": (86400 * days).tolist()}, "frame": "TEME"}).position_km
    assert satellite.satnum == 12345
    assert np.linalg.norm(theirs - ours, axis=1).max() < SGP4_KM
    from_omm = asop.propagate({"orbit": {"type": "omm", **found.omm}, "stop": {"days": 1}, "frame": "TEME"})
    assert np.linalg.norm(from_omm.position_km[-1] - theirs[-1]) < 0.05


def test_a_history_of_element_sets_gives_the_orbit_and_its_drag():
    body, sets = {"ballistic_coefficient_m2_kg": 0.02}, []
    for day in range(4):
        start = asop.propagate({"orbit": ORBIT, "spacecraft": body, "stop": {"days": day + 0.01}}).final
        fix = start.model_dump(exclude_none=True) | {"type": "position"}
        found = asop.fit({"observations": [fix], "spacecraft": body, "element_set": {}}).element_set
        sets += [found.line1, found.line2]
    history = [{"type": "text", "text": "\n".join(sets[:-2])}, {"type": "tle", "line1": sets[-2], "line2": sets[-1]}]
    result = fitted(history, forces=None, solve_for=["orbit", "drag"])
    assert result.spacecraft.ballistic_coefficient_m2_kg == pytest.approx(0.02, rel=0.05)
    assert np.linalg.norm(state_of(result.orbit)[:3] - STATE[:3]) < SGP4_KM


def test_an_element_set_is_a_first_guess():
    tle = {"type": "tle", "line1": samples.LINE1, "line2": samples.LINE2}
    given = observed(["range"], orbit=tle, forces=None)
    result = asop.fit({"observations": given, "stations": STATIONS, "orbit": tle, "sigmas": {"range_m": 500}})
    assert max(component(series, "range").rms for series in result.residuals) < 1000


def failures():
    ranges, fixes = observed(["range"]), observed(["position"], 600)
    two_body = {"forces": {}, "orbit": ORBIT}
    others = observed(["position"], 600, orbit=elements(20_000, 20_200, 140))
    jumbled = [
        each | {"position_km": other["position_km"]} for each, other in zip(fixes, others[::-1] * 2, strict=False)
    ]
    jumbled = [
        each | {"position_km": jumbled[(7 * row * row) % 145]["position_km"]} for row, each in enumerate(jumbled)
    ]
    in_metres = [each | {"position_km": [1000 * x for x in each["position_km"]]} for each in fixes]
    return {
        "too few": (ranges[:5], {"orbit": ORBIT}, "too_few_observations", "5 numbers"),
        "no guess": (ranges, {}, "first_guess_needed", "orbit"),
        "heights alone": (observed(["altimeter"], 600, forces={}), two_body, "unobservable", "`orbit`"),
        "one instant": (ranges[:1] * 9, {"orbit": ORBIT}, "unobservable", "`orbit`"),
        "no air": (fixes, {"solve_for": ["orbit", "drag"]}, "unobservable", "atmosphere"),
        "too high for drag": (others, {"solve_for": ["orbit", "drag"], "forces": None}, "unobservable", "`drag`"),
        "no such data": (fixes, {"solve_for": ["orbit", "range_bias"]}, "unobservable", "`range_bias`"),
        "everything floats": (
            observed(["range"], forces={}),
            two_body | {"solve_for": ["orbit", "station_position"]},
            "unobservable",
            "`station_position` of station 'North'",
        ),
        "no orbit at all": (jumbled, {}, "diverged", "one object"),
        "too few iterations": (
            ranges,
            {"orbit": GUESS, "max_iterations": 1, "reject_outliers": False},
            "diverged",
            "settled",
        ),
        "misspelled station": ([ranges[0] | {"station": "Nroth"}], {}, "unknown_station", "`North`"),
        "metres": (in_metres, {}, "implausible_distance", "metres"),
        "two objects": ([ranges[0] | {"object": x} for x in "AB"], {}, "several_objects", "2 objects"),
        "sgp4": (fixes, {"method": "sgp4"}, "invalid_value", "element_set"),
        "idle prior": (fixes, {"prior_sigmas": {"time_bias_s": 1}}, "conflicting_fields", "solve_for"),
        "not a file": ([{"type": "text", "text": "hello"}], {}, "unknown_format", "hello"),
        "bad epoch": ([fixes[0] | {"epoch": "yesterday"}], {}, "invalid_epoch", "yesterday"),
    }


def test_each_failure_is_named():
    for name, (given, fields, code, words) in failures().items():
        error = refusal(asop.fit, fit_request(given, **fields))
        assert (error.code, words in error.detail) == (code, True), (name, error.detail)
        assert error.pointer


def test_over_http_the_result_goes_on_to_a_prediction(post, fixes):
    result = post("/v1/fit", {"observations": fixes, "forces": FORCES})
    assert result["converged"] is True
    assert np.diag(result["correlations"]) == pytest.approx(1)
    rows = post("/v1/propagate", {"orbit": result["orbit"], "forces": FORCES, "stop": {"days": 1}})
    assert rows["sigmas"]["radial_m"][0] == pytest.approx(result["position_sigmas"]["radial_m"], rel=1e-3)
    assert post("/v1/fit", {"observations": fixes[:1]}, 422)["code"] == "too_few_observations"


def test_a_history_is_fitted_from_after_its_last_manoeuvre():
    """Each set is SGP4's own prediction from one of two orbits, which differ as after a burn."""
    sets = []
    for day in range(12):
        keywords = element_set(0, 700 if day < 7 else 703, BSTAR=0.0)
        state = asop.propagate({"orbit": {"type": "omm", **keywords}, "stop": {"days": day + 0.01}}).final
        fixes = observed(["position"], 300, 0.1, {"noise": False}, orbit=state.model_dump(exclude_none=True))
        sets.append(fitted(fixes, epoch="first", element_set={}).element_set)
    observations = [{"type": "tle", "line1": each.line1, "line2": each.line2} for each in sets]
    result = asop.fit({"observations": observations, "forces": FORCES, "element_set": {}})
    assert "earlier_sets_left_out" in codes(result)
    assert result.element_set.omm["MEAN_MOTION"] == pytest.approx(keywords["MEAN_MOTION"], abs=1e-3)
