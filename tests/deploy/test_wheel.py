import subprocess
import sys

import pytest

from asop_service import propagate
from asop_service.schema.examples import PROPAGATE
from tests.live import ROOT, live


def files_in(folder):
    return {path.relative_to(folder) for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc"}


@pytest.mark.installs
def test_the_installed_package_is_whole_and_serves_from_outside_the_checkout(tmp_path):
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", tmp_path, ROOT], check=True)
    installed, request = tmp_path / "asop_service", PROPAGATE["ASOP's sample run of 1979"]
    with live(cwd=tmp_path) as server:
        assert server.http.post("/v1/propagate", json=request).content == propagate(request).to_json()
        assert server.http.get("/").status_code == 200
    assert files_in(installed) == files_in(ROOT / "asop_service")
