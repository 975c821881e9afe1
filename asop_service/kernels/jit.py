"""The kinds of compiled function.

All release the GIL and follow IEEE arithmetic for division by zero. They may fuse and reorder operations, so
that loops vectorise, but NaN and infinity keep their meaning.
"""

import functools
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import serialize, sigutils
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from asop_service.kernels import cache, fingerprint, linking
from asop_service.kernels.haste import in_haste
from asop_service.kernels.processor import Processor, chosen_processor

Function = TypeVar("Function", bound=Callable[..., Any])

_FAST_MATH = ("contract", "arcp", "nsz", "reassoc")
_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
_OPTIONS["forceinline"] = False  # or a kernel would inherit it from the first formula that happened to call it


class _InOrder(set[str]):
    """Numba writes this set into a function's symbol, which must be the same in every process."""

    def __repr__(self) -> str:
        return repr(sorted(self))


@functools.cache
def _machinery() -> str:
    settings = _InOrder(_FAST_MATH), int(numba.config.OPT), numba.config.BOUNDSCHECK, numba.config.DEBUGINFO_DEFAULT
    return fingerprint.digest(cache.toolchain(), settings, fingerprint.source_digest(Path(linking.__file__)))


def _key(function: Any, options: dict[str, Any], arguments: Any) -> str:
    kinds, chosen = (
        [fingerprint.of_type(each) for each in arguments],
        sorted((options | {"fastmath": 0 if options["fastmath"] else 1}).items()),
    )
    return fingerprint.digest(_machinery(), fingerprint.of_function(function), chosen, kinds)


class _Callee(CPUDispatcher):
    """A function as other kernels call it. It is its own cache, in the sense of Numba's dispatcher."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        pipeline = linking.lowering(lambda arguments: int(_key(function, options, arguments), 16))
        super().__init__(function, targetoptions=dict(options), pipeline_class=pipeline)
        self._cache, self._options = self, options

    def _name(self, arguments: Any) -> str:
        return f"{self.__name__}-{_key(self.py_func, self._options, arguments)}"

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Numba would compile it again for each constant that it is called with."""
        plain = {name: numba.types.unliteral(each) for name, each in keywords.items()}
        return super().get_call_template(tuple(map(numba.types.unliteral, arguments)), plain)

    def load_overload(self, arguments: Any, context: Any) -> Any:
        lowered = cache.load(self._name(arguments))
        return lowered and linking.for_kernels(context, lowered)

    def save_overload(self, arguments: Any, result: Any) -> None:
        cache.save(self._name(arguments), serialize.dumps(linking.lowered_of(result)))


class _Compiled(CPUDispatcher):
    """A function as Python calls it."""

    meanwhile: Callable[[Any], AbstractContextManager[Any]] | None = None

    @functools.cached_property
    def _callee(self) -> _Callee:
        return _Callee(self.py_func, self.targetoptions)

    @property
    def _numba_type_(self) -> Any:
        return self._callee._numba_type_

    def lowered(self, arguments: Any) -> tuple[Any, linking.Lowered]:
        """The context that its wrapper is made in, and its LLVM code."""
        self.targetctx.refresh()
        self._callee.compile(arguments)
        context = self.targetctx.subtarget(enable_nrt=self.targetoptions["_nrt"])
        return context, linking.lowered_of(self._callee.overloads[arguments])

    def machine_code(self, arguments: Any, processor: Processor) -> linking.MachineCode:
        """From the cache, or else compiled."""
        name = f"{self.__name__}-{fingerprint.digest(_key(self.py_func, self.targetoptions, arguments), processor)}"
        if (code := cache.load(name)) is None:
            self._cache_misses[arguments] += 1
            helping = self.meanwhile if cache.before_compiling() else None
            with helping(arguments) if helping else nullcontext(), in_haste():
                code = linking.machine_code(*self.lowered(arguments), processor)
            cache.save(name, serialize.dumps(code))
        return cast(linking.MachineCode, code)

    def shipped_name(self, arguments: Any) -> str:
        """In a wheel the source is fixed, and a constant that NumPy works out may differ in its last bit by machine."""
        kinds = [fingerprint.of_type(each) for each in arguments]
        return f"{self.__name__}-{fingerprint.digest(fingerprint.of_place(self), kinds)}.kernel"

    @global_compiler_lock
    def compile(self, signature: Any) -> Any:
        arguments, processor = tuple(sigutils.normalize_signature(signature)[0]), chosen_processor()
        if arguments not in self.overloads:
            folder = cache.shipped_folder(processor.name)
            code = folder and cache.read_kernel(folder / self.shipped_name(arguments))
            code = code or self.machine_code(arguments, processor)
            self.add_overload(linking.for_python(self.targetctx, code, processor))
        return self.overloads[arguments].entry_point


def _compile(function: Function, **options: Any) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    return cast(Function, _Compiled(function, targetoptions=_OPTIONS | {"fastmath": _InOrder(_FAST_MATH)} | options))


def address_of(function: Any, arguments: tuple[Any, ...]) -> int:
    """Where a kernel's machine code for these Numba types begins. It takes Numba's own calling convention."""
    function.compile(arguments)
    loaded = function.overloads[arguments]
    return int(loaded.library.get_pointer_to_function(loaded.fndesc.llvm_func_name))


def address_for(function: Any, *arguments: Any) -> int:
    """The same, for arguments like these."""
    return address_of(function, tuple(map(numba.typeof, arguments)))


def compile_for_kernels(function: Any, arguments: tuple[Any, ...]) -> None:
    """Put a function in the cache as other kernels call it, with these Numba types."""
    with in_haste():
        function.lowered(arguments)


def while_compiling(function: Any, meanwhile: Callable[[Any], AbstractContextManager[Any]]) -> None:
    """Whenever this kernel is compiled into the cache, it is inside the block that `meanwhile` makes of its types."""
    function.meanwhile = meanwhile


def kernel(function: Function) -> Function:
    """A loop over arrays that its caller owns. It cannot allocate, and so pays for no reference counts."""
    return _compile(function, _nrt=False)


def exact_kernel(function: Function) -> Function:
    """A kernel whose own operations are neither fused nor reordered, where its rounding must be another program's."""
    return _compile(function, _nrt=False, fastmath=False)


def allocating_kernel(function: Function) -> Function:
    """A kernel that makes arrays of its own."""
    return _compile(function, _nrt=True)


def formula(function: Function) -> Function:
    """A short scalar function, inlined into each kernel that calls it so that the loop around it vectorises."""
    return _compile(function, _nrt=False, forceinline=True)
