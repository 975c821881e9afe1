import datetime
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asop_service import AsopError, convert
from asop_service.schema.examples import SHUTTLE, STATE
from tests.shared import SHARED, needs_shared

millimetre = 1e-6
ELEMENT_TYPES = ["keplerian", "apsides", "equinoctial", "poincare_similar"]


def cartesian(position, velocity):
    return {"type": "cartesian", "position_km": position, "velocity_km_s": velocity}


def keplerian(a, e, i=30.0, raan=20.0, perigee=18.0, true=22.0):
    angles = {"inclination_deg": i, "raan_deg": raan, "argument_of_perigee_deg": perigee, "true_anomaly_deg": true}
    return {"type": "keplerian", "semi_major_axis_km": a, "eccentricity": e, **angles}


def to(kind, orbit, **more):
    return convert({"orbit": orbit, "to": kind, **more}).orbit


def assert_round_trip(orbit, kind, relative=0.0):
    state = to("cartesian", orbit)
    elements = to(kind, state).model_dump()
    for left_out in ("", "true_anomaly_deg") if elements.get("eccentricity", 1) < 0.9 else ("",):
        back = to("cartesian", {name: value for name, value in elements.items() if name != left_out})
        assert math.dist(back.position_km, state.position_km) < millimetre + relative * math.hypot(*state.position_km)
        assert math.dist(back.velocity_km_s, state.velocity_km_s) < 1e-9 + relative * math.hypot(*state.velocity_km_s)


def test_vallados_state_to_elements():
    # Fundamentals of Astrodynamics and Applications, example 2-5.
    found = to("keplerian", cartesian([6524.834, 6862.875, 6448.296], [4.901327, 5.533756, -1.976341]))
    assert (found.semi_major_axis_km, found.eccentricity) == pytest.approx((36127.343, 0.832853), rel=1e-6)
    angles = found.inclination_deg, found.raan_deg, found.argument_of_perigee_deg, found.true_anomaly_deg
    assert angles == pytest.approx((87.870, 227.898, 53.38, 92.335), abs=0.005)


def test_the_poincare_similar_elements_of_asops_sample():
    j2 = {"degree": 2, "order": 0, "c": -1.082637e-3}
    gravity = {"degree": 2, "mu_km3_s2": 398601.3, "radius_km": 6378.140, "coefficients": [j2], "normalized": False}
    found = to("poincare_similar", SHUTTLE, gravity=gravity)
    sigma = found.sigma1_rad, found.sigma2_km_sqrt_s, found.sigma3_km_sqrt_s, found.sigma4_s
    assert sigma == pytest.approx((1.04794763, -0.00644704, -40.24581243, 0.65090958), abs=1e-8)
    rho = found.rho1_km2_s, found.rho2_km_sqrt_s, found.rho3_km_sqrt_s, found.rho4_km2_s2
    assert rho == pytest.approx((51675.610935, 0.102136, 110.57446087, 29.76942422), abs=1e-6)


def test_apsides_and_equinoctial_elements_follow_their_definitions():
    orbit = keplerian(8000, 0.1, i=60, raan=90, perigee=90, true=45)
    apsides, found = to("apsides", orbit), to("equinoctial", orbit)
    assert (apsides.apogee_height_km, apsides.perigee_height_km) == pytest.approx((2421.8637, 821.8637))
    values = found.semi_latus_rectum_km, found.f, found.g, found.h, found.k, found.true_longitude_deg
    assert values == pytest.approx((7920, -0.1, 0, 0, math.tan(math.pi / 6), 225), abs=1e-9)


angles = st.floats(0, 360)
inclinations = st.floats(0, 180) | st.sampled_from([0, 1e-9, 63.435, 90, 116.565, 180 - 1e-9, 180])


@pytest.mark.parametrize("kind", ELEMENT_TYPES)
@given(
    st.floats(6500, 50000), st.floats(0, 0.9) | st.sampled_from([0, 1e-13, 1e-9]), inclinations, angles, angles, angles
)
def test_closed_orbits_round_trip(kind, perigee_km, e, i, raan, perigee, true):
    assert_round_trip(keplerian(perigee_km / (1 - e), e, i, raan, perigee, true), kind)


@pytest.mark.parametrize("kind", ["keplerian", "equinoctial"])
@given(st.floats(1.0001, 3) | st.floats(3, 9000), inclinations, angles, angles, st.floats(-0.99, 0.99))
def test_open_orbits_round_trip(kind, e, i, raan, perigee, share):
    true = share * math.degrees(math.acos(-1 / e))
    assert_round_trip(keplerian(7000 / (1 - e), e, i, raan, perigee, true), kind, relative=1e-11)


@pytest.mark.parametrize("kind", ["keplerian", "equinoctial"])
@pytest.mark.parametrize("e", [0.986, 0.999, 1 - 1e-8, 1 - 1e-15, 1.0, 1 + 1e-8])
@pytest.mark.parametrize("true_deg", [0, 90, 179, -179.5])
def test_nearly_parabolic_orbits_round_trip(kind, e, true_deg):
    orbit = {"type": "equinoctial", "semi_latus_rectum_km": 14000, "f": e, "g": 0, "h": 0.2, "k": 0.1}
    orbit["true_longitude_deg"] = true_deg
    expected_km = 14000 / (1 + e * math.cos(math.radians(true_deg)))
    assert math.hypot(*to("cartesian", orbit).position_km) == pytest.approx(expected_km, rel=1e-10)
    assert_round_trip(orbit, kind, relative=1e-10)


@pytest.mark.parametrize("kind", ELEMENT_TYPES)
def test_an_exactly_retrograde_orbit(kind):
    orbit = cartesian([10000, 0, 0], [0, -8, 0])
    assert to("keplerian", orbit).inclination_deg == 180
    assert_round_trip(orbit, kind)


@pytest.mark.parametrize(
    ("e", "i", "expected"), [(0, 30, (20, 0, 40)), (0.1, 0, (0, 38, 22)), (0, 0, (0, 0, 60)), (0, 180, (0, 0, 20))]
)
def test_undefined_angles_are_zero(e, i, expected):
    found = to("keplerian", keplerian(8000, e, i))
    assert (found.raan_deg, found.argument_of_perigee_deg, found.true_anomaly_deg) == pytest.approx(expected)


def test_the_elements_of_an_earth_fixed_state_are_labelled_gcrf():
    found = to("keplerian", to("cartesian", STATE, frame="ITRF"))
    assert found.frame == "GCRF"
    assert to("cartesian", found).position_km == pytest.approx(STATE["position_km"], abs=millimetre)


def test_the_library_takes_datetimes_and_arrays():
    noon = datetime.datetime(2024, 3, 1, 14, tzinfo=datetime.timezone(datetime.timedelta(hours=2)))
    found = to("cartesian", cartesian(np.array([7000, 0, 0]), (0, 7.5, np.float32(1))) | {"epoch": noon})
    assert (found.epoch, found.position_km) == ("2024-03-01T12:00:00.000Z", [7000, 0, 0])


@pytest.mark.parametrize(
    ("request_", "code", "pointer"),
    [
        ({"orbit": keplerian(8000, 0.1), "frame": "TEME"}, "missing_field", "/orbit/epoch"),
        ({"orbit": keplerian(8000, 1.5)}, "invalid_orbit", "/orbit/eccentricity"),
        ({"orbit": keplerian(8000, 1)}, "invalid_orbit", "/orbit/eccentricity"),
        ({"orbit": keplerian(-8000, 2, true=130)}, "invalid_orbit", "/orbit"),
        ({"orbit": keplerian(-8000, 2), "to": "apsides"}, "open_orbit", "/to"),
        ({"orbit": keplerian(-8000, 2), "to": "poincare_similar"}, "open_orbit", "/to"),
        ({"orbit": SHUTTLE | {"true_anomaly_deg": 22}}, "conflicting_fields", "/orbit/true_anomaly_deg"),
        ({"orbit": SHUTTLE | {"frame": "ITRF"}}, "elements_in_rotating_frame", "/orbit/frame"),
        ({"orbit": STATE, "frame": "ITRF"}, "elements_in_rotating_frame", "/frame"),
        ({"orbit": cartesian([7000, 0, 0], [3, 0, 0])}, "rectilinear_orbit", "/orbit"),
        ({"orbit": cartesian([0, 0, 0], [0, 0, 0])}, "rectilinear_orbit", "/orbit"),
    ],
)
def test_refusals_point_to_the_cause(request_, code, pointer):
    with pytest.raises(AsopError) as caught:
        convert({"to": "keplerian"} | request_)
    assert (caught.value.code, caught.value.pointer) == (code, pointer)


@pytest.mark.parametrize(
    ("field", "value"), [("sigma4_s", 500.0), ("sigma3_km_sqrt_s", 900.0), ("rho2_km_sqrt_s", 400.0)]
)
def test_inconsistent_poincare_similar_elements_are_refused(field, value):
    with pytest.raises(AsopError) as caught:
        to("cartesian", to("poincare_similar", SHUTTLE).model_dump() | {field: value})
    assert caught.value.code == "invalid_orbit"


def test_doubtful_input_converts_with_a_warning():
    metres = convert({"orbit": cartesian([7e6, 0, 0], [0, 7500, 0]), "to": "keplerian"})
    assert [warning.code for warning in metres.warnings] == ["implausible_distance", "implausible_speed"]
    late = convert({"orbit": STATE | {"epoch": "2090-01-01"}, "to": "cartesian", "frame": "ITRF"})
    assert [warning.code for warning in late.warnings] == ["earth_orientation_assumed"]


@needs_shared
@pytest.mark.parametrize(("source", "target"), [("GCRF", "ITRF"), ("ITRF", "GCRF")])
def test_grace_fo_in_two_frames(post, source, target):
    for row in np.loadtxt(SHARED / "data/ephemerides/gracefo_two_frames.csv", delimiter=",", skiprows=1):
        states = {"GCRF": row[2:8] / 1000, "ITRF": row[8:] / 1000}
        epoch = (
            np.datetime64("1858-11-17") + np.timedelta64(int(row[0]), "D") + np.timedelta64(round(row[1] * 1e9), "ns")
        )
        orbit = cartesian(states[source][:3].tolist(), states[source][3:].tolist())
        orbit |= {"epoch": str(epoch), "time_scale": "TT", "frame": source}
        found = post("/v1/convert", {"orbit": orbit, "to": "cartesian", "frame": target})["orbit"]
        assert math.dist(found["position_km"], states[target][:3]) < 50 * millimetre
        assert math.dist(found["velocity_km_s"], states[target][3:]) < 0.1 * millimetre
