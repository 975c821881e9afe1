"""What the frames leave out of the Earth's orientation, which they take as linear between daily values.

The ocean's tides turn the Earth by up to a milliarcsecond within a day (IERS Conventions 2010, tables 8.2 and 8.3),
and libration adds a little (table 5.1a). The daily values themselves lie on a curve.
"""

import functools

import numpy as np

from asop_service.earth.constants import ROTATION_RAD_S
from asop_service.earth.orientation import orientation_at
from asop_service.earth.tidal_arguments import MAS_RAD
from asop_service.earth.tidal_waves import Phasors, bundled_waves, sum_of_waves
from asop_service.kernels.types import Array


@functools.cache
def _waves() -> tuple[np.ndarray, Phasors]:
    poles, ut1 = [bundled_waves("pole_ocean"), bundled_waves("pole_libration")], bundled_waves("ut1_ocean")
    rows = [np.pad(each.amplitudes * MAS_RAD / 1000, ((0, 0), (0, 2))) for each in poles]
    parts = np.concatenate([*rows, np.pad(ut1.amplitudes * ROTATION_RAD_S / 1e6, ((0, 0), (4, 0)))])
    return np.concatenate([each.multipliers for each in (*poles, ut1)]), parts[:, 1::2] - 1j * parts[:, ::2]


def tidal_orientation_rad(tai_mjd: Array) -> Array:
    """What the tides add to xp, yp and the Earth's angle, as a row for each date."""
    return sum_of_waves(*_waves(), tai_mjd).real


def cubic_rad(tai_mjd: Array, step_days: float) -> Array:
    """Those three, by Lagrange's cubic through the table's values at this step."""
    steps = tai_mjd / step_days
    u, earth = steps % 1, orientation_at((np.floor(steps) + np.arange(-1, 3, dtype=np.float64)[:, None]) * step_days)
    weights = [u * (u - 1) * (2 - u) / 6, (u * u - 1) * (u - 2) / 2, (u + 1) * u * (2 - u) / 2, u * (u * u - 1) / 6]
    values = earth.pole_x_rad, earth.pole_y_rad, ROTATION_RAD_S * earth.ut1_minus_tai_s
    return np.einsum("kn,ckn->nc", weights, values)


def subdaily_orientation_rad(tai_mjd: Array) -> Array:
    """The tides, and the cubic through the daily values less the frames' own through half-daily ones."""
    return tidal_orientation_rad(tai_mjd) + cubic_rad(tai_mjd, 1.0) - cubic_rad(tai_mjd, 0.5)
