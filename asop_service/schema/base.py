"""What all requests and results have in common."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Self, TypeAlias

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from asop_service.errors import AsopError
from asop_service.schema.faults import InvalidRequest, faults_of
from asop_service.schema.given_times import label_of
from asop_service.schema.json_writing import dump_json

_SHORT_LIST = 32
_MOST_FIELDS = 1000


def _tidy_schema(schema: dict[str, Any]) -> None:
    """A union's tag is required on the wire, and field titles would only give SDK generators odd class names."""
    for name, field in schema.get("properties", {}).items():
        field.pop("title", None)
        if "const" in field and name not in schema.setdefault("required", []):
            schema["required"].insert(0, name)


def _fail_fast(schema: Any) -> None:
    """A list that may be long reports only its first bad entry: a million faults would take gigabytes."""
    if isinstance(schema, dict):
        if schema.get("type") == "list" and schema.get("max_length", math.inf) > _SHORT_LIST:
            schema["fail_fast"] = True
        for inner in schema["fields"].values() if schema.get("type") == "model-fields" else [schema.get("schema")]:
            _fail_fast(inner)


class Model(BaseModel):
    """An immutable value that refuses unknown fields and numbers that are not finite."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True, json_schema_extra=_tidy_schema
    )

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> Any:
        _fail_fast(schema := handler(source))
        return schema

    @model_validator(mode="before")
    @classmethod
    def _is_not_vast(cls, value: Any) -> Any:
        if type(value) is dict and len(value) > _MOST_FIELDS:
            raise AsopError("unknown_field", f"This object has {len(value):,} fields, far more than there are to give.")
        return value

    @classmethod
    def parse(cls, value: Self | Mapping[str, Any]) -> Self:
        """Validate a mapping. Raises an AsopError that points to each field at fault."""
        if isinstance(value, cls):
            return value
        try:
            return cls.model_validate(value)
        except ValidationError as error:
            raise InvalidRequest(faults_of(cls, error)) from None

    def to_json(self, *, indent: bool = False) -> bytes:
        """The JSON that the service sends. Optional fields that are None are left out."""
        return dump_json(self, indent=indent)

    def require_one_of(self, *names: str) -> None:
        """For validators: exactly one of these fields must be given."""
        given = [name for name in names if getattr(self, name) is not None]
        if len(given) != 1:
            choice = ", ".join(f"`{name}`" for name in names[:-1]) + f" or `{names[-1]}`"
            code = "conflicting_fields" if given else "missing_field"
            raise AsopError(code, f"Give exactly one of {choice}.", f"/{given[-1]}" if given else None)


def number(description: str, default: Any = ..., **bounds: Any) -> Any:
    """A field that takes a number, and neither text nor a boolean."""
    return Field(default, description=description, strict=True, **bounds)


def flag(description: str, default: bool = False) -> Any:
    """A field that takes true or false."""
    return Field(default, description=description, strict=True)


def vector(description: str, default: Any = ...) -> Any:
    """A field that takes three numbers."""
    return Field(default, description=description, min_length=3, max_length=3)


def whole(description: str, default: Any = ..., **bounds: Any) -> Any:
    """A field that takes a whole number. Annotate it with NOT_TEXT."""
    return Field(default, description=description, **bounds)


def _not_text(value: Any) -> Any:
    if isinstance(value, str | bool):
        raise ValueError("Input should be a whole number")
    return value


NOT_TEXT = BeforeValidator(_not_text)

# ISO 8601 text. The library also takes a datetime, a datetime64, and astropy's and Skyfield's times.
Epoch: TypeAlias = Annotated[str, Field(max_length=64), BeforeValidator(label_of)]


class ResultWarning(Model):
    """The result stands, but something was assumed or fell short."""

    code: str = Field(description="A stable name for the kind of warning.")
    detail: str = Field(description="What happened, and what to do about it.")
