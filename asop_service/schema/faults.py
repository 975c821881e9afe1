"""Turns pydantic's findings into errors with a stable code, a JSON pointer and the nearest valid name."""

import difflib
import re
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, NamedTuple, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from asop_service.errors import AsopError

_MOST_FAULTS = 20
_OTHER_NAMES = {"ecef": "itrf", "itrs": "itrf", "eci": "gcrf", "icrf": "gcrf", "tdb": "tt", "ric": "rtn", "rsw": "rtn"}


class InvalidRequest(AsopError):
    """A request with one or more fields at fault. `code` and `pointer` are those of the first."""

    def __init__(self, faults: list[AsopError]) -> None:
        detail = " ".join(f"{fault.pointer}: {fault.detail}" if fault.pointer else fault.detail for fault in faults[:5])
        super().__init__(faults[0].code, detail, faults[0].pointer)
        self.faults = faults

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.faults,)


def suggestion(word: object, names: Iterable[str]) -> str:
    """A sentence that offers the name nearest to `word`, or else lists them all."""
    known, wanted = {name.lower(): name for name in names}, str(word)[:80].lower()
    if _OTHER_NAMES.get(wanted) in known:
        wanted = _OTHER_NAMES[wanted]
    near = difflib.get_close_matches(wanted, known, 1, 0.7) or [name for name in known if name.startswith(wanted)]
    near = near or difflib.get_close_matches(wanted, known, 1, 0.55)
    return f"Did you mean `{known[near[0]]}`?" if near else f"Choose from {', '.join(known.values())}."


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for part in get_args(annotation)[: 1 if get_origin(annotation) is Annotated else None]:
        yield from _models_in(part)


def _tags(model: type[BaseModel]) -> list[Any]:
    return [tag for name in ("type", "model") if name in model.model_fields for tag in _choices(model, name)]


def _choices(model: type[BaseModel], name: str) -> tuple[Any, ...]:
    return get_args(model.model_fields[name].annotation)


class _Place(NamedTuple):
    pointer: str  # which has no union tags in it
    owner: type[BaseModel]  # of the last field
    candidates: list[type[BaseModel]]  # the models that the value may be


def _locate(root: type[BaseModel], location: tuple[int | str, ...]) -> _Place:
    pointer, owner, candidates = "", root, [root]
    for part in location:
        if len(candidates) > 1 and (tagged := [model for model in candidates if part in _tags(model)]):
            candidates = tagged[:1]
            continue
        pointer += "/" + str(part)[:80].replace("~", "~0").replace("/", "~1")
        if isinstance(part, str) and candidates:
            owner = candidates[0]
            field = owner.model_fields.get(part)
            candidates = list(_models_in(field.annotation)) if field else []
    return _Place(pointer, owner, candidates)


def _unknown_field(root: type[BaseModel], owner: type[BaseModel], name: str) -> str:
    hint = suggestion(name, owner.model_fields)
    if name in root.model_fields:
        return f"`{name}` is not a field here. The request has one of that name at its top level."
    return f"`{name}` is not a field. {hint}"


def _object_wanted(candidates: list[type[BaseModel]]) -> str:
    if tags := [tag for model in candidates for tag in _tags(model)]:
        field = "type" if "type" in candidates[0].model_fields else "model"
        return f"a JSON object whose `{field}` is one of {', '.join(tags)}"
    names = [name for model in candidates[:1] for name in model.model_fields]
    return "a JSON object" + f" with fields from {', '.join(names)}" * bool(names)


def _fault(root: type[BaseModel], error: ErrorDetails) -> AsopError:
    pointer, owner, candidates = _locate(root, error["loc"])
    kind, context, name = error["type"], error.get("ctx", {}), pointer.rpartition("/")[2]
    if isinstance(own := context.get("error"), AsopError):
        return AsopError(own.code, own.detail, pointer + (own.pointer or ""))
    if kind == "extra_forbidden":
        return AsopError("unknown_field", _unknown_field(root, owner, name), pointer)
    if kind == "missing":
        return AsopError("missing_field", f"`{name}` is required.", pointer)
    if kind.startswith("union_tag"):
        tag = context["discriminator"].strip("'")
        if kind == "union_tag_not_found":
            detail = f"`{tag}` is required. Input should be {_object_wanted(candidates)}."
            return AsopError("missing_field", detail, f"{pointer}/{tag}")
        hint = suggestion(context["tag"], re.findall("'(.*?)'", context["expected_tags"]))
        return AsopError("invalid_value", f"`{context['tag'][:80]}` is not a known {tag}. {hint}", f"{pointer}/{tag}")
    if kind in ("model_type", "model_attributes_type"):
        return AsopError("invalid_value", f"Input should be {_object_wanted(candidates)}.", pointer)
    detail = error["msg"].removeprefix("Value error, ").replace(" after validation", "") + "."
    if kind == "literal_error" and isinstance(error["input"], str):
        hint = suggestion(error["input"], re.findall("'(.*?)'", context["expected"]))
        detail += f" {hint}" if hint.endswith("?") else ""
    return AsopError("invalid_value", detail, pointer)


def faults_of(model: type[BaseModel], error: ValidationError) -> list[AsopError]:
    """One error for each field at fault. Unknown fields come first, since a misspelling explains what is missing."""
    found = sorted(error.errors(include_url=False), key=lambda each: each["type"] != "extra_forbidden")
    return [_fault(model, each) for each in found[:_MOST_FAULTS]]
