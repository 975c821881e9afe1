"""The examples in docs/compare.md and docs/batch.md run."""

import json
import re
from pathlib import Path


def example(page, language):
    text = (Path(__file__).parents[1] / "docs" / page).read_text(encoding="utf-8")
    return re.search(rf"```{language}\n(.*?)```", text, re.DOTALL)[1]


def test_the_comparison(post):
    result = post("/v1/compare", json.loads(example("compare.md", "json")))
    assert result["summary"]["distance"]["max_m"] < 1 and len(result["budget"]["terms"]) == 3


def test_the_batches(post, capsys):
    results = post("/v1/propagate/batch", json.loads(example("batch.md", "json")))["results"]
    assert [entry["status"] for entry in results] == ["completed"] * 2
    exec(example("batch.md", "python"), {})
    assert capsys.readouterr().out.splitlines()[1] == "below_ground"
