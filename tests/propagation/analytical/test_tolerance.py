"""The tolerance holds, or the result says that it may not. The truth is a far tighter integration."""

import json
from pathlib import Path

import pytest

from benchmarks.light_debris import light_debris
from benchmarks.random_cases import random_case
from benchmarks.rough_starts import rough_start
from benchmarks.tolerance import outcome

THRUST = json.loads((Path(__file__).parents[2] / "inputs" / "thrust.json").read_text()) | {"tolerance_m": 1.0}
J2_ALONE = {"forces": {"gravity": {"degree": 2, "order": 0}}}


def pushed(*acceleration_m_s2):
    return {"spacecraft": {"empirical_acceleration_m_s2": list(acceleration_m_s2)}}


@pytest.mark.parametrize(
    "changes",
    [{}, J2_ALONE | pushed(0, 1e-3, 0), pushed(0, -3e-4, 0), pushed(1e-3, 0, 0), pushed(0, 0, 1e-3)],
    ids=["as given", "J2 alone", "braking", "radial", "normal"],
)
def test_a_metre_holds_under_thrust(changes):
    found = outcome(THRUST | changes)
    assert found.error_m < found.estimate_m < 1
    assert not found.handed_over


def test_the_estimate_covers_what_the_last_plunge_makes_of_earlier_errors():
    found = outcome(random_case(1, 178))
    assert found.reentered
    assert found.error_m < found.estimate_m < found.tolerance_m


def test_a_start_over_rough_gravity_holds_its_tolerance():
    over_the_himalaya = random_case(20261224, 621)
    for request in over_the_himalaya, *(rough_start(0, number) for number in range(60)):
        assert outcome(request).error_m < request["tolerance_m"]


@pytest.mark.parametrize(
    "request_",
    [random_case(20261226, 1284), light_debris(1, 315), light_debris(3, 374), light_debris(3, 907)],
    ids=["few points", "few points again", "blur", "blur again"],
)
def test_the_estimate_covers_the_shadow_of_an_eccentric_orbit(request_):
    found = outcome(request_)
    assert found.error_m < found.estimate_m < found.tolerance_m


@pytest.mark.parametrize("case", [(1, 138), (2, 44)])
def test_the_methods_agree_on_a_month_of_unbroken_sunlight(case):
    """The steps of `numerical` are long here, and vary. SciPy's DOP853 is within 3 mm of `analytical`."""
    assert outcome(light_debris(*case) | {"tolerance_m": 0.01}).error_m < 0.005


def test_the_methods_agree_on_weeks_of_eclipses_at_the_tightest_tolerances():
    """An integrator that begins afresh at each edge of the shadow is out by 26 mm here, in two runs alike."""
    assert outcome(random_case(20261227, 1072)).error_m < 0.003


def test_a_metre_holds_for_a_slow_orbit_under_the_nodding_pole():
    request = random_case(20261229, 1883)
    for orbit in {}, {"semi_major_axis_km": 67_000, "eccentricity": 0.06, "inclination_deg": 57}:
        found = outcome(request | {"orbit": request["orbit"] | orbit})
        assert found.error_m < found.estimate_m < 1


@pytest.mark.parametrize("number", range(60))
def test_random_hard_cases_never_pass_their_tolerance_unwarned(number):
    assert not outcome(random_case(0, number)).is_silent_miss
