import os
import tempfile

import pytest
from hypothesis import HealthCheck, settings

# The tests run on the bundled tables, whatever the user has fetched.
_no_tables = tempfile.TemporaryDirectory(prefix="asop-data-")
os.environ["ASOP_DATA_DIR"] = _no_tables.name

# The first example of a property may have to wait for a kernel to compile.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--installs", action="store_true", help="also build and install the packages and the SDKs")
    parser.addoption("--fuzz", type=int, default=10, help="Schemathesis's examples for each route")


def pytest_runtest_setup(item):
    if item.get_closest_marker("installs") and not item.config.getoption("--installs"):
        pytest.skip("it needs the package registries, and Node for TypeScript: pass --installs")


def pytest_unconfigure():
    _no_tables.cleanup()


@pytest.fixture(scope="session")
def client():
    """The service, in process. It skips the warm-up, so each test loads only the kernels that it needs."""
    from fastapi.testclient import TestClient

    from asop_service.api.app import create_app

    return TestClient(create_app())


@pytest.fixture
def post(client):
    """Posts a request, checks the status, and returns the JSON."""

    def send(path, request, status=200):
        response = client.post(path, json=request)
        assert response.status_code == status, response.text[:2000]
        return response.json()

    return send
