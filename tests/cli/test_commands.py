import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import asop_service
from asop_service.cli.main import main
from asop_service.schema.examples import REENTRY_SAMPLE, SHUTTLE, STATE

ROOT = Path(__file__).parents[2]


@pytest.fixture
def asop(capsys, tmp_path):
    """Runs a command on a file with this content, and returns its exit code, output and errors."""

    def run(command, content, *flags):
        file = tmp_path / "input.json"
        file.write_text(json.dumps(content))
        with pytest.raises(SystemExit) as caught:
            main([command, str(file), *flags])
        return caught.value.code, *capsys.readouterr()

    return run


def test_an_orbit_and_flags_make_the_same_request_as_json(asop):
    flags = "--days -0.1 --step-seconds 3000 --include keplerian,geodetic --frame TEME --mass-kg 50 --drag-area-m2 1"
    code, out, _ = asop("propagate", STATE, *flags.split(), "--method", "numerical")
    request = {"orbit": STATE, "stop": {"days": -0.1}, "step": {"seconds": 3000}, "include": ["keplerian", "geodetic"]}
    request |= {"frame": "TEME", "spacecraft": {"mass_kg": 50, "drag_area_m2": 1}, "method": "numerical"}
    assert (code, json.loads(out)) == (0, json.loads(asop_service.propagate(request).to_json()))


def test_flags_take_precedence_and_warnings_go_to_stderr(asop):
    request = {"orbit": STATE, "at": {"seconds": [5]}, "spacecraft": {"mass_kg": 50, "drag_area_m2": 1}}
    _, out, err = asop("propagate", request, "--seconds", "9", "--mass-kg", "70", "--forces", "{}")
    result = json.loads(out)
    assert (result["elapsed_s"], result["model"]["spacecraft"]["mass_kg"]) == ([0, 9], 70)
    assert "warning: drag_left_out" in err


def test_convert_writes_a_file_that_propagate_reads(asop, tmp_path):
    out = tmp_path / "state.json"
    assert asop("convert", SHUTTLE, "--to", "cartesian", "--out", str(out))[:2] == (0, "")
    converted = json.loads(out.read_text())
    _, text, _ = asop("propagate", converted, "--seconds", "1")
    assert json.loads(text)["position_km"][0] == converted["orbit"]["position_km"]


def test_reentry(asop):
    assert json.loads(asop("reentry", REENTRY_SAMPLE)[1])["reenters"]
    assert not json.loads(asop("reentry", REENTRY_SAMPLE, "--seconds", "60")[1])["reenters"]


def test_a_dash_reads_standard_input(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(json.dumps(STATE).encode("utf-16"))))
    with pytest.raises(SystemExit):
        main(["convert", "-", "--to", "apsides"])
    assert json.loads(capsys.readouterr().out)["orbit"]["type"] == "apsides"


def test_a_refusal_is_one_line_and_leaves_the_output_file_alone(asop, tmp_path):
    out = tmp_path / "kept.json"
    out.write_text("kept")
    code, text, err = asop("convert", STATE, "--to", "kepler", "--out", str(out))
    assert (code, text, out.read_text(), err.count("\n")) == (1, "", "kept", 1)
    assert "`keplerian`?" in err


def test_files_that_cannot_be_opened_are_named(asop, tmp_path, capsys):
    assert "cannot be written" in asop("convert", STATE, "--to", "keplerian", "--out", str(tmp_path / "no/x.json"))[2]
    with pytest.raises(SystemExit):
        main(["convert", str(tmp_path / "absent.json")])
    assert "absent.json cannot be read" in capsys.readouterr().err


def test_only_the_first_run_compiles_and_it_says_so(tmp_path):
    command = [sys.executable, "-m", "asop_service", "convert", "-", "--to", "cartesian"]
    options = {"input": json.dumps(STATE), "cwd": ROOT, "env": os.environ | {"ASOP_CACHE_DIR": str(tmp_path)}}
    first, second = (subprocess.run(command, capture_output=True, text=True, check=True, **options) for _ in range(2))
    assert (first.stderr.count("Compiling"), second.stderr, first.stdout) == (1, "", second.stdout)


def test_every_public_name_can_be_imported():
    assert all(getattr(asop_service, name) for name in asop_service.__all__)
    assert not hasattr(asop_service, "no_such_name")


def test_the_status_of_the_data_loads_no_compiler_and_agrees_with_the_library():
    command = [sys.executable, "-X", "importtime", "-m", "asop_service", "data", "status"]
    done, found = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True), asop_service.models()
    assert "numpy" in done.stderr and "numba" not in done.stderr and "pydantic" not in done.stderr
    assert all(each in done.stdout for each in (found.tables_digest, *(table.last_day for table in found.tables)))
