import json
import pickle

import pytest

from asop_service import AsopError, PropagateRequest
from asop_service.schema.examples import SHUTTLE, STATE

GOOD = {"orbit": STATE, "stop": {"seconds": 60}}
AIR = {"model": "jacchia71"}
CONVERSION = json.dumps({"orbit": STATE, "to": "keplerian"})


@pytest.mark.parametrize(
    ("change", "code", "pointer", "words"),
    [
        ({"tolerance": 1}, "unknown_field", "/tolerance", "`tolerance_m`?"),
        ({"orbit": SHUTTLE | {"raan": 1}}, "unknown_field", "/orbit/raan", "`raan_deg`?"),
        ({"forces": {"atmosphere": AIR | {"f107": 1}}}, "unknown_field", "/forces/atmosphere/f107", "`f107_sfu`?"),
        ({"maneuvers": [{"second": 1}]}, "unknown_field", "/maneuvers/0/second", "`seconds`?"),
        ({"a/b": 1}, "unknown_field", "/a~1b", "not a field"),
        ({"orbit": SHUTTLE | {"type": "kepler"}}, "invalid_value", "/orbit/type", "`keplerian`?"),
        ({"orbit": {"epoch": "2024-03-01"}}, "missing_field", "/orbit/type", "required"),
        ({"orbit": STATE | {"epoch": "1 March"}}, "invalid_epoch", "/orbit/epoch", "ISO 8601"),
        ({"orbit": STATE | {"position_km": [1, 2]}}, "invalid_value", "/orbit/position_km", "3 items"),
        ({"orbit": SHUTTLE | {"eccentricity": -1}}, "invalid_value", "/orbit/eccentricity", "0"),
        ({"frame": "teme"}, "invalid_value", "/frame", "`TEME`?"),
        ({"stop": {"days": True}}, "invalid_value", "/stop/days", "number"),
        ({"stop": {"days": 1, "seconds": 1}}, "conflicting_fields", "/stop/days", "exactly one"),
        ({"stop": None}, "missing_field", "", "`stop` or `at`"),
        ({"at": {"seconds": [1]}}, "conflicting_fields", "/at", "`stop` or `at`"),
        ({"stop": None, "at": {"epochs": ["2024-03-01", "x"]}}, "invalid_epoch", "/at/epochs/1", "ISO 8601"),
        ({"step": {"seconds": 0}}, "invalid_value", "/step/seconds", "greater"),
        ({"spacecraft": {"drag_area_m2": 1}}, "missing_field", "/spacecraft/mass_kg", "mass_kg"),
        ({"spacecraft": {"drag_coefficient": 2}}, "missing_field", "/spacecraft/drag_area_m2", "no effect"),
        ({"forces": {"gravity": {"degree": 4, "order": 5}}}, "invalid_value", "/forces/gravity/order", "exceed"),
        ({"forces": {"gravity": {"degree": 121}}}, "invalid_value", "/forces/gravity/degree", "120"),
    ],
)
def test_a_problem_points_to_the_field_at_fault(client, change, code, pointer, words):
    response = client.post("/v1/propagate", json=GOOD | change)
    problem = response.json()
    assert (response.status_code, response.headers["content-type"]) == (422, "application/problem+json")
    assert (problem["status"], problem["code"], problem["errors"][0]["pointer"]) == (422, code, pointer)
    assert words in problem["detail"]


def test_every_field_at_fault_is_listed(post):
    problem = post("/v1/propagate", GOOD | {"frame": 1, "tolerance_m": -1}, 422)
    assert {error["pointer"] for error in problem["errors"]} == {"/frame", "/tolerance_m"}


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"{",
        b"\xff\xff\xff",
        b'{"to": NaN}',
        b'{"to": 1e999}',
        b'{"to": 1, "to": 2}',
        b'"\\ud800"',
        b"[]",
    ],
    ids=lambda body: repr(body[:20]),
)
def test_a_body_that_is_no_request_is_refused(client, body):
    response = client.post("/v1/convert", content=body)
    assert response.status_code == 422
    assert response.json()["code"] == ("invalid_value" if body == b"[]" else "invalid_json")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_json_is_read_whatever_its_encoding_or_content_type(client, encoding):
    form = {"content-type": "application/x-www-form-urlencoded"}  # what curl sends unless told otherwise
    assert client.post("/v1/convert", content=CONVERSION.encode(encoding), headers=form).status_code == 200


@pytest.mark.parametrize(
    ("target", "hint"),
    [("convert?fromat=csv", "`format`?"), ("convert?format=csv&format=opm", "twice"), ("fit?format=csv", "takes none")],
)
def test_a_query_parameter_is_never_ignored(client, target, hint):
    problem = client.post(f"/v1/{target}", content=CONVERSION).json()
    assert (problem["status"], problem["code"]) == (422, "invalid_parameter") and hint in problem["detail"]


def test_wrong_routes_and_verbs_are_problems(client):
    missing, wrong = client.post("/v1/propogate"), client.get("/v1/propagate")
    assert (missing.status_code, missing.json()["code"]) == (404, "not_found")
    assert "`/v1/propagate`?" in missing.json()["detail"]
    assert (wrong.status_code, wrong.headers["allow"], wrong.json()["code"]) == (405, "POST", "method_not_allowed")


def test_the_library_raises_the_same_error_and_it_can_cross_processes():
    with pytest.raises(AsopError) as caught:
        PropagateRequest.parse(GOOD | {"tolerance_m": float("nan")})
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (copy.code, copy.pointer, copy.detail) == ("invalid_value", "/tolerance_m", caught.value.detail)
