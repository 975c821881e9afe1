import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import asop_service as asop

MU, RADIUS, J2 = 398600.4415, 6378.1363, 1.0826261738522e-3  # EGM2008
OBLATE = {"gravity": {"degree": 2, "order": 0}, "earth_orientation": "uniform"}
BODY = {"ballistic_coefficient_m2_kg": 0.01, "mass_kg": 100, "radiation_area_m2": 2}
ISS = {
    "type": "tle",
    "line1": "1 25544U 98067A   08264.51782528 -.00002182  00000-0 -11606-4 0  2927",
    "line2": "2 25544  51.6416 247.4627 0006703 130.5360 325.0288 15.72125391563537",
}


def orbit(a, e, i, anomaly=22.0, kind="mean_keplerian", **more):
    angles = {"inclination_deg": i, "raan_deg": 20, "argument_of_perigee_deg": 18, "mean_anomaly_deg": anomaly}
    about = {"type": kind, "epoch": "2024-03-01T00:00:00Z", "frame": "TEME"}
    return about | {"semi_major_axis_km": a, "eccentricity": e} | angles | more


def predict(start, **request):
    return asop.propagate({"orbit": start, "include": ["keplerian", "mean_keplerian"]} | request)


def position_km(elements):
    """Where the elements put a satellite, if taken as osculating."""
    return np.array(asop.convert({"orbit": elements | {"type": "keplerian"}, "to": "cartesian"}).orbit.position_km)


def row(columns, index):
    return orbit(0, 0, 0) | {name: float(column[index]) for name, column in columns}


@pytest.mark.parametrize(("a", "e", "i"), [(7000, 0.001, 98), (8000, 0.15, 140), (26560, 0.74, 63.4)])
def test_the_short_period_term_in_the_axis_is_kozais(a, e, i):
    # Kozai (1959), The motion of a close earth satellite: first order in J2.
    result = predict(orbit(a, e, i), forces=OBLATE, stop={"revolutions": 3}, step={"revolutions": 0.02})
    mean, sin2 = result.mean_keplerian, math.sin(math.radians(i)) ** 2
    cubed = (a / np.linalg.norm(result.position_km, axis=1)) ** 3
    latitude = np.radians(result.keplerian.argument_of_perigee_deg + result.keplerian.true_anomaly_deg)
    shape = (1 - 1.5 * sin2) * (cubed - (1 - e * e) ** -1.5) + 1.5 * sin2 * cubed * np.cos(2 * latitude)
    kozai_km = J2 * RADIUS**2 / a * shape
    second_order_km = 5e-3 * np.abs(kozai_km).max()
    assert result.keplerian.semi_major_axis_km - mean.semi_major_axis_km == pytest.approx(kozai_km, abs=second_order_km)
    assert np.ptp(mean.semi_major_axis_km) < second_order_km


@pytest.mark.parametrize(("a", "e", "i"), [(7200, 0.05, 30), (7200, 0.05, 98), (24400, 0.7, 170)])
def test_the_secular_rates_are_brouwers(a, e, i):
    result = predict(orbit(a, e, i), forces=OBLATE, stop={"days": 10}, step={"seconds": 1000})
    n, cosine = math.sqrt(MU / a**3), math.cos(math.radians(i))
    unit = 0.75 * n * J2 * (RADIUS / (a * (1 - e * e))) ** 2
    for name, rate in {
        "raan_deg": -2 * unit * cosine,
        "argument_of_perigee_deg": unit * (5 * cosine**2 - 1),
        "mean_anomaly_deg": n + unit * math.sqrt(1 - e * e) * (3 * cosine**2 - 1),
    }.items():
        angle = np.unwrap(np.radians(getattr(result.mean_keplerian, name)))
        assert np.polyfit(result.elapsed_s, angle, 1)[0] == pytest.approx(rate, abs=0.015 * unit), name


def test_the_definition_holds_by_plain_integration():
    def motion(t, y):
        r = np.linalg.norm(y[:3])
        oblate = 1.5 * J2 * (RADIUS / r) ** 2 * (np.array([1, 1, 3]) - 5 * (y[2] / r) ** 2)
        return [*y[3:], *(-MU * y[:3] / r**3 * (1 + oblate))]

    start = asop.convert({"orbit": orbit(7500, 0.1, 50), "to": "cartesian", "forces": OBLATE}).orbit
    half_s, (nodes, weights) = math.pi * math.sqrt(7500**3 / MU), np.polynomial.legendre.leggauss(60)
    ways = [
        solve_ivp(
            motion, (0, way * half_s), start.position_km + start.velocity_km_s, "DOP853", times, rtol=1e-13, atol=1e-13
        ).y
        for way, times in ((-1, half_s * nodes[29::-1]), (1, half_s * nodes[30:]))
    ]
    r, v = np.split(np.concatenate([ways[0].T[::-1], ways[1].T]), 2, axis=1)
    radius, h = np.linalg.norm(r, axis=1), np.cross(r, v)
    a, tilt = 1 / (2 / radius - (v * v).sum(axis=1) / MU), np.arccos(h[:, 2] / np.linalg.norm(h, axis=1))
    node, eccentric = np.arctan2(h[:, 0], -h[:, 1]), 1 - radius / a + 1j * (r * v).sum(axis=1) / np.sqrt(MU * a)
    e, anomaly = np.abs(eccentric), np.angle(eccentric)
    true = 2 * np.arctan(np.sqrt((1 + e) / (1 - e)) * np.tan(anomaly / 2))
    perigee = node + np.arctan2(r[:, 2] / np.sin(tilt), r[:, 0] * np.cos(node) + r[:, 1] * np.sin(node)) - true
    shape, plane = (weights @ x / 2 for x in (e * np.exp(1j * perigee), np.tan(tilt / 2) * np.exp(1j * node)))
    assert weights @ a / 2 == pytest.approx(7500, abs=1e-5)
    assert shape == pytest.approx(0.1 * np.exp(1j * math.radians(38)), abs=1e-9)
    assert plane == pytest.approx(math.tan(math.radians(25)) * np.exp(1j * math.radians(20)), abs=1e-9)
    longitude = weights @ np.unwrap(perigee + anomaly - e * np.sin(anomaly)) / 2
    assert math.remainder(longitude - math.radians(60), math.tau) == pytest.approx(0, abs=1e-9)


def test_drag_lowers_the_mean_axis_at_the_textbook_rate():
    air = {"model": "exponential", "density_kg_m3": 1e-11, "height_km": 400, "scale_height_km": 1e9}
    forces = {"atmosphere": air | {"rotation_rate_rad_s": 0}}
    request = {"forces": forces, "spacecraft": {"ballistic_coefficient_m2_kg": 0.01}, "stop": {"days": 1}}
    axis_km = predict(orbit(6778, 0, 51), **request).mean_keplerian.semi_major_axis_km
    assert axis_km[1] - axis_km[0] == pytest.approx(-1e-11 * 0.01 * 1000 * math.sqrt(MU * 6778) * 86400, rel=1e-3)


@pytest.mark.parametrize(
    "elements",
    [
        (6778, 0.001, 51),
        (7078.137, 0, 98),
        (7000, 0, 0),
        (7000, 0, 180),
        (7000, 0.01, 90),
        (26560, 0.74, 63.4, 0),
        (42164, 0, 0),
        (24400, 0.73, 7, 1),
        (140000, 0.95, 30, 0),
    ],
)
def test_a_round_trip_is_good_to_millimetres(elements):
    given = orbit(*elements)
    state = asop.convert({"orbit": given, "to": "cartesian", "frame": "ITRF", "spacecraft": BODY}).orbit
    back = asop.convert({"orbit": state, "to": "mean_keplerian", "frame": "TEME", "spacecraft": BODY}).orbit
    assert np.linalg.norm(position_km(back.model_dump()) - position_km(given)) < 1e-5
    first = predict(given, spacecraft=BODY, stop={"seconds": 0}).mean_keplerian
    assert np.linalg.norm(position_km(row(first, 0)) - position_km(given)) < 1e-5


def test_a_row_does_not_depend_on_the_method_the_span_or_the_other_rows():
    start = orbit(7000, 0.02, 70, kind="keplerian")
    many = predict(start, stop={"days": 30}, step={"seconds": 100}, tolerance_m=0.05, forces=OBLATE).mean_keplerian
    for request, index in (
        ({"at": {"seconds": [2e6]}}, 0),
        ({"at": {"seconds": [2.5e6, -9000, 2e6, 5]}, "method": "numerical"}, 2),
        ({"stop": {"seconds": 2e6}, "frame": "TEME"}, 1),
    ):
        few = predict(start, tolerance_m=0.05, forces=OBLATE, **request).mean_keplerian
        assert np.linalg.norm(position_km(row(few, index)) - position_km(row(many, 20_000))) < 2e-4


@pytest.mark.parametrize("burn_s", [0, 3000, -3000])
def test_the_elements_step_at_a_burn_and_nowhere_else(burn_s):
    times = burn_s + np.array([-2000, -1, 0, 1, 2000])
    burns = [{"seconds": burn_s, "delta_v_m_s": [0, 5, 0]}]
    result = predict(orbit(7000, 0, 0), forces=OBLATE, maneuvers=burns, at={"seconds": times.tolist()})
    rise_km = 2 * 0.005 * math.sqrt(7000**3 / MU)  # Gauss's equation
    after = np.array([0, 0, burn_s != 0, 1, 1]) - (burn_s < 0)
    assert result.mean_keplerian.semi_major_axis_km == pytest.approx(7000 + rise_km * after, abs=0.01 * rise_km)


def test_an_element_set_has_them_too():
    mean = predict(ISS, frame="TEME", stop={"days": 0.5}, step={"seconds": 600}).mean_keplerian
    assert mean.inclination_deg == pytest.approx(51.6416, abs=1e-3)
    assert np.ptp(mean.semi_major_axis_km) < 0.05
    assert mean.raan_deg[0] == pytest.approx(247.4627, abs=1e-3)


def test_without_the_tesserals_periodic_terms_the_ends_match_the_middle():
    forces = {"gravity": {"degree": 8, "tesserals": "mean_energy"}}
    ends, middle = (
        predict(orbit(7000, 0.001, 30), forces=forces, at={"seconds": times}).mean_keplerian.semi_major_axis_km[:2]
        for times in ([0, 40_000], [0, 40_000, -9000, 86_400])
    )
    assert ends == pytest.approx(middle, abs=5e-4)


@pytest.mark.parametrize(
    "changes",
    [
        {"spacecraft": {"ballistic_coefficient_m2_kg": 0.01}},
        {"method": "numerical", "maneuvers": [{"seconds": 4000, "delta_v_m_s": [0, 4000, 0]}]},
    ],
)
def test_rows_with_no_whole_revolution_are_osculating_and_say_so(changes):
    result = predict(orbit(6530, 0, 30, kind="keplerian"), stop={"days": 2}, step={"seconds": 300}, **changes)
    same = result.mean_keplerian.semi_major_axis_km == result.keplerian.semi_major_axis_km
    assert same[-1] and not same[:10].any()
    assert f"{same.sum()} of the rows" in next(
        each.detail for each in result.warnings if each.code == "no_mean_elements"
    )
    assert b"null" not in result.to_json()


@pytest.mark.parametrize(
    ("request_", "code"),
    [
        ({"orbit": orbit(-9000, 2, 30, kind="keplerian"), "to": "mean_keplerian"}, "no_mean_elements"),
        ({"orbit": orbit(7000, 0.1, 30, 180), "to": "cartesian"}, "no_mean_elements"),
        ({"orbit": orbit(7000, 0, 30, epoch=None), "to": "cartesian"}, "missing_field"),
        ({"orbit": orbit(7000, 1.5, 30), "to": "cartesian"}, "invalid_value"),
        ({"orbit": orbit(7000, 0, 30, frame="ITRF"), "to": "cartesian"}, "elements_in_rotating_frame"),
        ({"orbit": orbit(7000, 0, 30, kind="keplerian"), "to": "cartesian", "forces": OBLATE}, "conflicting_fields"),
    ],
)
def test_refusals(post, request_, code):
    assert post("/v1/convert", request_, 422)["code"] == code
