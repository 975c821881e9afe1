import datetime
import json
import os
import signal
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

import asop_service as asop
from asop_service.cli.main import main
from asop_service.earth import space_weather_table
from asop_service.formats import reading
from asop_service.operations.batches.array_records import records_for
from asop_service.operations.batches.job import installation
from asop_service.operations.batches.table_rows import record_for
from asop_service.parallel.cluster import dask_executor
from asop_service.parallel.sharing import in_order
from asop_service.progress import watched_by
from asop_service.schema.examples import SHUTTLE, STATE

pq = pytest.importorskip("pyarrow.parquet")
catalogue = pytest.importorskip("asop_service.operations.batches.catalogue")

ROOT = Path(__file__).parents[2]
FLAGS = "--seconds", 7200, "--step-seconds", 600
COUNT, ROWS = 60, 13


def element_sets(count, motion=15.2):
    """As CelesTrak serves them. The eighth is below the ground."""
    shared = {"EPOCH": "2024-03-01T00:00:00", "INCLINATION": 51.6, "ARG_OF_PERICENTER": 0, "MEAN_ANOMALY": 0}
    return [
        shared
        | {"OBJECT_NAME": f"SAT {n}", "NORAD_CAT_ID": 100 + n, "MEAN_MOTION": motion, "RA_OF_ASC_NODE": n % 360}
        | {"ECCENTRICITY": 0.5 if n == 7 else 0.001, "BSTAR": 1e-4}
        for n in range(count)
    ]


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "catalogue.json"
    path.write_text(json.dumps(element_sets(COUNT)))
    return path


@pytest.fixture
def run(capsys, monkeypatch):
    monkeypatch.setattr(catalogue, "PART_ROWS", 500)

    def command(*arguments):
        with pytest.raises(SystemExit) as caught:
            main(["propagate", *map(str, arguments)])
        return caught.value.code, *capsys.readouterr()

    return command


def assert_whole(folder, count=COUNT):
    orbits, states = pq.read_table(folder / "_orbits"), pq.read_table(folder)
    assert orbits["orbit"].to_pylist() == list(range(count))
    assert states["orbit"].to_pylist() == np.repeat(np.delete(np.arange(count), 7), ROWS).tolist()
    return orbits, states


def test_a_catalogue_becomes_two_tables(run, file, tmp_path):
    code, _, err = run(file, *FLAGS, "--include", "geodetic", "--out", tmp_path / "out")
    assert code == 0 and "59 completed, 0 reentered, 1 refused" in err
    orbits, states = assert_whole(tmp_path / "out")
    refused = orbits.to_pylist()[7]
    assert (refused["name"], refused["catalog_number"], refused["error_code"]) == ("SAT 7", 107, "invalid_element_set")
    request = {"orbit": element_sets(COUNT)[-1] | {"type": "omm"}, "include": ["geodetic"]}
    last, rows = asop.propagate(request | {"stop": {"seconds": 7200}, "step": {"seconds": 600}}), states[-ROWS:]
    assert rows["vz_km_s"].to_pylist() == last.velocity_km_s[:, 2].tolist()
    assert rows["height_km"].to_pylist() == last.geodetic.height_km.tolist()
    assert rows["epoch_utc"].to_pylist() == [datetime.datetime.fromisoformat(label) for label in last.epochs]
    assert (rows["catalog_number"][0].as_py(), rows["frame"][0].as_py()) == (159, "GCRF")


def test_a_catalogue_is_read_once_and_its_frames_are_stored_as_plain_text(run, file, tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "_contents", read := Mock(wraps=reading._contents))
    assert run(file, *FLAGS, "--out", tmp_path / "out")[0] == 0 and read.call_count == 1
    schema = assert_whole(tmp_path / "out")[1].schema
    assert [str(each) for each in schema.types[:5]] == ["int32", "int32", "string", "timestamp[ns, tz=UTC]", "double"]


def test_timestamps_are_utc_across_a_leap_second_and_from_another_scale(run, tmp_path):
    orbits = [STATE | {"epoch": "2016-12-31T23:58:00Z"}, STATE | {"epoch": "2017-01-01T00:00:37", "time_scale": "TAI"}]
    (tmp_path / "in.json").write_text(json.dumps({"orbits": orbits, "at": {"seconds": [60, 181, 241, 0]}}))
    assert run(tmp_path / "in.json", "--out", tmp_path / "out")[0] == 0
    times = [f"{each:%H:%M:%S.%f}"[:-7] for each in pq.read_table(tmp_path / "out")["epoch_utc"].to_pylist()]
    assert times == ["23:59:00", "00:01:00", "00:02:00", "23:58:00", "00:01:00", "00:03:01", "00:04:01", "00:00:00"]


def test_an_interrupted_run_resumes_and_damage_is_repaired(run, file, tmp_path):
    def interrupt(fraction_done):
        if (fraction_done or 0) > 0.5:
            raise KeyboardInterrupt

    out = tmp_path / "out"
    with watched_by(interrupt):
        assert run(file, *FLAGS, "--out", out)[0] == 130
    first, second, third, *_ = sorted(out.glob("part-*"))
    assert 0 < pq.read_table(out / "_orbits").num_rows < COUNT
    kept = third.stat().st_mtime_ns
    first.write_bytes(first.read_bytes()[:-20])
    (out / "_orbits" / second.name).unlink()
    code, _, err = run(file, *FLAGS, "--out", out)
    assert code == 0 and "resuming" in err and third.stat().st_mtime_ns == kept
    run(file, *FLAGS, "--out", tmp_path / "straight")
    assert assert_whole(out) == assert_whole(tmp_path / "straight")


def test_a_folder_is_never_mixed(run, file, tmp_path):
    out = tmp_path / "out"
    run(file, *FLAGS, "--out", out)
    before = {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}
    assert "other settings" in run(file, *FLAGS, "--frame", "TEME", "--out", out)[2]
    assert "holds other files" in run(file, *FLAGS, "--out", tmp_path)[2]
    assert "cannot be written as a folder" in run(file, *FLAGS, "--format", "parquet", "--out", out / "_job.json")[2]
    with catalogue.opened(out):
        assert "Another run" in run(file, *FLAGS, "--out", out)[2]
    file.write_text(json.dumps(element_sets(COUNT, 15.3)))
    code, _, err = run(file, *FLAGS, "--out", out)
    assert code == 1 and "another catalogue" in err
    assert before == {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}


@pytest.mark.parametrize("part_rows", [1, 500])
@pytest.mark.parametrize("order", [1, -1])
def test_every_part_has_every_column(run, tmp_path, monkeypatch, order, part_rows):
    monkeypatch.setattr(catalogue, "PART_ROWS", part_rows)
    request = json.loads((ROOT / "tests/inputs/covariance_on_first.json").read_text())
    (tmp_path / "in.json").write_text(json.dumps(request | {"orbits": request["orbits"][::order]}))
    assert run(tmp_path / "in.json", "--out", tmp_path / "out")[0] == 0
    assert len({str(pq.read_schema(part)) for part in (tmp_path / "out").glob("part-*")}) == 1
    with_covariance, without = np.reshape(pq.read_table(tmp_path / "out")["sigmas_radial_m"].to_pylist(), (2, -1))[
        ::order
    ]
    assert with_covariance[0] == pytest.approx(10) and None not in with_covariance and set(without) == {None}


@pytest.fixture
def one_more_week(monkeypatch):
    """Puts in use a table of space weather with seven more days observed, which ends on the same day."""

    def switch():
        table = space_weather_table.weather_table()
        values, day = table.values.copy(), table.last_observed_day - table.first_day
        values[day + 1 : day + 8] = values[day] + 1
        newer = table._replace(last_observed_day=table.last_observed_day + 7, values=values)
        monkeypatch.setattr(space_weather_table, "newest_table", lambda *_: newer)
        space_weather_table.weather_table.cache_clear()

    yield switch
    space_weather_table.weather_table.cache_clear()


def test_a_run_does_not_resume_on_other_tables(run, file, tmp_path, one_more_week):
    run(file, *FLAGS, "--out", tmp_path / "out")
    one_more_week()
    code, _, err = run(file, *FLAGS, "--out", tmp_path / "out")
    assert code == 1 and "data tables" in err


def test_a_folder_without_a_digest_resumes_with_a_warning(run, file, tmp_path):
    out, begun_by = tmp_path / "out", "asop-service 1.0.0, earth_orientation to 2027-01-01, space_weather to 2041-10-01"
    flags = *FLAGS, "--forces", "{}", "--out", out
    run(file, *flags)
    settings = {"forces": {"sun": False}, "tolerance_m": 1.0, "stop": {"seconds": 7200.0}, "step": {"seconds": 600.0}}
    job = json.loads((out / "_job.json").read_text()) | {"installation": begun_by, "settings": settings}
    (out / "_job.json").write_text(json.dumps(job))
    assert "warning" not in run(file, *flags)[2] and json.loads((out / "_job.json").read_text()) == job
    max(out.glob("part-*")).unlink()
    code, _, err = run(file, *flags)
    assert code == 0 and "tables_unverified" in err and assert_whole(out)
    assert json.loads((out / "_job.json").read_text())["begun_by"] == begun_by


def test_other_formats_and_mistakes(run, file, tmp_path):
    assert len(run(file, *FLAGS, "--format", "ndjson")[1].splitlines()) == COUNT
    assert len(json.loads(run(file, *FLAGS, "--format", "json")[1])["results"]) == COUNT
    assert "--out a folder" in run(file, *FLAGS)[2]
    assert "--select" in run(file, *FLAGS, "--out", tmp_path / "all.csv")[2]
    assert "--forces" in run(file, *FLAGS, "--degree", 8, "--out", tmp_path / "out")[2]
    file.write_text(json.dumps({"orbits": [SHUTTLE, 5]}))
    _, out, err = run(file, *FLAGS)
    assert ["error" in entry for entry in json.loads(out)["results"]] == [False, True] and "1 of 2" in err


def test_a_run_that_is_killed_resumes(run, tmp_path):
    file, out = tmp_path / "catalogue.json", tmp_path / "out"
    file.write_text(json.dumps(element_sets(600)))
    start = (
        "from asop_service.operations.batches import catalogue; catalogue.PART_ROWS = 500; "
        "import asop_service.cli.main as m"
    )
    command = [sys.executable, "-c", f"{start}; m.main()", "propagate", file, *map(str, FLAGS), "--out", out]
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True) as process:
        while (line := process.stderr.readline()) and "are written" not in line:
            pass
        process.kill()
    assert 0 < pq.read_table(out / "_orbits").num_rows < 600
    assert run(file, *FLAGS, "--out", out)[0] == 0
    assert_whole(out, 600)


def test_dask_refuses_a_worker_with_other_tables(one_more_week):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp", "processes": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=1, scheduler_kwargs={"dashboard": False}, **local) as cluster,
        dask_executor(cluster.scheduler_address, installation) as executor,
    ):
        assert list(in_order(abs, [-1, 2], executor)) == [1, 2]
        one_more_week()
        with pytest.raises(asop.AsopError, match="Install the same"):
            list(in_order(abs, [1, 2], executor))


def test_dask_loses_and_doubles_nothing_when_a_worker_is_killed(run, tmp_path):
    distributed = pytest.importorskip("distributed")
    file, killed = tmp_path / "catalogue.json", []
    file.write_text(json.dumps(element_sets(400)))
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": str(tmp_path / "dask")}
    local |= {"scheduler_kwargs": {"dashboard": False}, "worker_dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:

        def kill_a_busy_worker(fraction_done):
            busy = [each for each in list(cluster.scheduler.workers.values()) if each.processing or each.has_what]
            if (fraction_done or 0) > 0.2 and busy and not killed:
                killed.extend(
                    nanny.pid for nanny in cluster.workers.values() if nanny.worker_address == busy[0].address
                )
                os.kill(killed[0], signal.SIGKILL)

        with watched_by(kill_a_busy_worker):
            code, _, err = run(file, *FLAGS, "--out", tmp_path / "dask-out", "--scheduler", cluster.scheduler_address)
    assert code == 0 and killed, err
    run(file, *FLAGS, "--out", tmp_path / "here")
    assert assert_whole(tmp_path / "dask-out", 400) == assert_whole(tmp_path / "here", 400)


@pytest.mark.parametrize(
    "settings",
    [
        {"stop": {"seconds": 7000}, "step": {"seconds": 600}, "method": "analytical"},
        {"stop": {"days": -0.1}, "frame": "ITRF"},
        {"start": "2024-03-01T06:00:00", "stop": {"epoch": "2024-03-01T07:00:00"}, "step": {"seconds": 900}},
        {"at": {"epochs": ["2024-03-01T02:00:00", "2024-02-29T23:00:00.5"]}, "method": "analytical", "frame": "TOD"},
    ],
)
def test_the_loops_over_many_orbits_write_what_single_predictions_give(settings):
    sets = [each | {"type": "omm"} for each in element_sets(9)[5:]]
    falling = STATE | {"position_km": [6500, 0, 0], "velocity_km_s": [0, 7.6, 0]}
    orbits = [
        *sets,
        STATE,
        SHUTTLE | {"epoch": STATE["epoch"], "frame": "TEME", "name": "STS"},
        STATE | {"time_scale": "TT"},
        falling,
        {},
    ]
    for numbered, record in zip(enumerate(orbits), records_for(settings, list(enumerate(orbits))), strict=True):
        about, columns = record_for(settings, numbered)
        for name in about.keys() - {"model", "error_estimate_m"}:
            assert record.about[name] == (
                pytest.approx(about[name], rel=1e-4) if type(about[name]) is float else about[name]
            )
        assert list(record.columns) == list(columns)
        for name, column in columns.items():
            within = 1 if name == "epoch_utc" else 1e-3 if name.endswith("_km") else 2e-6  # ns, km, or the rest
            assert np.abs(record.columns[name] - column).max(initial=0) <= within
