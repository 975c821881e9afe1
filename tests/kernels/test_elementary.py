import math

import numpy as np
import pytest

from asop_service.kernels import elementary

RANDOM = np.random.default_rng(1)


def test_exp_and_log_match_the_c_library():
    for x in RANDOM.uniform(-60, 60, 2000):
        assert elementary.exp(x) == pytest.approx(math.exp(x), rel=2e-14, abs=0)
        assert elementary.log(math.exp(x)) == pytest.approx(x, rel=1e-15, abs=1e-15)


def test_sincos_matches_the_c_library_in_every_quadrant():
    for angle in [0.0, math.pi / 2, -math.pi, *RANDOM.uniform(-20, 20, 2000)]:
        assert elementary.sincos(angle) == pytest.approx((math.sin(angle), math.cos(angle)), abs=4e-15)


def test_atan2_matches_the_c_library_on_and_off_the_axes():
    for y, x in [(0.0, 0.0), (0.0, -1.0), (1.0, 0.0), (-1.0, 0.0), (1.0, 1.0), *RANDOM.normal(size=(2000, 2))]:
        assert elementary.atan2(y, x) == pytest.approx(math.atan2(y, x), abs=1e-15)
