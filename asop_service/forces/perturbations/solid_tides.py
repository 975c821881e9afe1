"""The tides that the Sun and Moon raise in the solid Earth.

The first force is the tide of degree 2 with one Love number and no lag. The second is all that the IERS Conventions
(2010) add to it in §6.1, §6.2 and §6.4, which is a few per cent of it.
"""

import functools
import math

import erfa
import numpy as np

from asop_service.earth.constants import DAY_S, MJD_ZERO, MU_KM3_S2, RADIUS_KM
from asop_service.earth.orientation import orientation_at
from asop_service.earth.sun_moon import sun_and_moon_km, tt_date
from asop_service.earth.tidal_arguments import MAS_RAD, mean_pole_rad, pole_departure_arcsec
from asop_service.earth.tidal_waves import Phasors, bundled_waves, sum_of_waves
from asop_service.earth.time import Instant
from asop_service.forces.declaration import Force, Parameter, Point
from asop_service.forces.earth_axes import spin_axis
from asop_service.forces.field_sets import field_set, legendre, tide_acceleration, tide_table
from asop_service.forces.gravity_field import coefficients
from asop_service.forces.inputs import CELESTIAL, ROUGH
from asop_service.forces.settings import ForceSettings, GravitySettings
from asop_service.forces.third_body import MOON_MU_KM3_S2, SUN_MU_KM3_S2
from asop_service.forces.vectors import dot, plus, scaled
from asop_service.kernels.jit import formula
from asop_service.kernels.types import Array, Vector

LOVE_NUMBER = 0.30
PERMANENT_C20 = 4.4228e-8 * -0.31460  # A₀H₀ of eq. 6.14: the permanent tide's own potential, as a coefficient

# Table 6.3, for an anelastic Earth. Degree 4 is raised by the tide of degree 2.
_TERMS = {
    (2, 0): 0.30190 - LOVE_NUMBER,
    (2, 1): 0.29830 - 0.00144j - LOVE_NUMBER,
    (2, 2): 0.30102 - 0.00130j - LOVE_NUMBER,
    (3, 0): 0.093,
    (3, 1): 0.093,
    (3, 2): 0.093,
    (3, 3): 0.094,
    (4, 0): -0.00089,
    (4, 1): -0.00080,
    (4, 2): -0.00057,
}
_DEGREES, _ORDERS = np.array(list(_TERMS)).T
_POLE_TIDE = -1.333e-9 * (1 + 0.0115j)  # K21 over m₁ − im₂, in arcseconds (§6.4)


@formula
def _tide(x: Vector, body: Vector, mu: float) -> Vector:
    """The gradient of μ R⁵ P2(cos ψ)/(d³r³), where ψ is the angle from a body at distance d."""
    r2, d2, along = dot(x, x), dot(body, body), dot(x, body)
    inverse2 = 1 / (r2 * d2)
    strength = 1.5 * mu * RADIUS_KM**5 * inverse2 * inverse2 * math.sqrt(inverse2)
    return plus(scaled(strength * d2 * (1 - 5 * along * along * inverse2), x), 2 * strength * along, body)


@formula
def solid_tides(x: Vector, sun: Vector, moon: Vector, love_number: float) -> Vector:
    """The degree-2 tides with their permanent part: eq. 6.6, summed over the orders."""
    return plus(_tide(x, sun, love_number * SUN_MU_KM3_S2), 1.0, _tide(x, moon, love_number * MOON_MU_KM3_S2))


@formula
def _acceleration(at: Point, values: Array, table: Array) -> Vector:
    return solid_tides(at.x, at.sun, at.moon, values[0])


@formula
def _less_permanent(at: Point, values: Array, table: Array) -> Vector:
    """A zero-tide field holds the permanent part already (eq. 6.13). It is the tide of a body over the pole."""
    return _tide(at.x, spin_axis(at.pole), -values[0] * PERMANENT_C20 * math.sqrt(5) * MU_KM3_S2 / RADIUS_KM**3)


def _love_number(settings: ForceSettings) -> float:
    return LOVE_NUMBER if (given := settings.get("love_number")) is None else float(given)


def _is_iers(settings: ForceSettings) -> bool:
    return settings.solid_tides and settings.get("solid_tide_model") == "iers2010"


def _raised(tai_mjd: Array) -> Phasors:
    """Eq. 6.6 and 6.7 without the Love numbers, for each of the terms."""
    angle = erfa.era00(MJD_ZERO, tai_mjd + orientation_at(tai_mjd).ut1_minus_tai_s / DAY_S)
    axes, n = erfa.rz(angle, erfa.c2i00b(*tt_date(tai_mjd))), np.where(_DEGREES == 4, 2, _DEGREES)
    total = np.zeros((len(tai_mjd), len(_TERMS)), complex)
    for body, mu in zip(sun_and_moon_km(tai_mjd), (SUN_MU_KM3_S2, MOON_MU_KM3_S2), strict=True):
        longitude, latitude, distance = erfa.p2s(erfa.rxp(axes, body))
        harmonics = legendre(3, np.sin(latitude))[:, n, _ORDERS] * np.exp(-1j * np.outer(longitude, _ORDERS))
        total += mu / MU_KM3_S2 * (RADIUS_KM / distance[:, None]) ** (n + 1) * harmonics / (2 * n + 1)
    return total


def _figure_change(tai_mjd: Array, bundled: GravitySettings | None) -> Phasors:
    """What the pole adds to K21: its tide, and for a bundled field the drift of the Earth's figure since it was made.

    The figure follows the mean pole (eq. 6.5), and the tide is then of the departure from that.
    """
    if bundled is None:
        m1, m2 = pole_departure_arcsec(tai_mjd)
        return _POLE_TIDE * (m1 - 1j * m2)
    (x, y), pole, own = mean_pole_rad(tai_mjd), orientation_at(tai_mjd), coefficients(bundled)[2]
    departure_arcsec = (pole.pole_x_rad - x + 1j * (pole.pole_y_rad - y)) / (1000 * MAS_RAD)
    figure = math.sqrt(3) * own[0] * (x + 1j * y) - own[2] * (x - 1j * y)
    return _POLE_TIDE * departure_arcsec + figure - own[1]


def _changes(bundled: GravitySettings | None, tai_mjd: Array) -> Phasors:
    """Weights whose real parts are each term's ΔC, then its ΔS, and last the pole's ΔC21 and ΔS21."""
    change = _raised(tai_mjd) * np.array(list(_TERMS.values()))
    for order, factor in enumerate((1, -1j, 1)):  # eq. 6.8: the Love numbers' dependence on frequency
        multipliers, amplitudes = bundled_waves(f"k2{order}")
        parts = 1e-12 * amplitudes @ np.array([[1], [1j]])[: amplitudes.shape[1]]
        change[:, order] += factor * sum_of_waves(multipliers, parts, tai_mjd)[:, 0]
    figure = _figure_change(tai_mjd, bundled)
    return np.column_stack([change, 1j * change[:, _ORDERS > 0], figure, 1j * figure])


@functools.cache
def _fields() -> tuple[Array, Array]:
    """The fields that those weights go with, and their species."""
    terms = [(*term, 1) for term in _TERMS] + [(n, m, -1j) for n, m in _TERMS if m] + [(2, 1, 1), (2, 1, -1j)]
    fields = np.zeros((len(terms), 5, 5), complex)
    for field, (n, m, value) in zip(fields, terms, strict=True):
        field[n, m] = value
    return field_set(fields), np.concatenate([_ORDERS, _ORDERS[_ORDERS > 0], [0.0, 0.0]])


def _table(settings: ForceSettings, epoch: Instant, first_s: float, last_s: float) -> Array:
    follows_pole = settings.gravity.coefficients is None and settings.gravity.degree >= 2 and settings.gravity.order > 0
    bundled = GravitySettings(2, 2, model=settings.gravity.model) if follows_pole else None
    return tide_table(*_fields(), functools.partial(_changes, bundled), epoch, first_s, last_s)


def _size(settings: ForceSettings, nearest_km: float, farthest_km: float) -> float:
    return 9e-10 * (RADIUS_KM / nearest_km) ** 4


_LOVE = Parameter("love_number", "love_number", "love_number", 0.3, needs="solid_tides", default=LOVE_NUMBER)

FORCES = (
    Force(
        "solid_tides",
        CELESTIAL,
        _acceleration,
        settings=("solid_tides", "love_number"),
        size=_size,
        values=lambda settings: (_love_number(settings),),
        acts=lambda settings: settings.solid_tides,
        parameters=lambda settings: (_LOVE,),
        reads_bodies=True,
        recommended_below_km=8000,
    ),
    Force(
        "solid_tide_corrections",
        ROUGH,
        tide_acceleration,
        settings=("solid_tide_model",),
        size=lambda *given: 0.2 * _size(*given),
        acts=_is_iers,
        table=_table,
        harmonic=lambda settings: 5,
    ),
    Force(
        "permanent_tide",
        CELESTIAL,
        _less_permanent,
        settings=(),
        size=lambda *given: 0.4 * _size(*given),
        values=lambda settings: (_love_number(settings) + _is_iers(settings) * _TERMS[2, 0].real,),
        acts=lambda settings: settings.solid_tides and settings.gravity.tide_system == "zero_tide",
    ),
)
