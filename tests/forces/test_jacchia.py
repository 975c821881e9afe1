import re

import numpy as np
import pytest

from asop_service.forces import jacchia, jacchia_fit
from asop_service.forces.weather_table import semiannual_wave
from tests.shared import SHARED, needs_shared

AXIS = (0.0, 0.0, 1.0)
NO_CORRECTION = (0.0, 0.0, 0.0, 0.0)


def static_density(height_km, temperature_k):
    variables = jacchia.height_variable(float(height_km)), jacchia.temperature_variable(float(temperature_k))
    return jacchia.density_from(jacchia.layer_logs(jacchia.jacchia_layers(), *variables, 0.0, 0.0), 0.0, 0.0)


def direction(latitude, longitude):
    return np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)


def density(height_km, latitude=0.0, declination=0.0, kp=0.0, semiannual=0.0, night_k=800.0):
    """At midnight, above the ellipsoid."""
    radius = 6378.137 * (1 - np.sin(latitude) ** 2 / 298.257) + height_km
    x, sun = radius * np.array(direction(latitude, np.pi)), 1.5e8 * np.array(direction(declination, 0.0))
    weather = night_k, float(kp), float(np.exp(kp)), semiannual
    return jacchia.jacchia_density(jacchia.jacchia_layers(), tuple(x), tuple(sun), AXIS, weather, NO_CORRECTION)


def printed_diurnal_factor(latitude, declination, hour):
    """Jacchia's equation, as the GEODYN report (1972) gives it in section 8.7.1.2."""
    tau = hour + np.radians(-37) + np.radians(6) * np.sin(hour + np.radians(43))
    night, day = np.sin(abs(latitude + declination) / 2) ** 2.2, np.cos((latitude - declination) / 2) ** 2.2
    return 1 + 0.3 * (night + (day - night) * abs(np.cos(tau / 2)) ** 3)


# log10 of g/cm³, from Jacchia's table as the GEODYN report reprints it
@pytest.mark.parametrize(
    ("height_km", "temperature_k", "printed"),
    [(440, 1000, -14.731), (500, 1200, -14.769), (600, 1450, -14.929), (700, 1000, -16.442), (860, 1300, -16.409)],
)
def test_static_density_matches_cells_of_the_table(height_km, temperature_k, printed):
    assert static_density(height_km, temperature_k) == pytest.approx(1000 * 10**printed, rel=0.01, abs=0)


@needs_shared
def test_static_density_matches_every_legible_cell():
    lines = (SHARED / "sources" / "geodyn_1972.txt").read_text().splitlines()[3831:3855]
    rows = np.array([[float(cell) for cell in re.split(r"\s+", line.strip())] for line in lines])
    cells, temperatures = rows[:, 1:], np.arange(1000, 1451, 50)
    # A misread digit shows as a cell that leaves the smooth curve through the rest of its row.
    legible = np.zeros(cells.shape, bool)
    for row, column in np.ndindex(cells.shape):
        others = np.delete(np.arange(10), column)
        for _ in range(2):
            curve = np.polynomial.Polynomial.fit(1 / temperatures[others], cells[row, others], 3)
            others = np.delete(others, np.abs(curve(1 / temperatures[others]) - cells[row, others]).argmax())
        legible[row, column] = abs(curve(1 / temperatures[column]) - cells[row, column]) < 0.006
    ours = np.array([[static_density(height, each) for each in temperatures] for height in rows[:, 0]])
    assert legible.sum() >= 215
    assert np.abs(ours / (1000 * 10**cells) - 1)[legible].max() < 0.02


# U.S. Standard Atmosphere 1976, whose exosphere is at 1000 K. Above 90 km it is a different model.
@pytest.mark.parametrize(
    ("height_km", "standard", "within"),
    [(0, 1.225, 0.02), (20, 8.891e-2, 0.02), (50, 1.027e-3, 0.02), (80, 1.846e-5, 0.02), (120, 2.222e-8, 0.15)],
)
def test_low_air_is_near_the_standard_atmosphere(height_km, standard, within):
    assert static_density(height_km, 1000) == pytest.approx(standard, rel=within, abs=0)


@pytest.mark.parametrize("temperature_k", [450, 700, 1100, 1700, 2500])
def test_fit_follows_the_diffusion_model(temperature_k):
    heights = np.geomspace(90, 2500, 200)
    model = np.exp(jacchia_fit.static_logs(heights, temperature_k)).sum(axis=0)
    assert [static_density(each, temperature_k) for each in heights] == pytest.approx(model, rel=0.007, abs=0)


def test_bundled_fit_is_what_the_generator_makes():
    assert np.loadtxt(jacchia.FIT_FILE).ravel() == pytest.approx(jacchia_fit.fit().ravel(), abs=2e-6)


@pytest.mark.parametrize(("night_k", "kp"), [(550.0, 0), (900.0, 3), (1400.0, 9)])
def test_density_falls_all_the_way_up(night_k, kp):
    logs = np.log([density(each, 0.9, -0.4, kp, 0.4, night_k) for each in np.geomspace(0.1, 4e5, 1500)])
    assert (np.diff(logs) < 0).all()


@pytest.mark.parametrize("about_km", [90, 100, 125, 200, 500])
def test_curvature_in_height_has_no_jump(about_km):
    """Where Jacchia changes formula. The curvature's change over a step shrinks with the step, as a jump would not."""

    def greatest_change(step):
        logs = np.log([density(each, 0.9, -0.4, 7, 0.4) for each in np.arange(about_km - 8, about_km + 8, step)])
        return np.abs(np.diff(logs, 3)).max() / step**2

    assert greatest_change(0.1) < 0.3 * greatest_change(0.4)


def test_diurnal_factor_follows_the_printed_formula():
    random = np.random.default_rng(1)
    for latitude, declination, hour in random.uniform(-1, 1, (500, 3)) * [np.pi / 2, 0.41, np.pi]:
        factor = jacchia.diurnal_factor(direction(latitude, hour), direction(declination, 0.0), AXIS)
        within = 0.003 if abs(latitude) < 1 else 0.008  # the poles are rounded
        assert factor == pytest.approx(printed_diurnal_factor(latitude, declination, hour), abs=within)


def test_geomagnetic_heating_above_and_below_200_km():
    quiet_k = 800 * printed_diurnal_factor(0, 0, np.pi)
    assert density(450, kp=6) == pytest.approx(static_density(450, quiet_k + 28 * 6 + 0.03 * np.e**6), rel=0.01, abs=0)
    low = static_density(130, quiet_k + 14 * 6 + 0.02 * np.e**6) * 10 ** (0.012 * 6 + 1.2e-5 * np.e**6)
    assert density(130, kp=6) == pytest.approx(low, rel=0.015, abs=0)


def test_semiannual_term_peaks_in_october_and_is_least_in_july():
    wave = semiannual_wave(58119.0 + np.arange(365))  # 2018
    assert 273 <= wave.argmax() < 304
    assert 181 <= wave.argmin() < 212
    assert np.ptp(wave) == pytest.approx(1, abs=0.01)
    amplitude = (5.876e-7 * 500**2.331 + 0.06328) * np.exp(-2.868e-3 * 500)
    assert np.log10(density(500, semiannual=1.0) / density(500)) == pytest.approx(amplitude, abs=1e-3)


def test_winter_is_denser_in_the_lower_thermosphere():
    winter, summer = (density(110, np.radians(60), np.radians(each)) for each in (-23.44, 23.44))
    printed = 2 * 0.014 * 20 * np.exp(-0.0013 * 20**2) * 0.75
    assert np.log10(winter / summer) == pytest.approx(printed, abs=0.015)


@pytest.mark.parametrize("latitude", [-1.5, -0.5, 0.0, 1.0])
@pytest.mark.parametrize("declination_deg", [-23.44, 10])
def test_helium_gathers_at_the_winter_pole(latitude, declination_deg):
    sines = np.sin(np.pi / 4 - latitude / 2 * np.sign(declination_deg)) ** 3 - np.sin(np.pi / 4) ** 3
    shift = jacchia.helium_shift(np.sin(latitude), np.sin(np.radians(declination_deg))) / np.log(10)
    assert shift == pytest.approx(0.65 * abs(declination_deg) / 23.44 * sines, abs=0.002)
