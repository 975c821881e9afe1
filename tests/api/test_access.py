"""Keys, CORS, request ids, and what reaches the log and the metrics."""

import json
import logging

import pytest
from fastapi.testclient import TestClient

from asop_service.api.app import create_app
from asop_service.api.logs import JsonFormatter
from asop_service.api.routes import convert
from asop_service.api.settings import Settings

SITE = "https://example.org"


@pytest.fixture(scope="module")
def guarded():
    return TestClient(create_app(Settings(api_keys="first-key, second-key", cors_origins=SITE + "/")))


@pytest.fixture
def log(caplog):
    caplog.set_level(logging.DEBUG, "asop_service")
    caplog.handler.setFormatter(JsonFormatter())
    return lambda: [json.loads(line) for line in caplog.text.splitlines()]


def test_every_route_of_the_api_needs_a_key(guarded):
    routes = guarded.get("/openapi.json").json()["paths"]
    for path in (path for path in routes if path.startswith("/v1/")):
        refused = guarded.request(next(iter(routes[path])), path)
        assert (refused.status_code, refused.headers["www-authenticate"]) == (401, "Bearer")
    assert guarded.get("/%761/models").json()["code"] == "unauthorized"


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Authorization": "Bearer first-key"}, 200),
        ({"Authorization": "bearer  second-key"}, 200),
        ({"X-API-Key": "second-key", "Authorization": "Basic for-a-proxy"}, 200),
        ({"Authorization": "Basic first-key"}, 401),
        ({"X-API-Key": "first-ke"}, 401),
        ({"X-API-Key": ""}, 401),
        ({"X-API-Key": "clé".encode()}, 401),
    ],
)
def test_keys(guarded, headers, status):
    assert guarded.get("/v1/models", headers=headers).status_code == status


@pytest.mark.parametrize("path", ["/", "/docs", "/openapi.json", "/healthz", "/metrics"])
def test_pages_and_probes_stay_open(guarded, path):
    assert guarded.get(path).status_code == 200


def test_cors_is_off_unless_an_origin_is_listed(client, guarded):
    def allowed(service, origin, method):
        headers = {"Origin": origin, "Access-Control-Request-Method": "POST"}
        headers["Access-Control-Request-Headers"] = "authorization, content-type"
        response = service.request(method, "/v1/propagate", headers=headers)
        return response.status_code, response.headers.get("access-control-allow-origin")

    assert allowed(client, SITE, "POST") == (422, None)
    assert allowed(guarded, SITE, "OPTIONS") == (200, SITE)
    assert allowed(guarded, SITE, "POST") == (401, SITE)
    assert allowed(guarded, "https://example.com", "POST") == (401, None)


def test_a_plain_request_id_is_kept_and_any_other_replaced(client, log):
    kept, made = (client.get("/healthz", headers={"X-Request-ID": name}) for name in ("job-7", 'a" b'))
    names = [response.headers["x-request-id"] for response in (kept, made)]
    assert names[0] == "job-7" and int(names[1], 16)
    assert [line["request_id"] for line in log() if line["message"] == "request"] == names


def test_no_text_of_a_request_reaches_the_log_the_metrics_or_a_header(guarded, log):
    key = {"X-API-Key": "first-key"}
    responses = [
        guarded.post("/v1/convert?format=first-key%0d%0a", headers=key, json={"first-key": 1}),
        guarded.request("FIRST-KEY", "/v1/first-key%0a", headers=key),
        guarded.get("/v1/models/?first-key", headers=key),
    ]
    lines = [line for line in log() if line["message"] == "request"]
    assert [(line["method"], line["route"], line["status"]) for line in lines] == [
        ("POST", "/v1/convert", 422),
        ("other", "other", 404),
        ("GET", "other", 404),
    ]
    assert "first-key" not in f"{lines} {guarded.get('/metrics').text} {[each.headers for each in responses]}".lower()


@pytest.mark.parametrize(("error", "status"), [(KeyError("two\nlines"), 500), (MemoryError(), 503)])
def test_a_fault_is_a_problem_with_its_cause_in_the_log(client, log, monkeypatch, error, status):
    def fail(request):
        raise error

    monkeypatch.setattr(convert, "convert", fail)
    response = client.post("/v1/convert", json={})
    (fault,) = [line for line in log() if "traceback" in line]
    assert response.json()["status"] == status and "lines" not in response.text
    assert type(error).__name__ in fault["traceback"] and fault["request_id"] == response.headers["x-request-id"]
