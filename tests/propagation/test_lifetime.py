"""The mean orbit, against Cowell's method under the same forces and against closed forms."""

import numpy as np
import pytest

from asop_service import propagate, reentry
from benchmarks.lifetime import DECAYS, averaged_days, decay_request, numerical_days
from tests.histories import FORCES, days_to_fall

EVERYTHING = {"sun": True, "moon": True, "radiation_pressure": True, "solid_tides": True}


def with_forces(case, epoch="2013-03-01", model="jacchia71", order=4):
    forces = {"gravity": {"degree": 8, "order": order}, "atmosphere": {"model": model}} | EVERYTHING
    return decay_request(case, epoch) | {"forces": forces}


@pytest.mark.parametrize("name", [name for name in DECAYS if "transfer" not in name])
def test_the_mean_orbit_comes_down_with_the_true_one(name):
    request = with_forces(DECAYS[name])
    ours = averaged_days(request)
    assert ours == pytest.approx(numerical_days(request, 1.1 * ours), rel=0.01)


@pytest.mark.parametrize("name", [name for name in DECAYS if "year" not in name])
def test_reentry_agrees_with_numerical_under_the_recommended_forces(name):
    request = decay_request(DECAYS[name])
    ours = reentry(request).lifetime_days
    assert ours == pytest.approx(numerical_days(request, 1.1 * ours), rel=0.01)


@pytest.mark.parametrize(
    "request_",
    [
        pytest.param(with_forces((330, 330, 0, 0.02), "2003-10-15"), id="equatorial, through the storms of 2003"),
        pytest.param(with_forces((300, 300, 180, 0.02)), id="retrograde equatorial"),
        pytest.param(with_forces((300, 300, 90, 0.02), "2008-06-01"), id="polar, at solar minimum"),
        pytest.param(with_forces((20000, 150, 28, 0.3), order=0), id="drag's change in J2's periodic terms"),
        pytest.param(with_forces((800, 780, 51, 30)), id="a sail, which sunlight makes eccentric"),
        pytest.param(with_forces((270, 270, 51, 0.02), model="nrlmsis"), id="NRLMSIS, circular"),
        pytest.param(with_forces((900, 180, 51, 0.08), model="nrlmsis"), id="NRLMSIS, eccentric"),
    ],
)
def test_awkward_decays(request_):
    ours = averaged_days(request_)
    assert ours == pytest.approx(numerical_days(request_, 1.1 * ours), rel=0.01)


def test_decades_in_an_exponential_atmosphere_follow_the_closed_form():
    request = decay_request((560, 560, 0, 0.012)) | {"forces": FORCES | {"gravity": {"degree": 0}}}
    assert days_to_fall(560, 80) > 20 * 365
    assert reentry(request).lifetime_days == pytest.approx(days_to_fall(560, 80), rel=0.002)


def test_the_sun_and_moon_move_the_perigee_of_a_molniya_orbit():
    request = with_forces((39700, 1000, 63.4, 0.01), order=0)
    curve = reentry(request | {"horizon": {"years": 1}}).decay_curve
    times = {"at": {"seconds": np.linspace(364.75 * 86400, 365.25 * 86400, 5000).tolist()}}
    true = propagate(request | times | {"method": "numerical", "tolerance_m": 1000})
    perigee_km = np.linalg.norm(true.position_km, axis=1).min() - 6378.1363
    assert abs(perigee_km - 1000) > 100
    assert curve.perigee_height_km[-1] == pytest.approx(perigee_km, abs=5)
