"""The examples in docs/api.md run, and say what the page says."""

import json
import re
from pathlib import Path

PAGE = (Path(__file__).parents[1] / "docs/api.md").read_text(encoding="utf-8")


def blocks(language):
    found = re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)
    assert found
    return found


def test_the_library_example():
    for code in blocks("python"):
        exec(code, {})


def test_the_request_and_the_problem(post):
    documents = [json.loads(text) for text in blocks("json")]
    request = next(document for document in documents if "stop" in document)
    shown = next(document for document in documents if "errors" in document)
    assert post("/v1/propagate", request)["status"] == "completed"
    problem = post("/v1/propagate", request | {"tolerance": 1}, 422)
    assert problem | {"title": shown["title"]} == shown  # the title of 422 depends on Python's version
