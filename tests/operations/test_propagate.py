import math
import pickle
import re

import erfa
import numpy as np
import orjson
import pytest

from asop_service import AsopError, CartesianOrbit, PropagateRequest, PropagateResult, Stop, convert, propagate
from asop_service.schema.examples import ASOP_FORCES, REENTRY_SAMPLE, SHUTTLE, SHUTTLE_BODY, STATE
from tests.formats.samples import LINE1, LINE2

metre = 1e-3
MU = 398600.4415
METHODS = ["analytical", "numerical", "residual"]
J2 = {"gravity": {"degree": 2, "order": 0}}
TRANSFER = SHUTTLE | {"semi_major_axis_km": 24400, "eccentricity": 0.72, "mean_anomaly_deg": 0}
FALLING = {name: REENTRY_SAMPLE[name] for name in ("orbit", "spacecraft", "forces")}


def run(**fields):
    return propagate({"orbit": STATE, "forces": J2} | fields)


def codes(result):
    return [warning.code for warning in result.warnings]


def period_s(a_km):
    return math.tau * math.sqrt(a_km**3 / MU)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ({"stop": {"seconds": 100}}, [0, 100]),
        ({"stop": {"seconds": 0}, "step": {"seconds": 5}}, [0]),
        ({"stop": {"seconds": 100}, "step": {"seconds": 40}}, [0, 40, 80, 100]),
        ({"stop": {"seconds": 100}, "step": {"days": 1}}, [0, 100]),
        ({"stop": {"days": 0.3}, "step": {"days": 0.1}}, [0, 8640, 17280, 25920]),
        ({"stop": {"days": -1}, "step": {"days": 0.5}}, [0, -43200, -86400]),
        ({"stop": {"epoch": "2024-02-29T23:00:00Z"}}, [0, -3600]),
        ({"at": {"seconds": [50, -20, 0, 50]}}, [50, -20, 0, 50]),
        ({"at": {"epochs": ["2024-03-02", "2024-03-01T00:01:00"]}}, [86400, 60]),
    ],
)
def test_the_rows_are_those_asked_for(rows, expected):
    result = run(**rows)
    assert result.elapsed_s == pytest.approx(expected)
    assert result.position_km.shape == result.velocity_km_s.shape == (len(expected), 3)
    assert (result.final.epoch, result.final.position_km) == (result.epochs[-1], result.position_km[-1].tolist())


@pytest.mark.parametrize("frame", ["GCRF", "EME2000", "TEME", "MOD", "TOD", "ITRF"])
def test_the_first_row_is_the_input_and_the_frame_changes_nothing_else(frame):
    orbit = convert({"orbit": STATE, "to": "cartesian", "frame": frame}).orbit
    result = run(orbit=orbit, stop={"days": 1})
    assert (result.frame, result.position_km[0].tolist()) == (frame, orbit.position_km)
    assert result.velocity_km_s[0].tolist() == orbit.velocity_km_s
    in_gcrf = convert({"orbit": result.final, "to": "cartesian", "frame": "GCRF"}).orbit
    assert math.dist(in_gcrf.position_km, run(stop={"days": 1}).final.position_km) < 0.01 * metre


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("sign", [1, -1])
def test_two_body_revolutions_follow_keplers_equation(method, sign):
    rows = {"stop": {"revolutions": sign * 2.25}, "step": {"revolutions": 0.25}}
    result = run(orbit=TRANSFER, forces={}, method=method, tolerance_m=0.01, **rows)
    eccentric = math.acos(0.72)  # at 90° of true anomaly
    quarter = (eccentric - 0.72 * math.sin(eccentric)) / math.tau
    shares = [turn + part for turn in range(3) for part in (0, quarter, 0.5, 1 - quarter)][:10]
    assert result.revolutions == pytest.approx(sign * np.arange(10) / 4, abs=1e-9)
    assert result.elapsed_s == pytest.approx(sign * period_s(24400) * np.array(shares), abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_final_continues_the_prediction_and_leads_back(method):
    settings = {"method": method, "tolerance_m": 0.01, "forces": {"gravity": {"degree": 4}, "moon": True}}
    half = run(stop={"revolutions": 7.3}, **settings)
    whole, rest = (run(orbit=orbit, stop={"epoch": "2024-03-02"}, **settings) for orbit in (STATE, half.final))
    assert math.dist(rest.final.position_km, whole.final.position_km) < 0.05 * metre
    back = run(orbit=half.final, stop={"epoch": STATE["epoch"]}, **settings)
    assert math.dist(back.final.position_km, STATE["position_km"]) < 0.05 * metre


def test_elapsed_seconds_are_si_across_a_leap_second():
    result = run(orbit=STATE | {"epoch": "2016-12-31T23:59:59Z"}, stop={"epoch": "2017-01-01"}, step={"seconds": 1})
    assert result.elapsed_s.tolist() == [0, 1, 2]
    assert result.epochs == ["2016-12-31T23:59:59.000Z", "2016-12-31T23:59:60.000Z", "2017-01-01T00:00:00.000Z"]
    result = run(orbit=STATE | {"epoch": "2016-12-31T23:59:60Z"}, stop={"seconds": 1})
    assert result.final.epoch == "2017-01-01T00:00:00.000Z"


def test_other_epochs_are_in_the_orbits_time_scale():
    result = run(
        orbit=STATE | {"epoch": "2024-03-01T00:00:00", "time_scale": "GPS"}, stop={"epoch": "2024-03-01T01:00"}
    )
    assert (result.time_scale, result.final.time_scale, result.elapsed_s[-1]) == ("GPS", "GPS", 3600)


@pytest.mark.parametrize("epoch", ["1900-01-01", "2100-12-30"])
def test_dates_past_the_tables_give_a_result_and_say_what_was_assumed(epoch):
    result = run(orbit=STATE | {"epoch": epoch}, spacecraft=SHUTTLE_BODY, forces=ASOP_FORCES, stop={"days": 1})
    assert result.status == "completed"
    assert codes(result).count("earth_orientation_assumed") == 1
    assert any("space_weather" in code for code in codes(result))


def test_the_echo_of_recommended_forces_repeats_the_result():
    request = {"orbit": STATE, "spacecraft": SHUTTLE_BODY | {"radiation_area_m2": 200}, "stop": {"days": 0.2}}
    first = propagate(request)
    echo = orjson.loads(first.to_json())["model"]
    assert echo["forces"]["atmosphere"] and echo["forces"]["gravity"]["degree"] > 8
    assert propagate(request | echo).final == first.final


def test_the_callers_own_field_replaces_egm2008():
    term = {"degree": 2, "order": 0, "c": -2e-3}
    gravity = {"degree": 2, "mu_km3_s2": 4e5, "radius_km": 6400, "coefficients": [term], "normalized": False}
    orbit = SHUTTLE | {"semi_major_axis_km": 12000}
    request = {"orbit": orbit, "stop": {"days": 10}, "include": ["keplerian"]}
    result = run(forces={"gravity": gravity, "earth_orientation": "uniform"}, **request)
    node_rate = -1.5 * 2e-3 * (6400 / 12000) ** 2 * math.sqrt(4e5 / 12000**3) * math.cos(math.radians(30))
    assert result.keplerian.raan_deg[-1] - 20 == pytest.approx(math.degrees(node_rate * 864000), rel=0.005)
    assert run(forces=result.model.forces, **request).final == result.final


def test_air_that_turns_with_the_satellite_does_not_slow_it():
    orbit = SHUTTLE | {"eccentricity": 0, "inclination_deg": 0}
    air = {"model": "exponential", "density_kg_m3": 1e-9, "height_km": 320, "scale_height_km": 50}

    def loss_km(rate):
        forces = {"atmosphere": air | {"rotation_rate_rad_s": rate}}
        result = run(orbit=orbit, spacecraft=SHUTTLE_BODY, forces=forces, stop={"seconds": 600}, include=["keplerian"])
        return -np.diff(result.keplerian.semi_major_axis_km)[0]

    mean_motion = math.tau / period_s(SHUTTLE["semi_major_axis_km"])
    assert loss_km(mean_motion / 2) / loss_km(0) == pytest.approx(0.25, rel=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_a_hohmann_transfer(method):
    low, high = 7000, 12000
    first = math.sqrt(MU / low) * (math.sqrt(2 * high / (low + high)) - 1)
    second = math.sqrt(MU / high) * (1 - math.sqrt(2 * low / (low + high)))
    burns = [
        {"seconds": 600 + period_s((low + high) / 2) / 2, "delta_v_m_s": [0, 1000 * second, 0]},
        {"epoch": "1978-01-01T00:10:00Z", "delta_v_m_s": [0, 1000 * first, 0]},
    ]
    orbit = SHUTTLE | {"semi_major_axis_km": low, "eccentricity": 0}
    result = run(orbit=orbit, forces={}, method=method, maneuvers=burns, stop={"revolutions": 3}, include=["keplerian"])
    assert result.keplerian.semi_major_axis_km[-1] == pytest.approx(high, abs=2 * metre)
    assert result.keplerian.eccentricity[-1] < 1e-6
    assert not result.warnings


def test_an_inertial_burn_is_along_the_axes_of_its_frame():
    rows = {"at": {"seconds": [100.000001]}}
    burns = [{"seconds": 100, "delta_v_m_s": [1, 2, 3], "frame": "GCRF"}, {"seconds": 999, "delta_v_m_s": [9, 9, 9]}]
    result = run(maneuvers=burns, **rows)
    assert (result.velocity_km_s - run(**rows).velocity_km_s)[0] * 1000 == pytest.approx([1, 2, 3], abs=1e-3)
    assert codes(result) == ["maneuver_outside_span"]


def test_columns_agree_with_convert():
    result = run(stop={"seconds": 4000}, frame="ITRF", include=["keplerian", "poincare_similar", "geodetic"])
    assert result.elements_frame == "GCRF"
    for kind in ("keplerian", "poincare_similar"):
        expected = convert({"orbit": result.final, "to": kind}).orbit
        for name, column in getattr(result, kind):
            assert column[-1] - (4000 if name == "sigma4_s" else 0) == pytest.approx(
                float(getattr(expected, name)), abs=1e-6
            )
    x, y, _ = result.final.position_km
    assert result.geodetic.longitude_deg[-1] == pytest.approx(math.degrees(math.atan2(y, x)))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("stop", [{"days": 1}, {"revolutions": 50}])
def test_rows_end_at_reentry(method, stop):
    result = run(**FALLING, method=method, stop=stop, step={"seconds": 600}, include=["geodetic"])
    assert result.status == "reentered"
    assert result.geodetic.height_km[-1] == pytest.approx(80, abs=0.1)
    assert (result.geodetic.height_km[:-1] > 80).all()


def test_listed_rows_after_reentry_are_dropped():
    some = run(**FALLING, at={"seconds": [9e4, 60]})
    none = run(**FALLING, at={"seconds": [9e4]}, frame="ITRF", include=["keplerian", "poincare_similar", "geodetic"])
    assert (some.status, some.elapsed_s.tolist(), none.status) == ("reentered", [60], "reentered")
    assert orjson.loads(none.to_json())["position_km"] == []
    assert none.final.epoch == some.final.epoch


def test_a_spacecraft_whose_forces_are_left_out_earns_warnings():
    result = run(spacecraft=SHUTTLE_BODY | {"radiation_area_m2": 9}, stop={"seconds": 1})
    assert codes(result) == ["drag_left_out", "radiation_pressure_left_out"]


def test_an_open_orbit_needs_the_numerical_method():
    request = {"orbit": STATE | {"velocity_km_s": [-9, 3, 9]}, "forces": {}, "include": ["keplerian"]}
    with pytest.raises(AsopError, match="numerical"):
        run(**request, stop={"days": 1})
    with pytest.raises(AsopError, match="no revolutions"):
        run(**request, stop={"revolutions": 1}, method="numerical")
    elements = run(**request, stop={"days": 1}, method="numerical").keplerian
    turned_rad = math.sqrt(MU / -(elements.semi_major_axis_km[0] ** 3)) * 86400
    assert np.radians(np.diff(elements.mean_anomaly_deg)) == pytest.approx(turned_rad, rel=1e-7)


@pytest.mark.parametrize(
    ("fields", "code", "cause"),
    [
        ({"orbit": STATE | {"position_km": [4e6, 5e6, 2.4e6]}}, "implausible_distance", "metres"),
        ({"orbit": SHUTTLE | {"semi_major_axis_km": 6699353.2}}, "implausible_distance", "metres"),
        ({"orbit": STATE | {"velocity_km_s": [-4900, 1400, 5700]}}, "open_orbit", "metres a second"),
        ({"orbit": SHUTTLE | {"semi_major_axis_km": 400}}, "below_ground", "not heights"),
        ({"orbit": STATE | {"velocity_km_s": [0, 0, 0]}}, "rectilinear_orbit", "ITRF"),
        ({"orbit": STATE | {"epoch": None}}, "missing_field", "epoch"),
        ({"stop": {"days": 40000}}, "date_out_of_range", "2100"),
        ({"stop": {"revolutions": -1e6}}, "date_out_of_range", "1900"),
        ({"step": {"seconds": 1e-3}}, "too_many_rows", "limit"),
        ({"forces": ASOP_FORCES}, "spacecraft_needed", "drag_area_m2"),
        ({"forces": {"radiation_pressure": True}}, "spacecraft_needed", "radiation_area_m2"),
    ],
)
def test_refusals_name_the_cause(fields, code, cause):
    with pytest.raises(AsopError, match=cause) as caught:
        run(**{"stop": {"days": 1}} | fields)
    assert caught.value.code == code


def test_models_and_mappings_give_one_result_in_every_form():
    result = propagate(PropagateRequest(orbit=CartesianOrbit(**STATE), stop=Stop(days=0.1), include=["geodetic"]))
    as_json = orjson.loads(result.to_json())
    assert propagate({"orbit": STATE, "stop": {"days": 0.1}, "include": ["geodetic"]}).to_json() == result.to_json()
    assert orjson.loads(result.model_dump_json(exclude_none=True)) == as_json
    assert orjson.loads(PropagateResult.parse(as_json).to_json()) == as_json
    assert pickle.loads(pickle.dumps(result)).to_json() == result.to_json()


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"orbit": SHUTTLE, "forces": None}, ["drag_left_out"]),
        ({"orbit": SHUTTLE, "forces": None, "spacecraft": {"ballistic_coefficient_m2_kg": 0}}, []),
        ({"forces": {"gravity": {"degree": 4, "tesserals": "mean_energy"}}, "method": "numerical"}, ["unused_field"]),
        ({"spacecraft": {"ballistic_rate_m2_kg_s": 1e-9}}, ["unused_field"]),
        ({"spacecraft": {"ballistic_coefficient_m2_kg": 90}}, ["implausible_ballistic_coefficient", "drag_left_out"]),
    ],
)
def test_a_setting_that_is_idle_or_looks_mistaken_is_reported(fields, expected):
    assert codes(run(stop={"seconds": 60}, **fields)) == expected


@pytest.mark.parametrize(("sign", "normalized", "doubted"), [(-1, False, False), (1, False, True), (-1, True, True)])
def test_j2_with_the_wrong_sign_or_scale_is_reported(sign, normalized, doubted):
    terms = [{"degree": 2, "order": 0, "c": sign * 1.08263e-3}]
    result = run(
        stop={"seconds": 60}, forces={"gravity": {"degree": 2, "coefficients": terms, "normalized": normalized}}
    )
    assert codes(result) == ["implausible_gravity"] * doubted


@pytest.mark.parametrize(("aside_km", "strikes"), [(1500, True), (9000, False)])
def test_striking_the_moon_is_reported_with_its_time(aside_km, strikes):
    def moon(elapsed_s):  # from the state's epoch, in km and km/s
        found = erfa.moon98(2400000.5, 60370 + (69.184 + elapsed_s) / 86400)
        return found["p"] * 149597870.7, found["v"] * 149597870.7 / 86400

    place, motion = moon(0)
    toward = place / np.linalg.norm(place)
    start = {"position_km": place - 2e4 * toward + [0, 0, aside_km], "velocity_km_s": motion + toward}
    orbit = STATE | {name: vector.tolist() for name, vector in start.items()}
    result = run(orbit=orbit, forces={"moon": True}, method="numerical", stop={"seconds": 3e4}, step={"seconds": 10})
    inside = np.linalg.norm(result.position_km - moon(result.elapsed_s)[0], axis=1) < 1737.4
    assert (inside.any(), codes(result)) == (strikes, ["moon_impact"] * strikes)
    if strikes:
        stated_s = float(re.search(r"(\d+) s", result.warnings[0].detail)[1])
        assert stated_s == pytest.approx(result.elapsed_s[inside][0], abs=10)


@pytest.mark.parametrize(
    ("fields", "hint"),
    [
        ({"frame": "ECEF"}, "Did you mean `ITRF`?"),
        ({"stop": 86400}, "fields from seconds, days, revolutions, epoch"),
        ({"forces": {"atmosphere": "nrlmsis"}}, "whose `model` is one of jacchia71, nrlmsis, exponential"),
        ({"orbit": {"epoch": "2024-03-01"}}, "whose `type` is one of cartesian, keplerian"),
        ({"orbit": {"type": "tle", "line1": LINE1, "line2": LINE2, "frame": "TEME"}}, "at its top level"),
        ({"orbit": {"type": "tle", "line1": LINE2, "line2": LINE1}}, "Swap `line1` and `line2`"),
        ({"forces": {"gravity": {"degree": 2, "normalized": False}}}, "no effect without `coefficients`"),
    ],
)
def test_a_refusal_says_what_to_write_instead(fields, hint):
    with pytest.raises(AsopError, match=re.escape(hint)):
        run(**{"stop": {"days": 1}} | fields)
