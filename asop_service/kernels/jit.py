"""The three kinds of compiled function.

All release the GIL and follow IEEE arithmetic for division by zero. They may fuse and reorder operations, so
that loops vectorise, but NaN and infinity keep their meaning.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from asop_service.kernels.cache import KernelCache
from asop_service.kernels.linking import SelfContained

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "arcp", "nsz", "reassoc"},
    "no_cfunc_wrapper": True,
    "pipeline_class": SelfContained,
}


def _compile(function: Function, **options: Any) -> Function:
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """A loop over arrays that its caller owns. It cannot allocate, and so pays for no reference counts."""
    return _compile(function, _nrt=False)


def allocating_kernel(function: Function) -> Function:
    """A kernel that makes arrays of its own."""
    return _compile(function, _nrt=True)


def formula(function: Function) -> Function:
    """A short scalar function, inlined into each kernel that calls it so that the loop around it vectorises."""
    return _compile(function, _nrt=False, forceinline=True)
