"""The angles on which every tide depends, and the polar motion that raises the pole tide."""

import functools
import math

import erfa
import numpy as np

from asop_service.earth.constants import DAY_S, MJD_ZERO
from asop_service.earth.orientation import orientation_at, orientation_span
from asop_service.earth.sun_moon import tt_date
from asop_service.kernels.types import Array

MAS_RAD = math.radians(1 / 3.6e6)

_J2000_MJD = 51544.5
_YEAR_DAYS, _CHANDLER_DAYS = 365, 433


def doodson_arguments_rad(tai_mjd: Array) -> Array:
    """τ, s, h, p, N′ and pₛ, as a row for each date, from sidereal time and the Delaunay arguments."""
    tt = tt_date(tai_mjd)
    centuries = (tt[1] - _J2000_MJD) / 36525
    sidereal = erfa.gmst06(MJD_ZERO, tai_mjd + orientation_at(tai_mjd).ut1_minus_tai_s / DAY_S, *tt)
    node = erfa.faom03(centuries)
    moon = erfa.faf03(centuries) + node
    sun = moon - erfa.fad03(centuries)
    angles = sidereal + math.pi - moon, moon, sun, moon - erfa.fal03(centuries), -node, sun - erfa.falp03(centuries)
    return np.column_stack(angles)


def pole_departure_arcsec(tai_mjd: Array) -> tuple[Array, Array]:
    """m₁ and m₂: the pole's departure from the secular pole (IERS Conventions 2010, §7.1.4 as updated in 2018)."""
    years, pole = (tai_mjd - _J2000_MJD) / 365.25, orientation_at(tai_mjd)
    x_mas, y_mas = pole.pole_x_rad / MAS_RAD, pole.pole_y_rad / MAS_RAD
    return (x_mas - 55.0 - 1.677 * years) / 1000, (320.5 + 3.460 * years - y_mas) / 1000


@functools.cache
def _mean_poles() -> tuple[Array, Array, Array]:
    window = np.convolve(np.ones(_YEAR_DAYS) / _YEAR_DAYS, np.ones(_CHANDLER_DAYS) / _CHANDLER_DAYS)
    days = np.arange(*orientation_span())
    pole = orientation_at(days)
    days, x, y = (np.convolve(each, window, "valid") for each in (days, pole.pole_x_rad, pole.pole_y_rad))
    return days, x, y


def mean_pole_rad(tai_mjd: Array) -> tuple[Array, Array]:
    """xp and yp without the annual and Chandler terms. From 13 months before the table's ends, they are held."""
    days, x, y = _mean_poles()
    return np.interp(tai_mjd, days, x), np.interp(tai_mjd, days, y)
