"""What the Sun and Moon do to tracking: they raise tides under stations, and the Earth's motion shifts the stars."""

from collections.abc import Callable

import erfa
import numpy as np

from asop_service.earth.constants import DAY_S, MU_KM3_S2, RADIUS_KM
from asop_service.earth.frames import from_working, working_to
from asop_service.earth.sun_moon import AU_KM, sun_and_moon_km, tt_date
from asop_service.earth.time import Instant
from asop_service.estimation.geometry import dot, length, unit
from asop_service.forces.third_body import MOON_MU_KM3_S2, SUN_MU_KM3_S2
from asop_service.kernels.types import Array

_LOVE, _SHIDA = 0.6078, 0.0847
_NODE_DAYS = 0.05


def _interpolated(slow: Callable[[Array], Array], epoch: Instant, elapsed_s: Array) -> Array:
    """The columns of a slow function of the TAI date, which is called only at the nodes next to these times."""
    nodes = (epoch.mjd + elapsed_s / DAY_S) / _NODE_DAYS
    below = np.unique(np.floor(nodes))
    known = np.union1d(below, below + 1)
    return np.column_stack([np.interp(nodes, known, column) for column in slow(known * _NODE_DAYS).T])


def sun_and_moon_fixed_km(epoch: Instant, elapsed_s: Array, earth: str) -> tuple[Array, Array]:
    """Their positions in ITRF."""
    both, axes = _interpolated(lambda mjd: np.hstack(sun_and_moon_km(mjd)), epoch, elapsed_s), working_to("GCRF", epoch)
    sun, moon = (from_working("ITRF", epoch, elapsed_s, x @ axes, x, earth)[0] for x in (both[:, :3], both[:, 3:]))
    return sun, moon


def earth_velocity_km_s(epoch: Instant, elapsed_s: Array) -> Array:
    """About the solar system's barycentre, in GCRF."""
    return _interpolated(lambda mjd: erfa.ufunc.epv00(*tt_date(mjd))[1]["v"] * AU_KM / DAY_S, epoch, elapsed_s)


def tide_km(station_km: Array, sun_km: Array, moon_km: Array) -> Array:
    """How far the degree-2 tide moves stations (IERS Conventions 2010, eq. 7.5). The rest of the tide is under 2 cm."""
    up, moved = unit(station_km), np.zeros(station_km.shape)
    for body, mu in (sun_km, SUN_MU_KM3_S2), (moon_km, MOON_MU_KM3_S2):
        towards, size = unit(body), mu / MU_KM3_S2 * RADIUS_KM**4 / length(body)[:, None] ** 3
        cosine = dot(towards, up)[:, None]
        moved += size * (_LOVE * (1.5 * cosine**2 - 0.5) * up + 3 * _SHIDA * cosine * (towards - cosine * up))
    return moved
