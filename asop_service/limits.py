"""How big a job may be. The service tightens these for its requests, without the work knowing who called it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, NamedTuple

from asop_service.errors import AsopError


class Limits(NamedTuple):
    """The defaults are the library's. If `configurable`, a refusal names the variable that sets its limit."""

    rows: float = 5_000_000
    orbits: float = math.inf
    observations: float = 1_000_000
    work_s: float = math.inf
    nesting: float = 200
    json_values: float = math.inf
    configurable: bool = False


_REFUSALS = {
    "rows": ("too_many_rows", "{} rows"),
    "orbits": ("too_many_orbits", "{} orbits"),
    "observations": ("too_many_observations", "{} observations"),
    "work_s": ("too_much_work", "an estimated {} s of work"),
    "nesting": ("too_deeply_nested", "nesting {} levels deep"),
    "json_values": ("too_many_values", "at least {} JSON values"),
}
_LIBRARY = Limits()
_limits = ContextVar("limits", default=_LIBRARY)


def limits_in_force() -> Limits:
    """The limits of the job that is running."""
    return _limits.get()


@contextmanager
def limited_by(limits: Limits) -> Iterator[None]:
    """Hold the work inside the block to these limits."""
    token = _limits.set(limits)
    try:
        yield
    finally:
        _limits.reset(token)


def _figure(count: float) -> str:
    return f"{count:,.0f}" if count >= 100 else f"{count:.3g}"


def check_limit(
    name: Literal["rows", "orbits", "observations", "work_s", "nesting", "json_values"],
    count: float,
    pointer: str | None,
    remedy: str,
) -> None:
    """Refuse a count that is over its limit. `remedy` is a sentence."""
    limits = _limits.get()
    if count > (limit := getattr(limits, name)):
        code, amount = _REFUSALS[name]
        variable = f" (ASOP_MAX_{name.upper()})" if limits.configurable else ""
        detail = f"That is {amount.format(_figure(count))}, and the limit is {_figure(limit)}{variable}. {remedy}"
        raise AsopError(code, detail, pointer)
