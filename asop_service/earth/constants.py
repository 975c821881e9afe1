"""The Earth's constants, in kilometres, seconds and radians."""

import math

MU_KM3_S2 = 398600.4415  # EGM2008
RADIUS_KM = 6378.1363  # EGM2008
J2 = 1.0826261738522227e-3  # EGM2008, tide-free
SPIN_RAD_S = 7.292115e-5
WGS84_RADIUS_KM = 6378.137
WGS84_FLATTENING = 1 / 298.257223563
DAY_S = 86400.0
ROTATION_RAD_S = 2 * math.pi * 1.00273781191135448 / DAY_S  # of the Earth rotation angle, per second of UT1
MJD_ZERO = 2400000.5
LIGHT_KM_S = 299792.458
STANDARD_GRAVITY_M_S2 = 9.80665  # turns a specific impulse into an exhaust speed
