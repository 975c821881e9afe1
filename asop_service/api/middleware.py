"""What happens to every request: an id, a log line and a count, and the checks of its key and for room."""

import hashlib
import hmac
import logging
import random
import re
import time
import traceback
from collections.abc import Sequence
from http import HTTPMethod
from typing import Any

from pydantic import SecretStr
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from asop_service.api.capacity import Capacity
from asop_service.api.logs import request_id
from asop_service.api.metrics import Metrics
from asop_service.api.problems import Refusal, as_problem, problem_response
from asop_service.errors import AsopError
from asop_service.schema.faults import suggestion

GUARDED = "/v1/"

_PLAIN_ID = re.compile(rb"[\w.:-]{1,128}")
_PROBES = "/healthz", "/readyz", "/metrics"
_log = logging.getLogger(__name__)


def _header(scope: Scope, name: bytes) -> bytes:
    return next((value for key, value in scope["headers"] if key == name), b"")


class Problems:
    """Answers any error as a problem. If the response has begun, it is left unfinished, which breaks the connection."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        try:
            return await self._app(scope, receive, send)
        except Exception as error:
            problem = as_problem(error)
            response, scope["asop.code"] = problem_response(problem), problem.code
            traceback.clear_frames(error.__traceback__)  # frees the job's arrays now, not at the next collection
        return None if "asop.status" in scope else await response(scope, receive, send)


class Accounts:
    """Logs and counts each request. Of the request's own text, only a plain `X-Request-ID` is ever repeated."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app, self._metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        given, started = _header(scope, b"x-request-id"), time.perf_counter()
        name = given if _PLAIN_ID.fullmatch(given) else b"%032x" % random.getrandbits(128)

        async def labelled(message: Message) -> None:
            if message["type"] == "http.response.start":
                scope["asop.status"] = message["status"]
                headers = [each for each in message["headers"] if each[0] != b"x-content-type-options"]
                message["headers"] = [*headers, (b"x-request-id", name), (b"x-content-type-options", b"nosniff")]
            await send(message)

        token = request_id.set(name.decode())
        try:
            return await self._app(scope, receive, labelled)
        finally:
            self._record(scope, time.perf_counter() - started)
            request_id.reset(token)

    def _record(self, scope: Scope, duration_s: float) -> None:
        method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
        route, status = getattr(scope.get("route"), "path", "other"), scope.get("asop.status", 500)
        self._metrics.count(method, route, status, scope.get("asop.code"), duration_s)
        fields = {
            "method": method,
            "route": route,
            "status": status,
            "code": scope.get("asop.code"),
            "duration_ms": round(1000 * duration_s, 2),
        }
        _log.log(logging.DEBUG if route in _PROBES else logging.INFO, "request", extra={"fields": fields})


class KeyCheck:
    """Asks for one of the keys on every path under /v1/. Digests are compared, so time betrays not even a length."""

    def __init__(self, app: ASGIApp, keys: Sequence[SecretStr]) -> None:
        self._app, self._digests = app, [hashlib.sha256(key.get_secret_value().encode()).digest() for key in keys]

    def _admits(self, scope: Scope) -> bool:
        scheme, _, token = _header(scope, b"authorization").partition(b" ")
        offered = token.strip() if scheme.lower() == b"bearer" else b"", _header(scope, b"x-api-key")
        digests = [hashlib.sha256(each).digest() for each in offered]
        return sum(hmac.compare_digest(each, known) for each in digests for known in self._digests) > 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and GUARDED in scope["path"] and not self._admits(scope):
            detail = "This service needs an API key. Send it as `Authorization: Bearer KEY` or `X-API-Key: KEY`."
            raise Refusal(401, "unauthorized", detail, {"WWW-Authenticate": "Bearer"})
        await self._app(scope, receive, send)


def _check_query(http: Request, known: list[str]) -> None:
    for name in http.query_params:
        if name not in known:
            hint = suggestion(name, known) if known else "This route takes none."
            raise AsopError("invalid_parameter", f"`{name[:80]}` is not a query parameter. {hint}")
        if len(http.query_params.getlist(name)) > 1:
            raise AsopError("invalid_parameter", f"The query parameter `{name}` is given twice. Keep one.")


class JobDoor:
    """Refuses a job at once if there is no room. One with no query to validate goes straight to its route.

    The framework's routing would cost a good part of a short prediction.
    """

    def __init__(self, app: ASGIApp, capacity: Capacity, routes: Sequence[Any]) -> None:
        self._app, self._capacity = app, capacity
        self._jobs = {route.path: route for route in routes if "POST" in route.methods}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = self._app
        path = scope["path"].removeprefix(scope.get("root_path", "")) if scope.get("method") == "POST" else None
        if route := self._jobs.get(path):
            scope["route"], http = route, Request(scope, receive)
            self._capacity.check_room()
            if scope["query_string"]:
                _check_query(http, [each.alias for each in route.dependant.query_params])
            else:
                answer = await route.endpoint(http)
        await answer(scope, receive, send)
