"""Solar flux and geomagnetic activity at any date, continuous in time.

Inside the table they are CelesTrak's, with flares and gaps taken out. Outside it a stated cycle joins on.
`solar_cycle` scales the flux above the quiet Sun's wherever it is not observed or forecast by the day.
"""

import functools
from typing import NamedTuple

import numpy as np

from asop_service.earth.orientation import calendar_day
from asop_service.earth.space_weather_table import weather_table
from asop_service.errors import Notice
from asop_service.kernels.types import Array

QUIET_SFU, MEAN_PEAK_SFU = 69.0, 185.0
CYCLE_STRENGTH = {"low": 0.6, "mean": 1.0, "high": 1.4}
CYCLE_KP = {"low": 1.8, "mean": 2.2, "high": 2.6}

_YEAR_DAYS = 365.25
_DAYS = (-60_000, 162_000)  # 1694 to 2302; the indices are held beyond
_MINIMUM_1954, _MINIMUM_2019 = 34850, 58830  # MJD
_FLARE_RATIO = 1.3
_MEASURED_AT = 0.8  # of the day
_AP = (0, 2, 3, 4, 5, 6, 7, 9, 12, 15, 18, 22, 27, 32, 39, 48, 56, 67, 80, 94, 111, 132, 154, 179, 207, 236, 300, 400)
_KP = np.arange(len(_AP)) / 3


class Indices(NamedTuple):
    """One entry for each date asked for. The flux is as observed, not adjusted to 1 au."""

    f107_sfu: Array
    f107_average_sfu: Array  # over 81 days, centred
    kp: Array


def ap_from_kp(kp: Array | float) -> Array:
    """By Bartels' table, linear between its entries."""
    return np.asarray(np.interp(kp, _KP, _AP))


def kp_from_ap(ap: float) -> float:
    """The inverse of `ap_from_kp`."""
    return float(np.interp(ap, _AP, _KP))


def _mean_cycle_sfu(days: Array) -> Array:
    """Cycles of 11 years from the minimum of 2019, and of 10.5 before that of 1954. Each peaks early."""
    cycles = np.where(days > _MINIMUM_2019, (days - _MINIMUM_2019) / 11, (days - _MINIMUM_1954) / 10.5) / _YEAR_DAYS
    return QUIET_SFU + (MEAN_PEAK_SFU - QUIET_SFU) * np.sin(np.pi * (cycles % 1) ** 0.72) ** 2.5


def _filled(values: Array) -> Array:
    known = np.flatnonzero(np.isfinite(values))
    return np.interp(np.arange(len(values)), known, values[known])


def _without_flares(flux: Array) -> Array:
    """A reading far above its week's median was taken in a radio burst, which does not heat the air."""
    weeks = np.lib.stride_tricks.sliding_window_view(np.pad(flux, 3, "edge"), 7)
    return _filled(np.where(flux > _FLARE_RATIO * np.sort(weeks)[:, 3], np.nan, flux))


@functools.cache
def _series(solar_cycle: str) -> tuple[Array, Array, Array, Array, Array]:
    """Dates, the flux and its average at them; dates, and Kp at them."""
    table, days = weather_table(), np.arange(*_DAYS, dtype=float)
    inside = np.clip(days, table.first_day, table.last_day)
    flux = _without_flares(_filled(table.values[:, 0]))[(inside - table.first_day).astype(int)]
    flux += np.minimum(np.abs(days - inside) / _YEAR_DAYS, 1) * (_mean_cycle_sfu(days) - flux)
    unknown = np.clip(np.maximum(days - table.last_daily_day, table.first_day - days) / _YEAR_DAYS, 0, 1)
    flux += unknown * (CYCLE_STRENGTH[solar_cycle] - 1) * np.maximum(flux - QUIET_SFU, 0)
    average = np.convolve(np.pad(flux, 40, "edge"), np.full(81, 1 / 81), "valid")
    known_kp = table.values[: table.last_daily_day - table.first_day + 1, 1:].ravel()
    kp = np.nan_to_num(np.pad(known_kp, 1, constant_values=np.nan), nan=CYCLE_KP[solar_cycle])
    return days + _MEASURED_AT, flux, average, table.first_day + (np.arange(len(kp)) - 0.5) / 8, kp


def indices_at(mjd: Array, solar_cycle: str = "mean") -> Indices:
    """The indices at these dates, linear between their readings."""
    days, flux, average, kp_days, kp = _series(solar_cycle)
    return Indices(np.interp(mjd, days, flux), np.interp(mjd, days, average), np.interp(mjd, kp_days, kp))


def weather_notices(first_mjd: float, last_mjd: float, solar_cycle: str = "mean") -> tuple[Notice, ...]:
    """What was assumed, if any of this span has no observed indices."""
    table = weather_table()
    if table.first_day <= first_mjd and last_mjd <= table.last_observed_day + 1:
        return ()
    peak = QUIET_SFU + (MEAN_PEAK_SFU - QUIET_SFU) * CYCLE_STRENGTH[solar_cycle]
    cycle = f"a {solar_cycle} solar cycle, from {QUIET_SFU:.0f} to {peak:.0f} sfu with Kp {CYCLE_KP[solar_cycle]}"
    assumed = []
    if first_mjd < table.first_day:
        assumed.append(
            f"The space weather table begins on {calendar_day(table.first_day)}. Before that, {cycle}, is assumed."
        )
    if last_mjd > table.last_observed_day + 1:
        stages = [f"Observed space weather ends on {calendar_day(table.last_observed_day)}."]
        if first_mjd < table.last_daily_day + 1:
            stages.append(f"A daily forecast is used to {calendar_day(table.last_daily_day)}.")
        if last_mjd > table.last_daily_day + 1 and first_mjd < table.last_day:
            stages.append(
                f"A monthly forecast of the flux, for a {solar_cycle} solar cycle with Kp {CYCLE_KP[solar_cycle]}, "
                f"is used to {calendar_day(table.last_day)}."
            )
        if last_mjd > table.last_day:
            stages.append(f"After {calendar_day(table.last_day)}, {cycle}, is assumed.")
        assumed.append(" ".join([*stages, "`asop data update` fetches a newer table."]))
    return tuple(Notice("space_weather_assumed", detail) for detail in assumed)
