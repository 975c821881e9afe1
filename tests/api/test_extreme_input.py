"""Requests with extreme values in random fields get a finite result or a problem, and nothing else."""

import copy
import random

import pytest

from asop_service import convert
from asop_service.schema import examples

EXTREMES = [
    0,
    -0.0,
    1,
    -1,
    1e-300,
    1e-15,
    1e-6,
    0.5,
    1 - 1e-16,
    2,
    90,
    180,
    999,
    7000,
    1e6,
    1e9,
    -1e9,
    1e15,
    1e30,
    1e300,
]
WRONG_KINDS = [None, "", "x", True, [], {}]
TYPES = ["cartesian", "keplerian", "apsides", "equinoctial", "poincare_similar"]
AIRS = [
    {"model": "jacchia71", "f107_sfu": 150, "kp": 3, "rotation_rate_rad_s": 7e-5},
    {"model": "exponential", "density_kg_m3": 1e-11, "height_km": 320, "scale_height_km": 50},
]


def leaves(node):
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        yield from leaves(value) if isinstance(value, dict | list) else [(node, key)]


def mutated(request, chance):
    request = copy.deepcopy(request)
    for node, key in chance.sample(list(leaves(request)), chance.choice([1, 1, 2, 3])):
        if chance.random() < 0.1:
            node[key] = chance.choice(WRONG_KINDS)
        elif not isinstance(node[key], str):
            node[key] = chance.choice(EXTREMES)
    return request


def any_orbit(chance):
    orbit = convert({"orbit": examples.SHUTTLE, "to": chance.choice(TYPES)}).orbit.model_dump()
    orbit.pop(chance.choice(["mean_anomaly_deg", "true_anomaly_deg"]), None)
    orbit.pop("sigma4_s", None)
    return orbit


def conversion(chance):
    return mutated({"orbit": any_orbit(chance), "to": chance.choice(TYPES), "frame": "GCRF"}, chance)


def prediction(chance):
    request = {
        "orbit": any_orbit(chance),
        "spacecraft": examples.SHUTTLE_BODY | {"radiation_area_m2": 100},
        "forces": {"gravity": {"degree": 3}, "atmosphere": chance.choice(AIRS), "radiation_pressure": True},
        "maneuvers": [{"seconds": 500, "delta_v_m_s": [0, 1, 0]}],
        "tolerance_m": 10,
    }
    method = chance.choice(["analytical", "numerical", "residual"])
    rows = {"stop": {"seconds": chance.choice([6000, -6000])}, "step": chance.choice([None, {"revolutions": 0.3}])}
    return mutated(request, chance) | rows | {"method": method, "include": ["keplerian", "geodetic"]}


@pytest.mark.parametrize(
    ("path", "make", "count"), [("/v1/convert", conversion, 400), ("/v1/propagate", prediction, 150)]
)
def test_a_result_or_a_problem(client, path, make, count):
    statuses = set()
    for seed in range(count):
        request = make(random.Random(seed))
        response = client.post(path, json=request)
        statuses.add(response.status_code)
        assert b"null" not in response.content or response.status_code == 422, request  # JSON's stand-in for NaN
    assert statuses == {200, 422}
