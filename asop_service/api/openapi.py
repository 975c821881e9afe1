"""The OpenAPI document. `python -m asop_service.api` prints it.

Routes read and write their own bytes, so they state their models here rather than in their signatures.
"""

import re
from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic.json_schema import models_json_schema

from asop_service.api.middleware import GUARDED
from asop_service.api.problems import PROBLEM_JSON
from asop_service.schema.base import Model
from asop_service.schema.problem import Problem

_REFERENCE = "#/components/schemas/{model}"
_PROBLEMS = {
    401: "The service has API keys, and the request has none of them.",
    406: "The Accept header allows none of the formats on offer.",
    408: "The body did not arrive in time.",
    413: "The body is past the size limit.",
    422: "The input is wrong, is past a limit, or cannot be computed.",
    503: "The service is not ready, or is overloaded. Try again after `Retry-After` seconds.",
}
_KEYS = {
    "bearer": {"type": "http", "scheme": "bearer", "description": "An API key, if the service has been given any."},
    "header": {"type": "apiKey", "in": "header", "name": "X-API-Key", "description": "The same key, another way."},
}
_RETRY_AFTER = {"Retry-After": {"description": "Seconds to wait.", "schema": {"type": "integer"}}}

_models: dict[str, type[Model]] = {}


def reference(model: type[Model]) -> dict[str, str]:
    """A reference to a model's schema, which the document will then hold."""
    _models[model.__name__] = model
    return {"$ref": _REFERENCE.format(model=model.__name__)}


def _problem(status: int) -> dict[str, Any]:
    headers = {"headers": _RETRY_AFTER} if status == 503 else {}
    return {"description": _PROBLEMS[status], **headers, "content": {PROBLEM_JSON: {"schema": reference(Problem)}}}


def _add_shared(path: str, operation: dict[str, Any]) -> None:
    """What the service does for every route of a kind."""
    statuses = [401] * path.startswith(GUARDED) + [408] * ("requestBody" in operation)
    responses = operation["responses"] | {str(status): _problem(status) for status in statuses}
    operation["responses"] = dict(sorted(responses.items()))
    if path.startswith(GUARDED):
        operation["security"] = [*({name: []} for name in _KEYS), {}]


def described(
    operation_id: str,
    summary: str,
    result: type[Model],
    request: type[Model] | None = None,
    examples: Mapping[str, Any] | None = None,
    problems: tuple[int, ...] | None = None,
) -> dict[str, Any]:
    """The keyword arguments of a route's decorator. `examples` maps a summary to a request that runs."""
    responses = {200: {"description": result.__doc__, "content": {"application/json": {"schema": reference(result)}}}}
    for status in ((413, 422, 503) if request else ()) if problems is None else problems:
        responses[status] = _problem(status)
    arguments: dict[str, Any] = {"operation_id": operation_id, "summary": summary, "responses": responses}
    if request is not None:
        named = {
            re.sub(r"\W+", "_", name.lower()): {"summary": name, "value": value}
            for name, value in (examples or {}).items()
        }
        content = {"application/json": {"schema": reference(request), "examples": named}}
        arguments["openapi_extra"] = {"requestBody": {"required": True, "content": content}}
    return arguments


def document(app: FastAPI) -> dict[str, Any]:
    """The app's document, made when it is first asked for."""
    if app.openapi_schema is None:
        spec = get_openapi(
            title=app.title,
            version=app.version,
            description=app.description,
            routes=app.routes,
            license_info=app.license_info,
        )
        for path, methods in spec["paths"].items():
            for operation in methods.values():
                _add_shared(path, operation)
        _, schemas = models_json_schema([(model, "validation") for model in _models.values()], ref_template=_REFERENCE)
        components = spec.setdefault("components", {})
        components["schemas"] = dict(sorted((components.get("schemas", {}) | schemas["$defs"]).items()))
        components["securitySchemes"] = _KEYS
        app.openapi_schema = spec
    return app.openapi_schema
