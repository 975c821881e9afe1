"""Extreme numbers in a request for a fit or for passes give a finite result or a named error."""

import copy
import json
import random

import pytest

import asop_service as asop
from asop_service.schema.tracking_examples import FIT, PASSES, REDU
from tests.tracking import FORCES, ORBIT

EXTREMES = [0, -1, 1e-9, 1e-3, 1, 89.9999, 90, -90, 180, 3599, 1e5, 1.9e6, -1e7, 1e9]
FIXES, RADAR = FIT.values()
ERRORS = {"range_bias_m": 1, "time_bias_s": 0.001, "angle_bias_deg": [0.001, 0.001]}
EVERY_KIND = ["position", "altimeter", "range", "range_rate", "ra_dec", "xy_angles", "direction_cosines"]
WEATHER = {"pressure_hpa": 1000, "humidity_percent": 50, "sigma_time_s": 0.001, "sigma_deg": 0.02}
REQUESTS = {
    "fixes": (asop.fit, FIXES | {"observations": FIXES["observations"][:3]}),
    "radar": (asop.fit, RADAR | {"observations": RADAR["observations"][:6], "stations": [REDU | ERRORS]}),
    "angles": (asop.fit, RADAR | {"observations": [x | WEATHER for x in RADAR["observations"][1:8:2]]}),
    "guess": (asop.fit, FIXES | {"orbit": ORBIT, "observations": FIXES["observations"][:3]}),
    "passes": (
        asop.passes,
        next(iter(PASSES.values()))
        | {"stations": [REDU | ERRORS], "stop": {"seconds": 40_000}, "step_s": None}
        | {"simulate": {"types": EVERY_KIND, "sigmas": {"range_m": 1, "angle_deg": 1, "position_m": 1}}},
    ),
}


def numbers_in(value):
    for key, each in value.items() if isinstance(value, dict) else enumerate(value):
        if isinstance(each, dict | list):
            yield from numbers_in(each)
        elif isinstance(each, int | float) and key != "seconds":
            yield value, key


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", REQUESTS)
def test_an_extreme_number_gives_a_finite_result_or_a_named_error(name, count=12):
    (job, original), rng, answered = REQUESTS[name], random.Random(name), 0
    for _ in range(count):
        request = copy.deepcopy(original)
        holder, key = rng.choice(list(numbers_in(request)))
        holder[key] = rng.choice(EXTREMES)
        try:
            text = job(request | {"forces": FORCES}).to_json()
        except asop.AsopError as error:
            assert error.code and error.pointer
        else:
            assert b"null" not in text and json.loads(text)["model"]
            answered += 1
    assert answered
