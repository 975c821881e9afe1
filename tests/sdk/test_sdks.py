"""Builds each client, installs its package, and runs calls.py or calls.ts and the manual's example through it."""

import json
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.live import ROOT, live, until

HERE, SPEC = Path(__file__).parent, ROOT / "openapi/openapi.json"
PATHS = json.loads(SPEC.read_text(encoding="utf-8"))["paths"]
KEY = "a-key-for-tests"
# The Python generator's names for plain mappings
PYTHON_ALONE = {"CorrectionsCenterOfMassByStationMType0", "DeckCaseInput", "FittedElementSetOmm"}


def run(*command, cwd, **environment):
    done = subprocess.run(command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def example(language, server):
    page = (ROOT / "docs/sdks.md").read_text(encoding="utf-8")
    code = "\n".join(re.findall(f"```{language}\n(.*?)```", page, re.DOTALL))
    return code.replace("http://localhost:8000", server.url).replace("YOUR-KEY", KEY)


@pytest.fixture
def server():
    """Afterwards, its log must show a success on every route."""
    with live(api_keys=KEY, log_level="debug") as running:
        yield running
        until(lambda: {line["route"] for line in running.logged("status", 200)} == set(PATHS), 5)


@pytest.mark.parametrize("name", [each["operationId"] for methods in PATHS.values() for each in methods.values()])
def test_each_route_has_a_call_in_both_languages(name):
    camel = re.sub("_(.)", lambda found: found[1].upper(), name)
    assert f"asop.{name}(" in (HERE / "calls.py").read_text()
    assert f"asop.{camel}(" in (HERE / "calls.ts").read_text()


def test_the_released_choices_keep_their_names_and_their_words():
    released = runpy.run_path(str(SPEC.parent / "released.py"))
    spec, record = released["read"](SPEC), released["read"](released["RECORD"])
    now = released["name_choices"](spec, record["choices"])
    for name, choice in record["choices"].items():
        assert set(choice["enum"] or ()) <= set(now[name]["enum"] or ()), name


@pytest.mark.installs
def test_python(server, tmp_path):
    run(sys.executable, ROOT / "openapi/make_sdks.py", ".", "python", cwd=tmp_path)
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", "site", *tmp_path.glob("dist/*"), cwd=tmp_path)
    run(sys.executable, HERE / "released_names.py", SPEC.parent, cwd=tmp_path, PYTHONPATH="site")
    for program in "released_calls.py", "calls.py":
        run(sys.executable, HERE / program, server.url, KEY, SPEC, cwd=tmp_path, PYTHONPATH="site")
    assert "2024-03-02" in run(sys.executable, "-c", example("python", server), cwd=tmp_path, PYTHONPATH="site")


@pytest.mark.installs
@pytest.mark.skipif(not shutil.which("npm"), reason="Node is not installed")
def test_typescript(server, tmp_path):
    run(sys.executable, ROOT / "openapi/make_sdks.py", ".", "typescript", cwd=tmp_path)
    (tmp_path / "package.json").write_text('{"type": "module"}')
    (tmp_path / "example.ts").write_text(example("typescript", server))
    shutil.copy(HERE / "calls.ts", tmp_path)
    record = json.loads((SPEC.parent / "released.json").read_text(encoding="utf-8"))
    names = [name for name in (*record["choices"], *record["classes"]) if name not in PYTHON_ALONE]
    (tmp_path / "released.ts").write_text(f'export type {{ {", ".join(names)} }} from "asop-client";')
    run("npm", "install", "--no-audit", *tmp_path.glob("dist/*"), cwd=tmp_path)
    tools = tmp_path / "typescript/node_modules"
    options = "--strict", "--module", "nodenext", "--typeRoots", tools / "@types", "--types", "node"
    run(tools / ".bin/tsc", *options, "calls.ts", "example.ts", "released.ts", cwd=tmp_path)
    run("node", "calls.js", server.url, KEY, SPEC, cwd=tmp_path)
    assert "2024-03-02" in run("node", "example.js", cwd=tmp_path)
