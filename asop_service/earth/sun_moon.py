"""Where the Sun and Moon are, from ERFA's short series, which hold from 1000 to 3000."""

import erfa

from asop_service.earth.constants import DAY_S, MJD_ZERO
from asop_service.kernels.types import Array

AU_KM = 149597870.7

_MOON_SHARE = 1 / 82.30056  # of the mass of the Earth and Moon
_TT_AHEAD_DAYS = 32.184 / DAY_S


def tt_date(tai_mjd: Array) -> tuple[float, Array]:
    """The two-part Julian Date in TT."""
    return MJD_ZERO, tai_mjd + _TT_AHEAD_DAYS


def sun_and_moon_km(tai_mjd: Array) -> tuple[Array, Array]:
    """Their geometric positions from the Earth's centre in GCRF, each good to about 20 arcseconds."""
    date = tt_date(tai_mjd)
    moon = erfa.moon98(*date)["p"] * AU_KM
    barycentre = erfa.ufunc.plan94(*date, 3)[0]["p"] * AU_KM
    return _MOON_SHARE * moon - barycentre, moon
