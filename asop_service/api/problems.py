"""Every failure leaves the service as an RFC 9457 problem."""

import logging
from collections.abc import Mapping
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from asop_service.errors import AsopError
from asop_service.schema.faults import suggestion
from asop_service.schema.problem import Problem

PROBLEM_JSON = "application/problem+json"


class Refusal(AsopError):
    """An error whose status is not 422."""

    def __init__(self, status: int, code: str, detail: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(code, detail)
        self.status, self.headers = status, headers


def problem_response(error: AsopError) -> Response:
    """The response that reports an error."""
    usual = 413 if error.code == "file_too_large" else 422
    status, headers = (error.status, error.headers) if isinstance(error, Refusal) else (usual, None)
    return Response(Problem.from_error(error, status).to_json(), status, headers, PROBLEM_JSON)


def _from_http(request: Request, error: HTTPException) -> Refusal:
    detail = error.detail
    if error.status_code == HTTPStatus.NOT_FOUND:
        detail = f"There is no such route. {suggestion(request.url.path, request.app.openapi()['paths'])}"
    elif error.status_code == HTTPStatus.METHOD_NOT_ALLOWED:
        detail = f"This route takes {(error.headers or {}).get('Allow', 'another method')}."
    return Refusal(error.status_code, HTTPStatus(error.status_code).name.lower(), detail, error.headers)


def as_problem(error: Exception) -> AsopError:
    """What to tell the client about an error. One that is not expected is logged."""
    if isinstance(error, AsopError):
        return error
    if isinstance(error, ClientDisconnect):
        return Refusal(400, "client_gone", "The connection closed before the exchange was complete.")
    if isinstance(error, ArithmeticError):
        return AsopError("not_computable", "The numbers are too extreme to compute with. Check their units.")
    logging.getLogger(__name__).error("A request met a fault.", exc_info=error)
    if isinstance(error, MemoryError):
        return Refusal(503, "out_of_memory", "The service is short of memory. Ask for less.", {"Retry-After": "5"})
    return Refusal(500, "internal_error", "The service has a fault; its log has the cause, under the X-Request-ID.")


async def _restate(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        raise _from_http(request, error)
    assert isinstance(error, RequestValidationError)
    raise AsopError("invalid_parameter", " ".join(f"`{each['loc'][-1]}`: {each['msg']}." for each in error.errors()))


def install_problem_handlers(app: FastAPI) -> None:
    """Turn the framework's own errors into ours, for the middleware to answer."""
    for kind in HTTPException, RequestValidationError:
        app.add_exception_handler(kind, _restate)
