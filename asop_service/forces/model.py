"""The forces on one spacecraft from one epoch, and the tables that kernels read them from."""

import math

from asop_service.earth.constants import DAY_S, RADIUS_KM
from asop_service.earth.frames import frame_notices, uniform_angle_rad
from asop_service.earth.slow_rotation import steady_angle_rad
from asop_service.earth.space_weather import weather_notices
from asop_service.earth.time import Instant
from asop_service.errors import AsopError, Notice
from asop_service.forces.gravity_field import gravity_field
from asop_service.forces.inputs import Forces, Table
from asop_service.forces.jacchia import jacchia_layers
from asop_service.forces.settings import AtmosphereSettings, ForceSettings
from asop_service.forces.sky_table import NO_SKY, sky_table
from asop_service.forces.third_body import LOVE_NUMBER, MOON_MU_KM3_S2, SUN_MU_KM3_S2
from asop_service.forces.weather_table import NO_SPLINE, fixed_indices, weather_table
from asop_service.kernels.types import Vector

LONGEST_S = 500 * 365.25 * DAY_S  # either side of the epoch

_MARGIN_S = DAY_S / 2


def _in_km(metres: Vector) -> Vector:
    return metres[0] / 1000, metres[1] / 1000, metres[2] / 1000


def _exponential(air: AtmosphereSettings | None) -> Vector:
    if air is None or air.model != "exponential":
        return 0.0, 0.0, 0.0
    if air.density_kg_m3 is None or air.height_km is None or not air.scale_height_km:
        detail = "The exponential atmosphere needs density_kg_m3, height_km and a positive scale_height_km."
        raise AsopError("incomplete_atmosphere", detail, "/forces/atmosphere")
    return float(air.density_kg_m3), RADIUS_KM + air.height_km, float(air.scale_height_km)


class ForceModel:
    """Times are SI seconds from `epoch`, and the working axes are that epoch's TEME axes, held fixed.

    `correction` turns Jacchia's density into that of NRLMSIS along one path; `propagation.solve` supplies it.
    """

    def __init__(self, settings: ForceSettings, epoch: Instant, correction: Table = NO_SPLINE) -> None:
        self.settings, self.epoch, self.correction = settings, epoch, correction
        self.field = gravity_field(settings.gravity)
        self.air = settings.atmosphere if settings.ballistic_coefficient_m2_kg else None  # None without drag
        self._real_earth = settings.earth_orientation == "iers"
        self._latest: tuple[float, float, Forces] | None = None

    def tables(self, first_s: float, last_s: float) -> Forces:
        """The forces, right from half a day before the earlier time to half a day after the later.

        Their values at a time do not depend on the span.
        """
        if not (abs(first_s) <= LONGEST_S and abs(last_s) <= LONGEST_S):
            raise AsopError("span_too_long", "The forces are known for 500 years either side of the epoch.")
        first_s, last_s = min(first_s, last_s), max(first_s, last_s)
        latest = self._latest
        if latest is None or first_s < latest[0] or last_s > latest[1]:
            latest = self._latest = self._tabulate(first_s, last_s)
        return latest[2]

    def _tabulate(self, first_s: float, last_s: float) -> tuple[float, float, Forces]:
        settings, air, epoch = self.settings, self.air, self.epoch
        span = first_s - _MARGIN_S, last_s + _MARGIN_S
        radiation = float(settings.radiation_factor_m2_kg) if settings.radiation_pressure else 0.0
        weather = weather_table(air, epoch, *span) if air and air.model != "exponential" else NO_SPLINE
        bodies = settings.sun or settings.moon or settings.solid_tides or radiation or weather is not NO_SPLINE
        sky = sky_table(epoch, *span, self._real_earth) if bodies or self._real_earth else NO_SKY
        forces = Forces(
            self.field,
            SUN_MU_KM3_S2 if settings.sun else 0.0,
            MOON_MU_KM3_S2 if settings.moon else 0.0,
            radiation,
            float(settings.ballistic_coefficient_m2_kg) if air else 0.0,
            float(settings.ballistic_rate_m2_kg_s),
            LOVE_NUMBER if settings.solid_tides else 0.0,
            _in_km(settings.empirical_m_s2),
            _in_km(settings.empirical_rate_m_s3),
            float(air.rotation_rate_rad_s) if air else 0.0,
            *_exponential(air),
            jacchia_layers(),
            steady_angle_rad(epoch) if self._real_earth else uniform_angle_rad(epoch),
            sky,
            weather,
            self.correction,
        )
        return (-math.inf, math.inf, forces) if sky is NO_SKY else (first_s, last_s, forces)

    def notices(self, first_s: float, last_s: float) -> tuple[Notice, ...]:
        """What is assumed about the Earth's orientation and the space weather over this span."""
        first_s, last_s = min(first_s, last_s), max(first_s, last_s)
        found = frame_notices(self.epoch, first_s, last_s) if self._real_earth and self.field.degree >= 2 else ()
        if self.air and self.air.model != "exponential" and None in fixed_indices(self.air):
            mjd = self.epoch.mjd
            found += weather_notices(mjd + first_s / DAY_S, mjd + last_s / DAY_S, self.air.solar_cycle)
        return found
