import subprocess
import sys
from unittest.mock import Mock

import psutil
import pytest

import asop_service as asop
from asop_service.propagation.analytical import compile_ahead
from asop_service.propagation.analytical.rows import rows_from_path
from asop_service.propagation.analytical.segment import attempt_segment
from asop_service.propagation.analytical.sweeps import sweep
from asop_service.schema.examples import STATE


@pytest.fixture
def types():
    asop.propagate(orbit=STATE, stop={"days": 1}, step={"seconds": 600})
    (found,) = attempt_segment.signatures
    return found


def test_what_is_compiled_ahead_is_what_a_prediction_needs(types, monkeypatch):
    monkeypatch.setattr(compile_ahead.pickle, "load", lambda _: types)
    monkeypatch.setattr(sys, "stdin", Mock())
    compile_ahead.main()
    (ahead,) = sweep._callee.signatures
    _, lowered = sweep.lowered(ahead)
    assert lowered.descriptor.mangled_name in attempt_segment.lowered(types)[1].parts
    assert len(rows_from_path.signatures) == 1


@pytest.mark.parametrize(("cores", "expected"), [("1", 0), ("2", 1)])
def test_the_other_process_needs_a_core_and_ends_with_the_block(types, monkeypatch, cores, expected):
    monkeypatch.setenv("ASOP_CORES", cores)
    before = set(psutil.Process().children())
    with compile_ahead.compiling_ahead(types):
        started = set(psutil.Process().children()) - before
    assert len(started) == expected and not any(each.is_running() for each in started)


def test_a_process_that_cannot_start_is_no_error(types, monkeypatch):
    monkeypatch.setenv("ASOP_CORES", "2")
    monkeypatch.setattr(subprocess, "Popen", start := Mock(side_effect=PermissionError))
    with compile_ahead.compiling_ahead(types):
        assert start.called
