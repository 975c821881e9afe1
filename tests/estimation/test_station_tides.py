"""Stations' tides, against the test cases of the IERS Conventions' software and against Orekit."""

import gzip
from pathlib import Path

import erfa
import numpy as np
import pytest

from asop_service.earth import subdaily_orientation
from asop_service.earth.constants import ROTATION_RAD_S
from asop_service.earth.orientation import orientation_at
from asop_service.earth.tidal_arguments import pole_departure_arcsec
from asop_service.earth.time import parse_epoch
from asop_service.errors import AsopError
from asop_service.estimation.ocean_loading import loading_km
from asop_service.estimation.station_tides import pole_tide_km, solid_tide_km, subdaily_turn_km
from asop_service.formats.reading import read_file
from asop_service.operations.passes.passes import passes
from tests.force_samples import LOW, WHEN
from tests.shared import SHARED, needs_shared

STATION_KM = np.array([[4075.578385, 931.852890, 4801.570154]])
MJD = np.array([parse_epoch(WHEN).mjd])
ORBIT = {"type": "cartesian", "epoch": WHEN, "position_km": list(LOW[0]), "velocity_km_s": list(LOW[1])}
ZEROS = " .00000" * 10
BLQ = (Path(__file__).parents[1] / "inputs" / "made_up_loading.blq").read_text()  # M2 lifts its site by 10 cm


def test_the_solid_tide_is_that_of_dehanttideinel():
    """The routine's table has a slip in P1, which ours corrects: 0.14 mm."""
    station = [[4075578.385, 931852.890, 4801570.154], [1112189.660, -4842955.026, 3985352.284]]
    sun = [[137859926952.015, 54228127881.435, 23509422341.696], [-54537460436.236, 130244288385.279, 56463429031.6]]
    moon = [[-179996231.920, -312468450.132, -169288918.592], [300396716.912, 243238281.451, 120548075.939]]
    expected_m = [[0.07700420, 0.06304056, 0.05516568], [-0.02036831, 0.05658255, -0.07597680]]
    dates = np.array([parse_epoch(day).mjd for day in ("2009-04-13", "2012-07-13")])
    found_m = 1000 * solid_tide_km(*(np.array(each) / 1000 for each in (station, sun, moon)), dates)
    assert np.linalg.norm(found_m - expected_m, axis=1).max() < 2e-4


def test_the_pole_tide_is_the_love_numbers_times_the_change_in_centrifugal_potential():
    """With h = 0.6207 and l = 0.0836. The Conventions round the factors to whole millimetres."""
    m1, m2 = np.radians(pole_departure_arcsec(MJD))[:, 0] / 3600
    x, y, z = place = 1000 * STATION_KM[0]
    up, factor = place / np.linalg.norm(place), -(7.292115e-5**2) / 9.80
    potential, gradient = factor * z * (m1 * x + m2 * y), factor * np.array([m1 * z, m2 * z, m1 * x + m2 * y])
    expected_m = 0.6207 * potential * up + 0.0836 * np.linalg.norm(place) * (gradient - gradient @ up * up)
    assert np.linalg.norm(1000 * pole_tide_km(STATION_KM, MJD)[0] - expected_m) < 0.03 * np.linalg.norm(expected_m)


def test_tidal_orientation_is_orekits():
    """Orekit 13.1's IERS_2010.getEOPTidalCorrection, which has no libration."""
    pole_x, pole_y, angle = subdaily_orientation.tidal_orientation_rad(MJD)[0]
    assert (pole_x, pole_y) == pytest.approx((-1.96182e-9, 2.50530e-9), abs=2e-10)
    assert angle / ROTATION_RAD_S == pytest.approx(-7.76834e-5, abs=5e-7)


def test_a_station_turns_as_erfas_matrices_say():
    (pole_x, pole_y, angle), (x, y, z) = subdaily_orientation.subdaily_orientation_rad(MJD)[0], STATION_KM[0]
    expected = erfa.c2tcio(np.eye(3), angle, erfa.pom00(pole_x, pole_y, 0.0)).T @ (x, y, z) - STATION_KM[0]
    assert subdaily_turn_km(STATION_KM, MJD)[0] == pytest.approx(expected, abs=1e-10)


def test_at_noon_ut1_is_on_the_cubic_through_four_days():
    days = 60430 + np.arange(20.0)
    ut1 = orientation_at(days).ut1_minus_tai_s
    bend_s = (ut1[1:-2] + ut1[2:-1] - ut1[:-3] - ut1[3:]) / 16
    noons = days[1:-2] + 0.5
    added = subdaily_orientation.subdaily_orientation_rad(noons) - subdaily_orientation.tidal_orientation_rad(noons)
    assert np.abs(bend_s).max() > 1e-5 and added[:, 2] / ROTATION_RAD_S == pytest.approx(bend_s, abs=2e-7)


@needs_shared
def test_loading_is_that_of_hardisp():
    folder = SHARED / "data/geodesy/tides"
    sites = [each["ocean_loading"] for each in read_file((folder / "hardisp.blq.gz").read_bytes()).stations]
    rows = [
        line.split(",") for line in gzip.decompress((folder / "hardisp_answers.csv.gz").read_bytes()).decode().split()
    ]
    site = np.array([name != "Onsala" for name, *_ in rows[1:]], int)
    dates = np.array([parse_epoch(row[1]).mjd for row in rows[1:]])
    found_m = 1000 * loading_km(
        *(np.array([x[name] for x in sites]) for name in ("amplitude_m", "phase_deg")), site, dates
    )
    up, south, west = np.array([row[2:] for row in rows[1:]], float).T
    assert len(up) == 48 and np.abs(found_m - np.column_stack([-west, -south, up])).max() < 5e-5


def test_loading_serves_a_station_by_its_name_or_its_place_and_names_the_rest():
    places = {"14201S018": (0, 30), "beside": (49.15, 12.88), "far": (49.5, 12.88)}
    request = {
        "orbit": ORBIT,
        "stations": [{"name": name, "latitude_deg": a, "longitude_deg": b} for name, (a, b) in places.items()],
        "stop": {"days": 1},
        "simulate": {"types": ["range"], "sigmas": {"range_m": 1e-6}},
    }
    plain, loaded = passes(request), passes(request | {"station_files": [BLQ]})
    moved_m = dict.fromkeys(places, 0.0)
    for one, other in zip(plain.observations, loaded.observations, strict=True):
        moved_m[one.station] = max(moved_m[one.station], 1000 * abs(one.range_km - other.range_km))
    assert 0.02 < moved_m["14201S018"] < 0.2 and 0.02 < moved_m["beside"] < 0.2 and moved_m["far"] == 0
    assert ["'far'" in each.detail for each in loaded.warnings if each.code == "ocean_loading_missing"] == [True]
    assert len(passes(request | {"station_files": [BLQ.replace("14201S018", "another")]}).passes) == len(plain.passes)


def test_a_station_may_have_its_own_centre_of_mass_offset():
    def ranges(**corrections):
        stations = [{"name": name, "latitude_deg": 45, "longitude_deg": 10} for name in "AB"]
        simulate = {"types": ["range"], "sigmas": {"range_m": 1e-6}, "corrections": corrections}
        return passes({"orbit": ORBIT, "stations": stations, "stop": {"days": 0.5}, "simulate": simulate}).observations

    pairs = zip(ranges(), ranges(center_of_mass_m=0.245, center_of_mass_by_station_m={"B": 0.251}), strict=True)
    assert {(a.station, round(1e6 * (a.range_km - b.range_km))) for a, b in pairs} == {("A", 245), ("B", 251)}
    with pytest.raises(AsopError, match="'C' is not among"):
        ranges(center_of_mass_m=0.245, center_of_mass_by_station_m={"C": 0.251})


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("M2  S2", "S2  M2", "columns"), (f"  .10000{ZEROS}\n", "", "six lines"), (".10000", "10.000", "0.5")],
)
def test_an_unsound_blq_file_is_refused(old, new, cause):
    with pytest.raises(AsopError, match=cause):
        read_file(BLQ.replace(old, new))
