import json
from pathlib import Path

import jsonschema_rs
import pytest

SPEC = json.loads((Path(__file__).parents[2] / "openapi/openapi.json").read_text(encoding="utf-8"))
OPERATIONS = {(method, path): each for path, methods in SPEC["paths"].items() for method, each in methods.items()}
EXAMPLES = [
    pytest.param(path, example["value"], id=name)
    for (_, path), operation in OPERATIONS.items()
    for name, example in operation.get("requestBody", {})
    .get("content", {})
    .get("application/json", {})
    .get("examples", {})
    .items()
]


def check(value, described, media_type="application/json"):
    schema = described["content"][media_type]["schema"] | {"components": SPEC["components"]}
    jsonschema_rs.Draft202012Validator(schema).validate(value)


def test_the_exported_document_is_current(client):
    assert client.get("/openapi.json").json() == SPEC, "run `make openapi`"


@pytest.mark.parametrize(("path", "example"), EXAMPLES)
def test_each_example_runs_and_matches_the_schema(post, path, example):
    operation = OPERATIONS["post", path]
    check(example, operation["requestBody"])
    check(post(path, example), operation["responses"]["200"])


def test_a_problem_matches_the_schema(post):
    check(
        post("/v1/convert", {}, 422), OPERATIONS["post", "/v1/convert"]["responses"]["422"], "application/problem+json"
    )


def test_every_field_is_described():
    fields = {
        f"{model}.{name}": field
        for model, schema in SPEC["components"]["schemas"].items()
        for name, field in schema.get("properties", {}).items()
    }
    assert [name for name, field in fields.items() if not field.get("description")] == []


def test_operation_ids_are_short_and_distinct():
    names = [operation["operationId"] for operation in OPERATIONS.values()]
    assert len(set(names)) == len(names)
    assert not any("v1" in name for name in names)
