"""The examples in docs/orbit-determination.md and docs/passes.md run."""

import json

from tests.test_compare_and_batch_pages import example


def test_the_fit(post):
    result = post("/v1/fit", json.loads(example("orbit-determination.md", "json")))
    assert result["weighted_rms"] < 2 and result["element_set"]["line1"]


def test_the_passes(post):
    result = post("/v1/passes", json.loads(example("passes.md", "json")))
    assert result["passes"][0]["look"]["epochs"]
    assert post("/v1/fit", {name: result[name] for name in ("observations", "stations")})["weighted_rms"] < 2
