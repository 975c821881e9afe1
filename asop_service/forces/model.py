"""The forces on one spacecraft from one epoch, and the tables that kernels read them from."""

from typing import Any

import erfa
import numpy as np

from asop_service.earth.constants import RADIUS_KM
from asop_service.errors import Notice
from asop_service.forces.gravity_field import gravity_field
from asop_service.forces.inputs import Forces, Table
from asop_service.forces.settings import ForceSettings

_NO_SKY = Table(0.0, 1.0, np.zeros((0, 8, 16)))
_NO_SPLINE = Table(0.0, 1.0, np.zeros((0, 4)))
_NO_LAYERS = np.zeros((96, 3, 6, 8))


class ForceModel:
    """Times are SI seconds from `epoch`, and the working axes are that epoch's TEME axes, held fixed."""

    def __init__(self, settings: ForceSettings, epoch: Any) -> None:
        self.settings, self.epoch = settings, epoch
        self.field = gravity_field(settings.gravity)

    def tables(self, first_s: float, last_s: float) -> Forces:
        air, zero = self.settings.atmosphere, (0.0, 0.0, 0.0)
        drag = (0.0, 0.0, 0.0, 1.0)
        if air:
            drag = (air.rotation_rate_rad_s, air.density_kg_m3, RADIUS_KM + air.height_km, float(air.scale_height_km))
        ballistic = float(self.settings.ballistic_coefficient_m2_kg) if air else 0.0
        greenwich = float(erfa.gmst82(*(self.epoch if type(self.epoch) is tuple else self.epoch.utc)))
        tables = (_NO_LAYERS, greenwich, _NO_SKY, _NO_SPLINE, _NO_SPLINE)
        return Forces(self.field, 0.0, 0.0, 0.0, ballistic, 0.0, 0.0, zero, zero, *drag, *tables)

    def notices(self, first_s: float, last_s: float) -> tuple[Notice, ...]:
        return ()
