"""The three kinds of compiled function.

All release the GIL and follow IEEE arithmetic for division by zero. They may fuse and reorder operations, so
that loops vectorise, but NaN and infinity keep their meaning.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.registry import CPUDispatcher

from asop_service.kernels.cache import CalleeCache, KernelCache
from asop_service.kernels.linking import ForCallers, SelfContained

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "nopython": True,
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "arcp", "nsz", "reassoc"},
    "no_cfunc_wrapper": True,
}


class _Compiled(CPUDispatcher):
    """Python calls this. Other kernels call a twin, which needs no wrapper or machine code and so compiles sooner."""

    @functools.cached_property
    def _callee(self) -> CPUDispatcher:
        options = self.targetoptions | {"no_cpython_wrapper": True}
        callee = CPUDispatcher(self.py_func, targetoptions=options, pipeline_class=ForCallers)
        callee._cache = CalleeCache(self.py_func)
        return callee

    @property
    def _numba_type_(self) -> Any:
        return self._callee._numba_type_


def _compile(function: Function, **options: Any) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    compiled = _Compiled(function, targetoptions=_OPTIONS | options, pipeline_class=SelfContained)
    compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """A loop over arrays that its caller owns. It cannot allocate, and so pays for no reference counts."""
    return _compile(function, _nrt=False)


def allocating_kernel(function: Function) -> Function:
    """A kernel that makes arrays of its own."""
    return _compile(function, _nrt=True)


def formula(function: Function) -> Function:
    """A short scalar function, inlined into each kernel that calls it so that the loop around it vectorises."""
    return _compile(function, _nrt=False, forceinline=True)
