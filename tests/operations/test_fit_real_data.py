"""Fits to real tracking data, against answers from elsewhere."""

import gzip
import re

import numpy as np
import pytest

import asop_service as asop
from tests.shared import SHARED, needs_shared

pytestmark = needs_shared


def text(path):
    data = (SHARED / "data" / path).read_bytes()
    return (gzip.decompress(data) if path.endswith(".gz") else data).decode()


def whole_file(path):
    return [{"type": "text", "text": text(path)}]


def eme2000(epoch, position_km, velocity_km_s):
    state = {"position_km": position_km, "velocity_km_s": velocity_km_s}
    return {"type": "cartesian", "epoch": epoch, "frame": "EME2000", **state}


def miss_m(result, position_km):
    return 1000 * np.linalg.norm(np.subtract(result.orbit.position_km, position_km))


def residuals(result, name):
    return np.concatenate([c.values for series in result.residuals for c in series.components if c.name == name])


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.mark.parametrize(("method", "from_prediction"), [("analytical", False), ("numerical", True)])
def test_lageos_2_from_laser_ranges(method, from_prediction):
    """The first guess is that of Orekit's test, or a prediction by NERC. The known state is from JAXA's prediction."""
    guess = eme2000("2016-02-13T16:00:00", [7526.990, -9646.310, 1464.110], [3.033, 1.715, -4.447])
    (prediction,) = whole_file("tracking/lageos2/lageos2_cpf_160213_5441.sgf")
    result = asop.fit(
        {
            "observations": whole_file("tracking/lageos2/lageos2_20160214.npt"),
            "station_files": [text(f"tracking/lageos2/{x}.snx") for x in ("SLRF2014_POS+VEL_2030.0_200428", "ecc_une")],
            "orbit": prediction if from_prediction else guess,
            "epoch": guess["epoch"],
            "frame": "EME2000",
            "spacecraft": {"mass_kg": 405.38, "radiation_area_m2": 0.2827, "radiation_coefficient": 1.134},
            "corrections": {"center_of_mass_m": 0.251},
            "method": method,
        }
    )
    assert len(residuals(result, "range")) == 95
    assert rms(residuals(result, "range")) < 0.1
    assert miss_m(result, [7526.994072, -9646.309832, 1464.110239]) < 1


@pytest.mark.parametrize("has_guess", [True, False])
def test_w3b_from_ranges_and_angles(has_guess):
    """The known state is Orekit's own fit. The 19 km range biases are found from nothing."""
    settings = text("tracking/w3b/od_test_W3.in")
    keys = "name", "latitude", "longitude", "altitude"
    columns = [re.findall(rf"^ground\.station\.{key} +\[\d] *= *(\S+)", settings, re.MULTILINE) for key in keys]
    stations = "name,latitude_deg,longitude_deg,height_m\n" + "\n".join(map(",".join, zip(*columns, strict=True)))
    guess = eme2000("2010-11-02T02:56:15.690", [-40517.5229, -10003.0799, 166.7928], [0.762559, -1.474468, 0.05543])
    leak = ["empirical_acceleration", "empirical_acceleration_rate"]
    result = asop.fit(
        {
            "observations": whole_file("tracking/w3b/W3B.aer"),
            "station_files": [stations],
            "orbit": guess if has_guess else None,
            "epoch": guess["epoch"],
            "frame": "EME2000",
            "spacecraft": {
                "mass_kg": 1000,
                "drag_area_m2": 13.12,
                "radiation_area_m2": 13.12,
                "radiation_coefficient": 2,
            },
            "sigmas": {"range_m": 20, "angle_deg": 0.02},
            "solve_for": ["orbit", "drag", "range_bias", "angle_bias", *leak],
        }
    )
    assert result.observations_used == 182 + 339
    assert rms(residuals(result, "range")) < 10
    assert miss_m(result, [-40541.446236, -9905.357943, 206.777082]) < 1000


def worst_prediction_m(result, ephemeris, rows):
    epochs = [ephemeris.epochs[row] for row in np.flatnonzero(rows)]
    request = {"orbit": result.orbit, "spacecraft": result.spacecraft, "at": {"epochs": epochs}, "frame": "ITRF"}
    return 1000 * np.linalg.norm(asop.propagate(request).position_km - ephemeris.position_km[rows], axis=1).max()


def test_a_day_of_jason_1_predicts_three_more():
    data = asop.read(text("ephemerides/jason1.sp3.gz"))
    days = data.ephemerides[0].elapsed_s / 86400
    result = asop.fit(
        {
            "observations": data.observations[: (days <= 1).sum()],
            "spacecraft": {"mass_kg": 490, "drag_area_m2": 8, "radiation_area_m2": 10},
            "solve_for": ["orbit", "radiation"],
        }
    )
    assert result.time_scale == "TAI"
    assert worst_prediction_m(result, data.ephemerides[0], (days > 1) & (days <= 4)) < 150


@pytest.mark.parametrize("spacecraft", [None, {"mass_kg": 430, "drag_area_m2": 1.1, "radiation_area_m2": 4}])
def test_a_day_of_swarm_a_predicts_the_next(spacecraft):
    observations = whole_file("ephemerides/swarm_a_day1.sp3.gz")
    result = asop.fit({"observations": observations, "spacecraft": spacecraft, "solve_for": ["orbit", "drag"]})
    second = asop.read(text("ephemerides/swarm_a_day2.sp3.gz")).ephemerides[0]
    assert worst_prediction_m(result, second, second.elapsed_s >= 0) < 200
    assert "residuals_not_random" in {warning.code for warning in result.warnings}


def test_two_optical_passes_need_no_first_guess():
    """The object is one of a NOSS trio, which fly 13.4 revolutions a day at the critical inclination."""
    station = {"name": "4171", "latitude_deg": 52.8344, "longitude_deg": 6.3785, "height_m": 10}
    observations = whole_file("tracking/optical/23908.iod")
    result = asop.fit({"observations": observations, "stations": [station], "element_set": {}})
    assert result.observations_used == 15
    assert result.weighted_rms < 1
    assert 3600 * rms(np.hypot(residuals(result, "right_ascension"), residuals(result, "declination"))) < 35
    assert result.element_set.line1.startswith("1 23908U")
    assert result.element_set.omm["INCLINATION"] == pytest.approx(63.4, abs=0.1)
    assert result.element_set.omm["MEAN_MOTION"] == pytest.approx(13.4, abs=0.02)


def test_a_history_that_ends_in_reentry_is_fitted_as_far_back_as_one_orbit_goes():
    result = asop.fit({"observations": whole_file("reentry/cz_5b_stage.tle"), "solve_for": ["orbit", "drag"]})
    assert "earlier_sets_left_out" in {warning.code for warning in result.warnings}
    assert result.weighted_rms < 3


def test_one_optical_pass_gives_an_orbit_that_is_called_poor():
    station = {"name": "4171", "latitude_deg": 52.8344, "longitude_deg": 6.3785, "height_m": 10}
    first_pass = "\n".join(text("tracking/optical/23908.iod").splitlines()[:9])
    result = asop.fit({"observations": [{"type": "text", "text": first_pass}], "stations": [station]})
    assert "orbit_poorly_determined" in {warning.code for warning in result.warnings}
