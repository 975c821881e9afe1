"""Makes the fit that forces.jacchia reads: `python -m asop_service.forces.jacchia_fit`.

The source is the static diffusion model of Jacchia (1971), SAO Special Report 332, integrated here from its
temperature profile. It begins at 90 km; below is the U.S. Standard Atmosphere 1976. Heights are in km.
"""

import math

import numpy as np

from asop_service.forces import jacchia
from asop_service.kernels.types import Array

GAS_CONSTANT, AVOGADRO = 8.31432, 6.02257e23
MOLAR_MASS = {"N2": 28.0134, "O2": 31.9988, "O": 15.9994, "Ar": 39.948, "He": 4.0026, "H": 1.00797}  # g/mol

_MIXED_MASS = (28.82678, -7.40066e-2, -1.19407e-2, 4.51103e-4, -8.21895e-6, 1.07561e-5, -6.97444e-7)
_STANDARD_KM = (0, 11, 20, 32, 47, 51, 71, 84.852)  # geopotential
_STANDARD_K = (288.15, 216.65, 216.65, 228.65, 270.65, 270.65, 214.65, 186.946)
_EARTH_KM = 6356.766
_THINNING_KM = 10_000.0
_HEIGHTS = np.concatenate([np.linspace(0, 100, 2001)[:-1], np.geomspace(100, 1e6, 8000)])


def temperature_k(z: Array, exospheric_k: float) -> Array:
    """Jacchia's profile, from 90 km up."""
    inflection = 371.6678 + 0.0518806 * exospheric_k - 294.3505 * math.exp(-0.00216222 * exospheric_k)
    rise, span = inflection - 183, 2 * (exospheric_k - inflection) / math.pi
    low, high = np.clip(z - 125, -35, 0) / 35, np.maximum(z - 125, 0)
    above = span * np.arctan(1.9 * rise / 35 * high / span * (1 + 4.5e-6 * high**2.5))
    return inflection + rise * (1.9 * low - 1.7 * low**3 - 0.8 * low**4) + above


def _barometric(mass: Array | float, temperature: Array, base_km: float) -> Array:
    """The change in ln p from the base height to each of _HEIGHTS."""
    rate = mass * 9.80665 / (1 + _HEIGHTS / _EARTH_KM) ** 2 / (GAS_CONSTANT * temperature)
    drop = np.concatenate([[0], np.cumsum(np.diff(_HEIGHTS) * (rate[1:] + rate[:-1]) / 2)])
    return np.interp(base_km, _HEIGHTS, drop) - drop


def _mixed_air(temperature: Array) -> tuple[Array, float]:
    """ln ρ of unseparated air, which holds up to 100 km, and its molar mass there."""
    standard = np.interp(_HEIGHTS / (1 + _HEIGHTS / _EARTH_KM), _STANDARD_KM, _STANDARD_K)
    lower = math.log(1.225 * 288.15) + _barometric(28.9644, standard, 0) - np.log(standard)
    mass = np.polyval(_MIXED_MASS[::-1], np.clip(_HEIGHTS - 90, 0, 10))
    upper = math.log(3.46e-6 * 183 / _MIXED_MASS[0]) + _barometric(mass, temperature, 90) + np.log(mass / temperature)
    lower += np.interp(90, _HEIGHTS, upper - lower) * np.clip((_HEIGHTS - 80) / 10, 0, 1)  # they differ by 1%
    return np.where(_HEIGHTS < 90, lower, upper), float(mass[-1])


def static_logs(heights_km: Array, exospheric_k: float) -> Array:
    """ln ρ in kg/m³, a row each for the heavy gases, helium and hydrogen.

    Hydrogen, which Jacchia starts at 500 km, is carried on down. Far above his 2,500 km, where the model would
    level off, the air thins as the cube of height.
    """
    temperature = temperature_k(_HEIGHTS, exospheric_k)
    mixed, mass = _mixed_air(temperature)

    def diffusing(gas: str, moles_m3: float, base_km: float = 100.0, thermal: float = 0.0) -> Array:
        cooling = np.log(np.interp(base_km, _HEIGHTS, temperature) / temperature) * (1 + thermal)
        return (
            math.log(moles_m3 * MOLAR_MASS[gas] / 1000) + cooling + _barometric(MOLAR_MASS[gas], temperature, base_km)
        )

    moles = 1000 * math.exp(np.interp(100, _HEIGHTS, mixed)) / mass
    whole = moles * mass / 28.96  # before any oxygen is split
    shares = {"N2": 0.7811 * whole, "Ar": 0.0093432 * whole, "O2": 1.20955 * whole - moles, "O": 2 * (moles - whole)}
    heavy = np.logaddexp.reduce([diffusing(gas, amount) for gas, amount in shares.items()])
    x = math.log10(np.interp(500, _HEIGHTS, temperature))
    logs = (
        np.where(_HEIGHTS < 100, mixed, heavy),
        diffusing("He", 6.1471e-6 * whole, thermal=-0.38),
        diffusing("H", 1e6 * 10 ** (73.13 - 39.4 * x + 5.5 * x * x) / AVOGADRO, base_km=500.0),
    )
    thinning = 0.75 * np.log1p((heights_km / _THINNING_KM) ** 4)
    return np.array([np.interp(heights_km, _HEIGHTS, each) for each in logs]) - thinning


def _amplitudes(z: Array) -> Array:
    """Of the semiannual and seasonal-latitudinal terms in ln ρ. The first fades out below 90 km."""
    semiannual = (5.876e-7 * z**2.331 + 0.06328) * np.exp(-2.868e-3 * z) * -np.expm1(-((z / 70) ** 6))
    above = np.maximum(z - 90, 0)
    return math.log(10) * np.column_stack([semiannual, 0.014 * above * np.exp(-0.0013 * above**2)])


def fit() -> Array:
    """The control points of the spline in height, by gas and weight."""
    counted = np.arange(0, jacchia.LAYERS, 1 / 16)
    heights = jacchia.HEIGHT_SCALE_KM * counted / (jacchia.LAYERS - counted)
    temperatures = 1 / np.interp(
        np.cos(np.linspace(0, np.pi, 24)), (-1, 1), (1 / jacchia.HOTTEST_K, 1 / jacchia.COLDEST_K)
    )
    logs = np.array([static_logs(heights, each).T.ravel() for each in temperatures])
    variable = [jacchia.temperature_variable(each) for each in temperatures]
    powers = np.polyfit(variable, logs, jacchia.ORDER - 1).T.reshape(len(heights), jacchia.GASES, jacchia.ORDER)
    wanted = np.concatenate([powers, np.repeat(_amplitudes(heights)[:, None], jacchia.GASES, axis=1)], axis=2)
    design = np.zeros((len(heights), jacchia.LAYERS + jacchia.ORDER - 1))
    columns = counted.astype(int)[:, None] + np.arange(jacchia.ORDER)
    np.put_along_axis(design, columns, np.vander(counted % 1, jacchia.ORDER) @ jacchia.spline_basis(), axis=1)
    return np.linalg.lstsq(design, wanted.reshape(len(heights), -1))[0].reshape(-1, *wanted.shape[1:])


if __name__ == "__main__":
    header = "Made by asop_service.forces.jacchia_fit. Three lines, one for each group of gases, to a control point."
    np.savetxt(jacchia.FIT_FILE, fit().reshape(-1, jacchia.ORDER + 2), fmt="%.6f", header=header)
