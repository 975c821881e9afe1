"""Orbit prediction to a metre in milliseconds.

Each job is a function that takes a request, as keywords, a model or the mapping that the HTTP service would receive,
and returns a result. Input that is wrong or cannot be computed raises `AsopError`.
"""

import gc
import importlib.util
from typing import TYPE_CHECKING, Any

from asop_service.version import __version__ as __version__

if TYPE_CHECKING:
    from asop_service.library import *  # noqa: F403
else:
    # The library loads on first use, so that importing one module of the package does not import them all.

    def _library() -> Any:
        """Loading makes objects that last, which the garbage collector would walk again and again."""
        is_collecting = gc.isenabled()
        gc.disable()
        try:
            return importlib.import_module("asop_service.library")
        finally:
            if is_collecting:
                gc.enable()

    def __getattr__(name: str) -> Any:
        if name == "__all__" or not (name.startswith("_") or importlib.util.find_spec(f"{__name__}.{name}")):
            library = _library()
            if name == "__all__" or name in library.__all__:
                globals()[name] = getattr(library, name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return ["__version__", *__getattr__("__all__")]
