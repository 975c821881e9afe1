import json
import math

import numpy as np
import pytest

import asop_service as asop
from asop_service.cli.main import main
from asop_service.schema.examples import REENTRY_SAMPLE, STATE
from tests.shared import SHARED, needs_shared

MU, RADIUS, J2 = 398600.4415, 6378.1363, 1.0826261738522e-3  # EGM2008
A = 7000.0
N = math.sqrt(MU / A**3)
CIRCLE = {"type": "keplerian", "epoch": "2024-03-01T00:00:00Z", "semi_major_axis_km": A, "eccentricity": 0}
CIRCLE |= {"inclination_deg": 50, "raan_deg": 20, "argument_of_perigee_deg": 0, "mean_anomaly_deg": 0}
BODY = {"mass_kg": 100, "drag_area_m2": 1, "radiation_area_m2": 2}
HOURS = {"stop": {"seconds": 10_800}, "step": {"seconds": 600}}


def against(**reference):
    return {"reference": {"type": "prediction"} | reference}


def columns(result):
    names = "frame", "time_scale", "epochs", "position_km", "velocity_km_s"
    return {"type": "ephemeris"} | {name: getattr(result, name) for name in names}


def by_name(entries):
    return {entry.name: entry for entry in entries}


def test_a_small_burn_follows_clohessy_and_wiltshire():
    up, ahead, aside = 0.01, 0.02, -0.03
    burn = {"seconds": 0, "delta_v_m_s": [up, ahead, aside]}
    request = {"orbit": CIRCLE, "forces": {}, "maneuvers": [burn], "stop": {"revolutions": 2}, "tolerance_m": 0.001}
    result = asop.compare(request | against(maneuvers=[]))
    found, angle = result.differences, N * result.elapsed_s
    radial = (up * np.sin(angle) + 2 * ahead * (1 - np.cos(angle))) / N
    transverse = (2 * up * (np.cos(angle) - 1) + ahead * (4 * np.sin(angle) - 3 * angle)) / N
    assert len(angle) == 501
    assert found.radial_m == pytest.approx(radial, abs=0.05)
    assert found.transverse_m == pytest.approx(transverse, abs=0.05)
    assert found.normal_m == pytest.approx(aside * np.sin(angle) / N, abs=0.05)
    assert found.normal_m_s[1:] == pytest.approx(aside * np.cos(angle[1:]), abs=1e-5)
    expected = transverse.mean(), math.sqrt(np.mean(transverse**2)), np.abs(transverse).max(), transverse[-1]
    assert list(dict(result.summary.transverse).values()) == pytest.approx(expected, abs=0.05)


def test_the_reference_may_have_another_epoch_frame_and_time_scale():
    request = {"orbit": STATE, "spacecraft": BODY, "maneuvers": [{"seconds": 2000, "delta_v_m_s": [0, 3, 0]}]}
    later = asop.propagate(request | {"stop": {"seconds": 5000}, "frame": "ITRF", "tolerance_m": 0.01}).final
    later = later.model_dump() | {"epoch": "2024-03-01T01:23:57", "time_scale": "TAI"}
    result = asop.compare(request | HOURS | against(orbit=later, method="numerical"))
    assert result.summary.distance.max_m < 2
    assert (result.model.method, result.reference_model.method) == ("analytical", "numerical")


@pytest.mark.parametrize("frame", ["GCRF", "TEME", "ITRF"])
def test_an_ephemeris_in_any_frame_gives_the_same_differences(frame):
    request = {"orbit": STATE, "forces": {"gravity": {"degree": 2}}}
    table = asop.propagate({"orbit": STATE, "frame": frame} | HOURS)
    expected = asop.compare(request | HOURS | against(forces=table.model.forces)).differences
    assert expected.distance_m.max() > 100
    text = {"type": "text", "text": b"".join(asop.export(table, "oem")).decode()}
    for reference in columns(table), text:
        found = asop.compare(request | {"reference": reference}).differences
        for name, column in expected:
            assert getattr(found, name) == pytest.approx(column, abs=0.01), name
    bare = asop.compare(request | {"reference": columns(table) | {"velocity_km_s": None}}).differences
    assert bare.radial_m_s is None
    assert bare.transverse_m == pytest.approx(expected.transverse_m, abs=1)


def test_an_ephemeris_alone_is_predicted_from_its_first_state_and_stop_cuts_it():
    table = asop.propagate({"orbit": STATE, "method": "numerical", "tolerance_m": 0.01} | HOURS)
    result = asop.compare({"reference": columns(table), "stop": {"seconds": 3600}})
    assert list(result.epochs) == list(table.epochs)[:7]
    assert 0 < result.summary.distance.max_m < 1


@needs_shared
def test_a_real_flight():
    case = json.loads((SHARED / "data/flights/flight_sentinel3a.json").read_text())
    predicted = asop.propagate(case["request"])
    flown = columns(predicted) | {"position_km": case["expected"]["position_km"], "velocity_km_s": None}
    request = {name: case["request"].get(name) for name in ("orbit", "spacecraft", "forces")}
    miss_m = 1000 * np.linalg.norm(predicted.position_km - flown["position_km"], axis=1)
    assert asop.compare(request | {"reference": flown}).differences.distance_m == pytest.approx(miss_m, abs=0.01)


def test_the_budget_of_drag_is_the_textbooks():
    air = {"model": "exponential", "density_kg_m3": 1e-12, "height_km": 600, "scale_height_km": 1e9}
    request = {"orbit": CIRCLE, "forces": {"atmosphere": air | {"rotation_rate_rad_s": 0}}, "stop": {"days": 1}}
    budget = asop.compare(request | {"spacecraft": {"ballistic_coefficient_m2_kg": 0.01}, "budget": True}).budget
    ahead_m = 0.75 * 1e-12 * 0.01 * (1000 * A * N * 86400) ** 2
    assert [entry.name for entry in budget.forces] == ["drag"]
    assert budget.forces[0].transverse.final_m == pytest.approx(ahead_m, rel=0.01)
    assert by_name(budget.terms)["secular_and_long_period"].transverse.final_m == pytest.approx(ahead_m, rel=0.01)


def test_the_classes_of_term_of_j2_are_the_first_order_ones():
    orbit = CIRCLE | {"type": "mean_keplerian", "frame": "TEME", "inclination_deg": 90}
    request = {"orbit": orbit, "forces": {"gravity": {"degree": 2, "order": 0}}, "stop": {"revolutions": 3}}
    terms, size_m = by_name(asop.compare(request | {"budget": True}).budget.terms), 1000 * J2 * RADIUS**2 / A
    assert terms.keys() == {"secular_and_long_period", "short_period"}
    # Kozai (1959), circular and polar: δr = (3/4 + cos 2u / 4) J2 R²/a, and u falls behind at 3/2 J2 (R/a)² n.
    assert terms["short_period"].radial.mean_m == pytest.approx(0.75 * size_m, rel=0.01)
    assert terms["short_period"].radial.max_m == pytest.approx(size_m, rel=0.01)
    assert terms["secular_and_long_period"].transverse.final_m == pytest.approx(-9 * math.pi * size_m, rel=0.01)


def test_each_force_in_the_budget_is_a_comparison_without_it():
    body = BODY | {"empirical_acceleration_m_s2": [0, 1e-7, 0]}
    request = {"orbit": STATE, "spacecraft": body, "maneuvers": [{"seconds": 900, "delta_v_m_s": [0, 0, 0.1]}]} | HOURS
    result = asop.compare(request | {"budget": True})
    forces, used = by_name(result.budget.forces), result.model.forces.model_dump()
    assert next(iter(forces)) == "j2"
    assert forces.keys() >= {"higher_zonals", "radiation_pressure", "solid_tides", "empirical", "maneuvers", "sun"}
    zonal = used["gravity"] | {"order": 0}
    for name, change in {
        "moon": {"moon": False},
        "drag": {"atmosphere": None},
        "tesserals": {"gravity": zonal},
    }.items():
        without = asop.compare(request | against(forces=used | change)).summary
        assert forces[name].distance.max_m == pytest.approx(without.distance.max_m, rel=1e-9)
    assert 20 < by_name(result.budget.terms)["tesseral"].distance.max_m < 2000


def test_rows_end_when_either_satellite_comes_down():
    request = {name: REENTRY_SAMPLE[name] for name in ("orbit", "spacecraft", "forces")} | {"stop": {"days": 2}}
    fall_s = asop.propagate(request).elapsed_s[-1]
    first = asop.compare(request | against(forces={}) | {"budget": True})
    second = asop.compare(request | {"forces": {}} | against(forces=request["forces"]))
    assert (first.status, second.status) == ("reentered", "reentered")
    assert first.elapsed_s[-1] == fall_s >= second.elapsed_s[-1] > fall_s - 400
    assert b"null" not in first.to_json()


def test_an_open_orbit_has_a_budget_of_forces_only():
    escape = STATE | {"velocity_km_s": [-8, 2.3, 9.3]}
    result = asop.compare({"orbit": escape, "method": "numerical", "budget": True} | HOURS)
    assert result.budget.forces and not result.budget.terms
    assert "budget_incomplete" in [warning.code for warning in result.warnings]


FIX = {"type": "ephemeris", "epochs": ["2024-03-01T01:00:00Z"], "position_km": [[7000, 0, 0]]}


@pytest.mark.parametrize(
    ("changes", "code", "pointer"),
    [
        ({}, "missing_field", "/reference"),
        ({"budget": True, "stop": None}, "missing_field", ""),
        ({"budget": True, "orbit": None}, "missing_field", "/orbit"),
        ({"reference": FIX, "orbit": None}, "missing_field", "/orbit"),
        ({"reference": FIX, "step": {"seconds": 5}}, "conflicting_fields", "/step"),
        ({"reference": FIX, "stop": {"seconds": 5}}, "no_common_span", "/stop"),
        ({"reference": FIX | {"epochs": ["soon"]}}, "invalid_epoch", "/reference/epochs/0"),
        ({"reference": FIX | {"position_km": []}}, "invalid_value", "/reference/position_km"),
        ({"reference": FIX | {"position_km": [[7e6, 0, 0]]}}, "implausible_distance", "/reference"),
        ({"reference": {"type": "text", "text": "hello"}}, "unknown_format", "/reference/text"),
        (against(methd="numerical"), "unknown_field", "/reference/methd"),
        (against(orbit=STATE | {"position_km": [1, 2, 3]}), "below_ground", "/reference/orbit"),
        (against(method="sgp4"), "element_set_needed", "/reference/method"),
    ],
)
def test_refusals(post, changes, code, pointer):
    problem = post("/v1/compare", {"orbit": STATE, "stop": {"days": 0.1}} | changes, 422)
    assert (problem["code"], problem["errors"][0]["pointer"]) == (code, pointer)


def test_the_command(tmp_path, capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as caught:
            main([str(each) for each in arguments])
        out, err = capsys.readouterr()
        assert caught.value.code == 0, err
        return out

    orbit, oem, saved = tmp_path / "orbit.json", tmp_path / "flown.oem", tmp_path / "flown.json"
    orbit.write_text(json.dumps(STATE))
    for out in oem, saved:
        run("propagate", orbit, "--days", 0.1, "--step-seconds", 600, "--out", out)
    request = {"orbit": STATE, "forces": {}, "reference": {"type": "text", "text": oem.read_text()}}
    expected_m = asop.compare(request).summary.distance.max_m
    for files in (orbit, oem), (orbit, saved), (oem,):
        found = json.loads(run("compare", *files, "--forces", "{}"))
        assert found["summary"]["distance"]["max_m"] == pytest.approx(expected_m, abs=0.01)
    assert len(run("compare", orbit, oem, "--format", "csv").splitlines()) == 17
    table = run("compare", orbit, "--days", 0.1, "--reference-method", "numerical", "--budget", "--format", "table")
    assert all(word in table for word in ("analytical less numerical", "rms", "moon", "short_period"))
