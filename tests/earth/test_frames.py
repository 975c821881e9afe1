import itertools
from typing import get_args

import erfa
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asop_service.earth.frames import Frame, change_frame, from_working, rotation_matrices, to_working
from asop_service.earth.geodesy import from_geodetic, to_geodetic
from asop_service.earth.orientation import orientation_at
from asop_service.earth.time import parse_epoch

millimetre = 1e-6
FRAMES = get_args(Frame)
POSITION, VELOCITY = np.array([4000.0, 5000.0, 2400.0]), np.array([-4.9, 1.4, 5.7])

# Vallado, Crawford, Hujsak and Kelso, Revisiting Spacetrack Report #3 (AIAA 2006-6753), appendix C; the GCRF
# state is from Vallado's Fundamentals of Astrodynamics and Applications, table 3-6.
VALLADO_EPOCH = "2004-04-06T07:51:28.386009Z"
VALLADO_ITRF = (
    np.array([-1033.4793830, 7901.2952754, 6380.3565958]),
    np.array([-3.225636520, -2.872451450, 5.531924446]),
)
VALLADO = {
    "TEME": ([5094.18016210, 6127.64465950, 6380.34453270], [-4.746131487, 0.785818041, 5.531931288]),
    "GCRF": ([5102.5089579, 6123.0114007, 6378.1369282], [-4.743220157, 0.790536497, 5.533755727]),
}


@pytest.mark.parametrize("frame", VALLADO)
def test_vallados_example(frame):
    position, velocity = change_frame("ITRF", frame, parse_epoch(VALLADO_EPOCH), 0.0, *VALLADO_ITRF)
    ten_centimetres = 1e-4  # his Earth orientation values are those of an earlier series, at midnight
    assert np.linalg.norm(position - VALLADO[frame][0]) < 3 * ten_centimetres
    assert np.linalg.norm(velocity - VALLADO[frame][1]) < 0.3 * millimetre


@pytest.mark.parametrize("label", ["1900-06-01", "1978-01-01T05:00", "2016-12-30T12:00", "2099-01-01"])
def test_interpolated_frames_match_erfa(label):
    epoch, times = parse_epoch(label), np.random.default_rng(1).uniform(-40, 40, 25) * 86400
    day, tt = epoch.tt[0], epoch.tt[1] + times / 86400
    earth = orientation_at(epoch.mjd + times / 86400)
    x, y, s = erfa.xys06a(day, tt)
    angle = erfa.era00(day, epoch.tai[1] + (times + earth.ut1_minus_tai_s) / 86400)
    pole = erfa.pom00(earth.pole_x_rad, earth.pole_y_rad, erfa.sp00(day, tt))
    itrf = erfa.c2tcio(erfa.c2ixys(x + earth.offset_x_rad, y + earth.offset_y_rad, s), angle, pole)
    rows = np.tile(POSITION, (len(times), 1))
    for frame, matrices, limit in (
        ("EME2000", erfa.bp06(day, tt)[0], millimetre),
        ("MOD", erfa.pmat06(day, tt), millimetre),
        ("TOD", erfa.pnm06a(day, tt), millimetre),
        ("ITRF", itrf, 10 * millimetre),  # the table is linear between its days, and the grid is smooth
    ):
        position, _ = change_frame("GCRF", frame, epoch, times, rows, rows)
        assert np.abs(position - matrices @ POSITION).max() < limit, frame


@pytest.mark.parametrize(("frame", "earth"), list(itertools.product(FRAMES, ["iers", "uniform"])))
def test_to_working_undoes_from_working(frame, earth):
    epoch = parse_epoch("2024-03-01")
    there = from_working(frame, epoch, 5e5, POSITION, VELOCITY, earth)
    position, velocity = to_working(frame, epoch, 5e5, *there, earth)
    assert position == pytest.approx(POSITION, abs=1e-9)
    assert velocity == pytest.approx(VELOCITY, abs=1e-12)


@pytest.mark.parametrize("earth", ["iers", "uniform"])
def test_earth_fixed_velocity_is_the_rate_of_position(earth):
    times = np.array([-0.1, 0.0, 0.1])
    path = POSITION + times[:, None] * VELOCITY
    position, velocity = from_working("ITRF", parse_epoch("2024-03-01"), times, path, np.tile(VELOCITY, (3, 1)), earth)
    assert (position[2] - position[0]) / 0.2 == pytest.approx(velocity[1], abs=0.1 * millimetre)


def test_the_uniform_earth_turns_steadily_under_fixed_axes():
    epoch, week = parse_epoch("1992-08-20T12:14:00Z"), 604800.0
    angle = np.radians(152.578787886) + 7.292115e-5 * week  # Vallado's example 3-5
    fixed, _ = from_working("ITRF", epoch, week, np.array([1.0, 0, 0]), VELOCITY, "uniform")
    assert fixed == pytest.approx([np.cos(angle), -np.sin(angle), 0], abs=2e-9)
    assert (from_working("TEME", epoch, week, POSITION, VELOCITY, "uniform")[0] == POSITION).all()


@pytest.mark.parametrize("earth", ["iers", "uniform"])
def test_the_matrices_turn_a_position_as_the_frames_do(earth):
    epoch, times = parse_epoch("2024-03-01"), np.array([0.0, 3e8, -1e5])
    expected = np.array([from_working("ITRF", epoch, time, POSITION, VELOCITY, earth)[0] for time in times])
    assert rotation_matrices("ITRF", epoch, times, earth) @ POSITION == pytest.approx(expected, abs=1e-7)


@given(st.floats(-90, 90), st.floats(-179, 179), st.floats(-50, 400000))
def test_geodetic_coordinates_match_erfa(latitude_deg, longitude_deg, height_km):
    latitude, longitude = np.radians([latitude_deg, longitude_deg])
    position = erfa.gd2gc(erfa.WGS84, longitude, latitude, height_km * 1000) / 1000
    assert from_geodetic(latitude, longitude, height_km) == pytest.approx(position, abs=1e-8)
    assert to_geodetic(position) == pytest.approx((latitude, longitude, height_km), abs=1e-9)
