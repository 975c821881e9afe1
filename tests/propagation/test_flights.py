"""A day of real flight from one published state."""

import json

import numpy as np
import pytest

import asop_service
from tests.orbit_samples import worst_m
from tests.shared import SHARED, needs_shared

pytestmark = needs_shared

EVERY_FORCE = {"gravity": {"degree": 70, "order": 70}, "atmosphere": {"model": "jacchia71"}} | dict.fromkeys(
    ("sun", "moon", "radiation_pressure", "solid_tides"), True
)


def miss_m(name, **changes):
    case = json.loads((SHARED / "data" / "flights" / f"flight_{name}.json").read_text())
    return worst_m(
        asop_service.propagate(case["request"] | changes).position_km, np.array(case["expected"]["position_km"])
    )


@pytest.mark.parametrize(("name", "within_m"), [("sentinel3a", 60), ("jason1", 60), ("ajisai", 60), ("swarm_a", 400)])
def test_recommended_forces_hold_the_flight(name, within_m):
    assert miss_m(name) < within_m


# heyoka 7.13 at 70×70 with the Sun and Moon
@pytest.mark.parametrize(("name", "heyoka_m"), [("sentinel3a", 25), ("jason1", 28), ("ajisai", 13)])
def test_every_force_at_70_by_70_beats_heyoka(name, heyoka_m):
    assert miss_m(name, method="numerical", forces=EVERY_FORCE) < heyoka_m


@pytest.mark.parametrize(
    ("name", "change"),
    [("jason1", {force: False}) for force in ("sun", "moon", "radiation_pressure", "solid_tides")]
    + [("sentinel3a", {"atmosphere": None}), ("swarm_a", {"atmosphere": None})],
)
def test_leaving_a_force_out_makes_the_prediction_worse(name, change):
    whole = miss_m(name, method="numerical", forces=EVERY_FORCE)
    assert miss_m(name, method="numerical", forces=EVERY_FORCE | change) > 1.5 * whole


def test_nrlmsis_holds_swarm_at_solar_minimum():
    assert miss_m("swarm_a", forces=EVERY_FORCE | {"gravity": {"degree": 36}, "atmosphere": {"model": "nrlmsis"}}) < 100
