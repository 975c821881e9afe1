"""Catches states that are not what their author meant, most often through a slip in units."""

import math

from asop_service.earth.constants import WGS84_RADIUS_KM
from asop_service.earth.geodesy import geodetic_height_km
from asop_service.errors import AsopError, Notice
from asop_service.kernels.types import Array

_EARTHS_REACH_KM = 1.5e6  # the Hill sphere
_LOOKS_LIKE_METRES_KM = 6e6
_LOOKS_LIKE_METRES_KM_S = 100.0


def doubts(position_km: Array, velocity_km_s: Array) -> list[Notice]:
    """What looks wrong with a state. Its axes must have z near the pole."""
    x, y, z = position_km.tolist()
    r, speed, found = math.hypot(x, y, z), math.hypot(*velocity_km_s.tolist()), []
    if r < WGS84_RADIUS_KM and (r < 6000 or geodetic_height_km(x, y, z) < -1e-3):
        detail = (
            f"The start is below the ground, {r:.6g} km from the Earth's centre. Positions and semi-major axes are "
            "in km from the centre, not heights or Earth radii; the `apsides` type takes heights."
        )
        found.append(Notice("below_ground", detail))
    if r > _LOOKS_LIKE_METRES_KM:
        detail = f"The start is {r:.6g} km from the Earth. It looks like metres in a `_km` field; divide by 1000."
        found.append(Notice("implausible_distance", detail))
    elif r > _EARTHS_REACH_KM:
        detail = f"The start is {r:.6g} km away, where the Sun rules the motion. Check that it is in km, not metres."
        found.append(Notice("beyond_earth_orbit", detail))
    if speed > _LOOKS_LIKE_METRES_KM_S:
        detail = f"The speed is {speed:.6g} km/s. If that is metres a second in a `_km_s` field, divide by 1000."
        found.append(Notice("implausible_speed", detail))
    return found


def require_a_plane(position_km: Array, velocity_km_s: Array, mu: float) -> None:
    """Refuse motion along a line through the Earth's centre, which has no elements."""
    (x, y, z), (vx, vy, vz) = position_km.tolist(), velocity_km_s.tolist()
    r, h = math.hypot(x, y, z), math.hypot(y * vz - z * vy, z * vx - x * vz, x * vy - y * vx)
    if r < 1e-6 or h <= 1e-9 * r * math.hypot(vx, vy, vz) or h * h <= 1e-10 * mu * r:
        detail = (
            "The velocity is zero or lies along the position, so the orbit has no plane. Check the frame: a satellite "
            "that hangs over one place is at rest only in ITRF."
        )
        raise AsopError("rectilinear_orbit", detail, "/orbit")


def check_start(position_km: Array, velocity_km_s: Array, mu: float) -> list[Notice]:
    """Refuse a state from which nothing can be predicted, and return the lesser doubts."""
    found = doubts(position_km, velocity_km_s)
    for notice in found:
        if notice.code in ("below_ground", "implausible_distance"):
            raise AsopError(notice.code, notice.detail, "/orbit")
    require_a_plane(position_km, velocity_km_s, mu)
    return found
