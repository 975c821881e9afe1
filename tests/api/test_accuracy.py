"""The service against independent integrations, ASOP's printout and real flights."""

import json

import numpy as np
import pytest

from asop_service.earth.time import parse_epoch
from asop_service.schema.examples import ASOP_FORCES, PROPAGATE
from tests.shared import shared_files

LIMIT_AT_8X8_M = {"flight_ajisai": 400, "flight_jason1": 400, "flight_sentinel3a": 400, "flight_swarm_a": 2500}
LIMIT_RECOMMENDED_M = {"flight_ajisai": 60, "flight_jason1": 60, "flight_sentinel3a": 60, "flight_swarm_a": 400}


def worst_error_m(post, file, **changes):
    case = json.loads(file.read_text())
    result = post("/v1/propagate", case["request"] | changes)
    assert result["status"] == "completed"
    assert result["elapsed_s"] == case["expected"]["elapsed_s"]
    return 1000 * np.linalg.norm(np.subtract(result["position_km"], case["expected"]["position_km"]), axis=1).max()


@pytest.mark.parametrize("file", shared_files("reference/*.json"))
def test_every_row_of_a_reference_week_is_within_a_metre(post, file):
    assert worst_error_m(post, file) < 1


@pytest.mark.parametrize("file", shared_files("data/flights/*.json"))
def test_real_flights_with_asops_forces(post, file):
    assert worst_error_m(post, file, forces=ASOP_FORCES) < LIMIT_AT_8X8_M[file.stem]


@pytest.mark.parametrize("file", shared_files("data/flights/*.json"))
def test_real_flights_with_the_recommended_forces(post, file):
    assert worst_error_m(post, file) < LIMIT_RECOMMENDED_M[file.stem]


def test_the_sample_run_of_1979(post):
    # Printed in NASA JSC's user's guide to ASOP.
    result = post("/v1/propagate", PROPAGATE["ASOP's sample run of 1979"])
    assert result["elapsed_s"][:3] == [0, 259200, 518400]
    assert result["revolutions"][2:] == pytest.approx([95.1839, 100], abs=0.012)  # a minute of flight
    assert abs(parse_epoch(result["epochs"][-1]).seconds_since(parse_epoch("1978-01-07T07:17:07"))) < 60
    assert result["keplerian"]["inclination_deg"][-1] == pytest.approx(29.97886, abs=0.002)
    assert result["keplerian"]["raan_deg"][-1] == pytest.approx(333.936, abs=0.02)
