"""Where compiled kernels are kept.

Numba's own cache sits beside the source, which may be read-only, and misses an edit to a callee in another
file. This one lives in the user's cache folder and is keyed to the text of a kernel's module and of every
module of the package that it imports.
"""

import contextlib
import functools
import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core import caching

_ROOT = Path(__file__).resolve().parents[2]
_IMPORT = re.compile(r"^from (asop_service[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@functools.cache
def cache_folder() -> Path:
    """ASOP_CACHE_DIR if set, else the user's cache folder, else a private temporary one."""
    if chosen := os.environ.get("ASOP_CACHE_DIR"):
        return Path(chosen)
    with contextlib.suppress(OSError, RuntimeError):
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "asop-service"
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    return Path(tempfile.mkdtemp(prefix="asop-kernels-"))


@functools.cache
def _read(path: Path) -> tuple[bytes, frozenset[Path]]:
    """A module's digest, and the modules of the package that it imports."""
    text = path.read_text(encoding="utf-8")
    imported = set()
    for module, names in _IMPORT.findall(text):
        base = _ROOT.joinpath(*module.split("."))
        imported |= {base.with_suffix(".py"), *(base / f"{name}.py" for name in re.findall(r"\w+", names))}
    return hashlib.sha256(text.encode()).digest(), frozenset(each for each in imported if each.is_file())


@functools.cache
def source_stamp(path: Path) -> str:
    """A digest that changes when the module, or anything in the package that it imports, does."""
    seen, waiting = set(), {path}
    while waiting:
        seen |= waiting
        waiting = {each for module in waiting for each in _read(module)[1]} - seen
    return hashlib.sha256(b"".join(sorted(_read(module)[0] for module in seen))).hexdigest()[:16]


class _Locator(caching._CacheLocator):
    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._py_file = file
        self._line = function.__code__.co_firstlineno
        self._stamp = source_stamp(Path(file).resolve())

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(cache_folder() / "kernels" / f"{Path(self._py_file).stem}-{self._stamp}")

    def get_source_stamp(self) -> str:
        return self._stamp

    def get_disambiguator(self) -> str:
        return str(self._line)


class _Store(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class KernelCache(caching.FunctionCache):
    """A cache that is only ever a help: what cannot be read is compiled, what cannot be written is not kept."""

    _impl_class = _Store

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged file fails in whichever way unpickling does
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, result)


class _CalleeStore(_Store):
    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"callee-{super().get_filename_base(fullname, abiflags)}"


class CalleeCache(KernelCache):
    """The same, for the form of a function that is copied into other kernels."""

    _impl_class = _CalleeStore
