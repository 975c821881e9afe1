import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from asop_service.orbits.anomalies import mean_from_true, true_from_mean


def test_vallados_ellipse_and_hyperbola():
    # Fundamentals of Astrodynamics and Applications, examples 2-1 and 2-3: M = 235.4°.
    true = true_from_mean(math.radians(235.4), 0.4)
    eccentric = math.atan2(math.sqrt(1 - 0.4**2) * math.sin(true), 0.4 + math.cos(true))
    assert math.degrees(eccentric) % 360 == pytest.approx(220.512074767522, abs=1e-9)
    true = true_from_mean(math.radians(235.4), 2.4)
    assert math.acosh((2.4 + math.cos(true)) / (1 + 2.4 * math.cos(true))) == pytest.approx(1.601376144, abs=1e-8)


@pytest.mark.parametrize("e", [1 - 1e-12, 1 + 1e-12])
def test_near_a_parabola_the_mean_anomaly_follows_barkers_equation(e):
    tangent = math.tan(1.5)
    assert mean_from_true(3.0, e) / (math.sqrt(2) * abs(1 - e) ** 1.5) == pytest.approx(tangent + tangent**3 / 3, 1e-8)


@given(st.floats(0, 0.99) | st.floats(0.985, 1.015).filter(lambda e: e != 1) | st.floats(1.01, 1e4), st.floats(-1, 1))
def test_the_two_directions_are_inverse(e, share):
    true = share * 0.9999 * (math.pi if e < 1 else math.acos(-1 / e))
    assert true_from_mean(mean_from_true(true, e), e) == pytest.approx(true, abs=1e-11)
