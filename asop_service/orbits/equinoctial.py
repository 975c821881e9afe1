"""Modified equinoctial elements (Walker, Ireland and Owens 1985), which are regular on every conic.

With I = 1, or −1 for the retrograde set: (f, g) = e (cos, sin)(ω + IΩ), (h, k) = tanᴵ(i/2) (cos, sin) Ω, and
the true longitude is ω + IΩ + ν.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asop_service.kernels.types import Array
from asop_service.orbits.keplerian import Keplerian


class Equinoctial(NamedTuple):
    """An entry for each row."""

    semi_latus_rectum_km: Array
    f: Array
    g: Array
    h: Array
    k: Array
    true_longitude_rad: Array
    retrograde: NDArray[np.bool_]


def equinoctial_from_keplerian(elements: Keplerian) -> Equinoctial:
    """The retrograde set is used above 90° of inclination."""
    p, e, inclination, raan, perigee, true, _ = elements
    retrograde = inclination > math.pi / 2
    longitude = perigee + np.where(retrograde, -raan, raan)
    tangent = np.tan(np.minimum(inclination, math.pi - inclination) / 2)
    f, g = e * np.cos(longitude), e * np.sin(longitude)
    return Equinoctial(p, f, g, tangent * np.cos(raan), tangent * np.sin(raan), longitude + true, retrograde)


def keplerian_from_equinoctial(
    f: float, g: float, h: float, k: float, true_longitude_rad: float, retrograde: bool
) -> tuple[float, float, float, float, float]:
    """Eccentricity, inclination, node, argument of perigee and true anomaly."""
    tilt, raan, longitude = 2 * math.atan(math.hypot(h, k)), math.atan2(k, h), math.atan2(g, f)
    inclination, perigee = (math.pi - tilt, longitude + raan) if retrograde else (tilt, longitude - raan)
    return math.hypot(f, g), inclination, raan, perigee, true_longitude_rad - longitude
