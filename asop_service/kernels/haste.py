"""Shortens Numba's compiling without changing what it makes. All is put back afterwards, for the user's own code."""

import contextlib
import functools
import gc
from collections.abc import Iterator
from types import CodeType
from typing import Any

from numba.core import base, compiler, event, ir
from numba.core.compiler_lock import global_compiler_lock
from numba.core.types.abstract import Literal, Number
from numba.core.types.functions import BaseFunction

_OBJECTS_BETWEEN_COLLECTIONS = 2_000_000
_PACKAGE = __name__.partition(".")[0]
# Passes that rework closures, generated functions and expressions of whole arrays, or only report
_IDLE_PASSES = frozenset(
    {"inline_closure_likes", "make_function_op_code_to_jit_function", "inline_inlinables", "with_lifting"}
    | {"inline_overloads", "nopython_rewrites", "annotate_types", "dump_parfor_diagnostics", "LiteralPropagation"}
)
_PLAIN = frozenset({str, int, float, bool, type(None), ir.Loc})


@contextlib.contextmanager
def _replaced(owner: Any, name: str, value: Any) -> Iterator[None]:
    """Unless this release of Numba has no such thing."""
    if (before := vars(owner).get(name)) is not None:
        setattr(owner, name, value)
    try:
        yield
    finally:
        if before is not None:
            setattr(owner, name, before)


@contextlib.contextmanager
def _few_collections() -> Iterator[None]:
    """The compiler makes millions of objects that last, and the garbage collector would walk them again and again."""
    thresholds = gc.get_threshold()
    gc.set_threshold(thresholds[0] and _OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        if not gc.get_freeze_count():  # this makes them old at once, without the walk
            gc.freeze()
            gc.unfreeze()
        gc.set_threshold(*thresholds)


def _calls_typed_once() -> contextlib.AbstractContextManager[None]:
    """Numba tries every meaning of an operator at each use, and on each pass over a function."""
    resolve, known = BaseFunction.get_call_type, dict[Any, Any]()

    def remembering(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        key = function, tuple(arguments)
        if not keywords and key in known:
            return known[key]
        signature = resolve(function, context, arguments, keywords)
        # An overload is compiled anew for kernels that allocate, which makes no difference to plain numbers.
        is_plain = all(isinstance(each, Number | Literal) for each in arguments)
        if signature and not keywords and (is_plain or function.get_impl_key(signature) is function.typing_key):
            known[key] = signature
        return signature

    return _replaced(BaseFunction, "get_call_type", remembering)


def _variables_in(statement: Any, value: Any) -> list[Any]:
    """Numba's own asks of each name and number whether it is one of five classes."""
    if type(value) is ir.Var:
        return [value]
    found = []
    for each in value.values() if isinstance(value, dict) else value if isinstance(value, list | tuple) else (value,):
        if type(each) is ir.Var:
            found.append(each)
        elif type(each) in _PLAIN:
            continue
        elif isinstance(each, ir.Inst):
            found += each.list_vars()
        elif isinstance(each, list | tuple | dict):
            found += _variables_in(statement, each)
    return found


def _only_needed_passes() -> contextlib.AbstractContextManager[None]:
    define = compiler.DefaultPassBuilder.define_nopython_pipeline

    def shorter(state: Any, *arguments: Any) -> Any:
        manager, function = define(state, *arguments), getattr(state.func_id, "func", None)
        is_ours = function and function.__module__.startswith(_PACKAGE) and not state.flags.nrt
        if function and is_ours and not any(isinstance(each, CodeType) for each in function.__code__.co_consts):
            manager.passes = [each for each in manager.passes if each[0].name() not in _IDLE_PASSES]
        return manager

    return _replaced(compiler.DefaultPassBuilder, "define_nopython_pipeline", staticmethod(shorter))


def _no_report_of_passes() -> contextlib.AbstractContextManager[None]:
    trigger = event.trigger_event

    def quiet(kind: str, data: Any = None) -> Any:
        return contextlib.nullcontext() if kind == "numba:run_pass" else trigger(kind, data)

    return _replaced(event, "trigger_event", quiet)


@contextlib.contextmanager
def in_haste() -> Iterator[None]:
    """Compile inside this block. No other thread compiles meanwhile."""
    with (
        global_compiler_lock,
        _few_collections(),
        _calls_typed_once(),
        _only_needed_passes(),
        _no_report_of_passes(),
        _replaced(base, "_has_loc", functools.cache(getattr(base, "_has_loc", bool))),
        _replaced(ir.Inst, "_rec_list_vars", _variables_in),
    ):
        yield
