"""Every failure leaves the service as an RFC 9457 problem."""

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


async def _handle(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        error = _from_http(request, error)
    elif isinstance(error, RequestValidationError):
        detail = " ".join(f"`{each['loc'][-1]}`: {each['msg']}." for each in error.errors())
        error = AsopError("invalid_parameter", detail)
    elif isinstance(error, ClientDisconnect):
        error = Refusal(400, "incomplete_body", "The connection closed before the request was complete.")
    elif isinstance(error, ArithmeticError):
        error = AsopError("not_computable", "The numbers are too extreme to compute with. Check their units.")
    if not isinstance(error, AsopError):
        error = Refusal(500, "internal_error", "The service has a fault; its log has the cause.")
    return problem_response(error)


def install_problem_handlers(app: FastAPI) -> None:
    """Answer every exception with a problem. One that is not expected is logged as well."""
    for kind in (AsopError, HTTPException, RequestValidationError, ClientDisconnect, ArithmeticError, Exception):
        app.add_exception_handler(kind, _handle)
