"""The density of Jacchia's 1971 atmosphere, in three stages so that the first and last vectorise.

`conditions` finds the height and the exospheric temperature, `layer_logs` looks up the static model, and
`density_from` puts the gases together. The static model is a fit, made by forces.jacchia_fit: for each of three
groups of gases, ln ρ is a quintic spline in `height_variable` times a quintic in `temperature_variable`.

Jacchia's formulas have corners and switches, which would spoil high-order quadrature. Each is rounded here, as
the comments say.
"""

import functools
import math
from pathlib import Path

import numpy as np

from asop_service.forces.earth_axes import height_above_ellipsoid
from asop_service.forces.surroundings import Four, locate
from asop_service.forces.vectors import cross, dot, norm, scaled, unit
from asop_service.kernels.elementary import exp, horner
from asop_service.kernels.jit import formula
from asop_service.kernels.types import Array, Vector
from asop_service.kernels.wide import WIDTH, Wide, load, splat, total

LAYERS = 96
ORDER = 6  # coefficients of a polynomial, in height and in temperature
GASES = 3  # nitrogen, oxygen and argon together; helium; hydrogen
COLDEST_K, HOTTEST_K = 400.0, 2600.0
HEIGHT_SCALE_KM = 300.0
FIT_FILE = Path(__file__).parent / "data" / "jacchia71.txt"

_LN10 = math.log(10)
_OBLIQUITY = math.radians(23.44)
POLAR_CAP = 0.08  # rad: the bulge's cone at each pole is rounded over this distance


def _bulge_terms() -> tuple[tuple[float, ...], tuple[float, ...]]:
    """cos³(τ/2) as P(cos H) + sin H·Q(cos H), to the fifth harmonic of the hour angle H."""
    hour = np.linspace(-math.pi, math.pi, 128, endpoint=False)
    tau = hour + math.radians(-37) + math.radians(6) * np.sin(hour + math.radians(43))
    basis = np.hstack([np.vander(np.cos(hour), 6), np.sin(hour)[:, None] * np.vander(np.cos(hour), 5)])
    terms = np.linalg.lstsq(basis, np.abs(np.cos(tau / 2)) ** 3)[0].tolist()
    return tuple(terms[:6]), tuple(terms[6:])


_BULGE_EVEN, _BULGE_ODD = _bulge_terms()
_GRID = np.sin(np.linspace(0, math.pi / 2, 64)) ** 2
_POWER_1_1 = tuple(np.polyfit(_GRID, _GRID**1.1, 5).tolist())


@formula
def height_variable(height_km: float) -> float:
    """Counts layers, from 0 at the ground to LAYERS at infinity."""
    return LAYERS * height_km / (height_km + HEIGHT_SCALE_KM)


@formula
def temperature_variable(temperature_k: float) -> float:
    """Runs from about −1 to 1 over the fit's temperatures."""
    return 1.6 * (temperature_k - 800.0) / (temperature_k + 250.0)


@formula
def diurnal_factor(up: Vector, to_sun: Vector, axis: Vector) -> float:
    """The local exospheric temperature over the night's lowest. All three vectors are unit vectors."""
    sin_latitude, sin_declination = dot(up, axis), dot(to_sun, axis)
    sines = sin_latitude * sin_declination
    cosines2 = (1 - sin_latitude * sin_latitude) * (1 - sin_declination * sin_declination)
    inverse = math.sqrt((1 + POLAR_CAP**2) / (cosines2 + POLAR_CAP**2))
    cos_hour, sin_hour = (dot(up, to_sun) - sines) * inverse, dot(cross(to_sun, up), axis) * inverse
    night = horner(_POWER_1_1, (1 + sines - cosines2 * inverse) / 2)  # sin^2.2 θ
    day = horner(_POWER_1_1, (1 + sines + cosines2 * inverse) / 2)  # cos^2.2 η
    bulge = horner(_BULGE_EVEN, cos_hour) + sin_hour * horner(_BULGE_ODD, cos_hour)
    return float(1 + 0.3 * (night + (day - night) * bulge))


@formula
def helium_shift(sin_latitude: float, sin_declination: float) -> float:
    """The change in ln ρ of helium, which gathers at the winter pole."""
    declination = sin_declination * (1 + sin_declination * sin_declination / 6)
    half = max((1 - (sin_latitude if declination > 0 else -sin_latitude)) / 2, 0.0)
    return 0.65 * _LN10 / _OBLIQUITY * abs(declination) * (half * math.sqrt(half) - 0.5**1.5)


@formula
def conditions(
    x: Vector, sun: Vector, axis: Vector, weather: Four, correction: Four
) -> tuple[float, float, float, float, float]:
    """The height and temperature variables, the season, and the shifts in ln ρ of all the air and of helium.

    `weather` is the night's lowest exospheric temperature, Kp, exp(Kp) and the semiannual wave. `correction`
    adds to ln ρ a constant and a multiple of each component of the upward direction.
    """
    r = norm(x)
    up, to_sun = scaled(1 / r, x), scaled(1 / norm(sun), sun)
    height = max(height_above_ellipsoid(x, r, axis), 0.0)
    night_k, kp, exp_kp, _ = weather
    # The geomagnetic formulas for below and above 200 km are blended, and the lower fades out below 90 km.
    ratio = ((height / 200) ** 2) ** 4
    lower = ratio / ((1 + ratio) * (ratio + 0.4**8))
    heating = (28 - 14 * lower) * kp + (0.03 - 0.01 * lower) * exp_kp
    temperature = min(max(night_k * diurnal_factor(up, to_sun, axis) + heating, COLDEST_K), HOTTEST_K)
    shift = lower * _LN10 * (0.012 * kp + 1.2e-5 * exp_kp) + correction[0] + dot(correction[1:], up)
    sin_latitude, sin_declination = dot(up, axis), dot(to_sun, axis)
    signed_square = sin_latitude * horner((-0.4385, 1.2189, 0.2070), sin_latitude * sin_latitude)  # sin φ |sin φ|
    season = -sin_declination / math.sin(_OBLIQUITY) * signed_square
    helium = helium_shift(sin_latitude, sin_declination)
    return height_variable(height), temperature_variable(temperature), season, shift, helium


@formula
def _gas_log(layers: Array, at: int, fraction: float, weights: Wide) -> float:
    value = splat(0.0)
    for term in range(ORDER):
        value = value * fraction + load(layers, at + term * WIDTH)
    return float(total(value * weights))


@formula
def layer_logs(layers: Array, height: float, temperature: float, semiannual: float, season: float) -> Vector:
    """ln ρ of each group of gases, in kg/m³, with the semiannual and seasonal-latitudinal terms."""
    weights = splat(0.0)
    for power in range(ORDER):
        weights = weights * temperature + unit(power)
    weights += semiannual * unit(ORDER) + season * unit(ORDER + 1)
    layer, fraction = locate(height, LAYERS)
    at, size = int(layer) * GASES * ORDER * WIDTH, ORDER * WIDTH
    return (
        _gas_log(layers, at, fraction, weights),
        _gas_log(layers, at + size, fraction, weights),
        _gas_log(layers, at + 2 * size, fraction, weights),
    )


@formula
def density_from(logs: Vector, shift: float, helium: float) -> float:
    """In kg/m³."""
    return exp(logs[0] + shift) + exp(logs[1] + shift + helium) + exp(logs[2] + shift)


@formula
def jacchia_density(layers: Array, x: Vector, sun: Vector, axis: Vector, weather: Four, correction: Four) -> float:
    """The three stages at one point."""
    height, temperature, season, shift, helium = conditions(x, sun, axis, weather, correction)
    return density_from(layer_logs(layers, height, temperature, weather[3], season), shift, helium)


def spline_basis() -> Array:
    """Row p holds the coefficient of the p-th highest power in each of the B-splines that cover a layer."""
    degree = ORDER - 1
    return np.array(
        [
            [
                math.comb(degree, p)
                * sum((-1) ** (s - j) * math.comb(ORDER, s - j) * (degree - s) ** p for s in range(j, ORDER))
                for j in range(ORDER)
            ]
            for p in range(ORDER)
        ]
    ) / math.factorial(degree)


@functools.cache
def jacchia_layers() -> Array:
    """The fit, indexed by layer, gas, power of the height and weight."""
    control = np.loadtxt(FIT_FILE).reshape(-1, GASES, WIDTH)
    windows = np.lib.stride_tricks.sliding_window_view(control, ORDER, axis=0)
    return np.ascontiguousarray(np.einsum("pj,lgwj->lgpw", spline_basis(), windows))
