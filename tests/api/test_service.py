import threading
from concurrent.futures import ThreadPoolExecutor

from fastapi.testclient import TestClient

from asop_service import propagate
from asop_service.api import app as app_module
from asop_service.schema.examples import PROPAGATE


def test_readiness_waits_for_the_warm_up_and_health_does_not(monkeypatch):
    compiled = threading.Event()
    monkeypatch.setattr(app_module, "warm_up", lambda: compiled.wait(30))
    app = app_module.create_app()
    with TestClient(app) as client:
        waiting = client.get("/readyz")
        assert (waiting.status_code, waiting.headers["retry-after"], waiting.json()["code"]) == (503, "1", "not_ready")
        assert client.get("/healthz").json() == {"status": "ok"}
        compiled.set()
        assert app.state.ready.wait(30)
        assert client.get("/readyz").status_code == 200


def test_models_lists_what_is_on_offer(client):
    found = client.get("/v1/models").json()
    assert {"analytical", "numerical", "residual"} <= set(found["methods"])
    assert {"cartesian", "poincare_similar"} <= set(found["orbit_types"])
    assert all(table["first_day"] < "1963" and table["last_day"] > "2025" for table in found["tables"])


def test_concurrent_requests_give_the_librarys_bytes(client):
    request = PROPAGATE["A day with the recommended forces"]
    with ThreadPoolExecutor(4) as pool:
        bodies = set(pool.map(lambda _: client.post("/v1/propagate", json=request).content, range(8)))
    assert bodies == {propagate(request).to_json()}
