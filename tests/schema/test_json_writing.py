"""Long columns must come out as orjson writes the same numbers from a list."""

import json

import numpy as np
import orjson
import pytest

from asop_service import propagate
from asop_service.schema.examples import STATE
from asop_service.schema.json_writing import dump_json

RANDOM = np.random.default_rng(1)
COUNT = 60_000
SIZES = 10 ** RANDOM.uniform(-5, 15, COUNT)
EDGES = np.array([float(f"1e{power}") for power in range(-4, 15)] + [2.0**power for power in range(-16, 50)])

COLUMNS = {
    "any size": SIZES * RANDOM.choice([-1, 1], COUNT),
    "few digits": np.array([float(f"{size:.{index % 17}e}") for index, size in enumerate(SIZES)]),
    "whole": np.arange(-3000.0, 3000.0) * 60,
    "ties": RANDOM.integers(1, 2**53, COUNT) / 2.0 ** RANDOM.integers(4, 12, COUNT),
    "beside powers of ten and two": (EDGES.view(np.int64)[:, None] + np.arange(-20, 21)).view(float).ravel(),
    "ends of the range": (np.array([1e-5, 1e15]).view(np.int64)[:, None] + np.arange(-512, 512)).view(float).ravel(),
    "longest": np.full((600, 1), -0.000012345678901234568),
    "zeros": np.tile([0.0, -0.0, 1.5], 300),
    "any bits": RANDOM.integers(-(2**63), 2**63, COUNT).view(float),
    "a few out of range": np.where(np.arange(COUNT) % 5000 == 4999, 1e-300, SIZES).reshape(-1, 3),
    "strided": SIZES.reshape(3, -1).T,
    "read-only": np.broadcast_to(0.1, 1000),
    "flags": SIZES > 1,
    "no columns": np.empty((1000, 0)),
}


@pytest.mark.parametrize("name", COLUMNS)
def test_a_long_column_is_the_shortest_text_that_reads_back(name):
    column = COLUMNS[name]
    written = dump_json({"before": "\0", "column": column, "after": 1})
    assert written.split(b",") == orjson.dumps({"before": "\0", "column": column.tolist(), "after": 1}).split(b",")


def test_a_long_result_reads_back_as_the_same_doubles_and_labels():
    result = propagate({"orbit": STATE, "stop": {"days": 2}, "step": {"seconds": 60.25}, "include": ["keplerian"]})
    read = json.loads(result.to_json())
    assert read["position_km"] == result.position_km.tolist()
    assert read["keplerian"]["eccentricity"] == result.keplerian.eccentricity.tolist()
    expected = np.datetime64("2024-03-01T00:00:00.000") + (1000 * result.elapsed_s).astype("timedelta64[ms]")
    assert read["epochs"] == [f"{label}Z" for label in expected]
