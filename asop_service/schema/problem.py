"""Errors as the service reports them (RFC 9457)."""

from http import HTTPStatus
from typing import Self

from pydantic import Field

from asop_service.errors import AsopError
from asop_service.schema.base import Model
from asop_service.schema.faults import InvalidRequest


class FieldError(Model):
    """One field at fault."""

    pointer: str = Field(description="JSON pointer (RFC 6901) into the request.", examples=["/orbit/eccentricity"])
    code: str = Field(description="A stable name for the kind of fault.")
    detail: str = Field(description="The cause and the remedy.")


class Problem(Model):
    """Why a request was refused."""

    type: str = Field("about:blank", description="Always about:blank; `code` tells problems apart.")
    title: str = Field(description="The name of the HTTP status.")
    status: int = Field(description="The HTTP status.", ge=400, le=599)
    code: str = Field(description="A stable name for the kind of problem.", examples=["unknown_field"])
    detail: str = Field(description="The cause and the remedy.")
    errors: list[FieldError] = Field(description="The fields at fault, where any can be named.")

    @classmethod
    def from_error(cls, error: AsopError, status: int = 422) -> Self:
        """The problem that reports an error."""
        faults = error.faults if isinstance(error, InvalidRequest) else [error]
        errors = [
            FieldError(pointer=fault.pointer, code=fault.code, detail=fault.detail)
            for fault in faults
            if fault.pointer is not None
        ]
        return cls(title=HTTPStatus(status).phrase, status=status, code=error.code, detail=error.detail, errors=errors)
