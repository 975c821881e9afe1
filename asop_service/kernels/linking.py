"""Makes a kernel give the same bits whether it was just compiled or was loaded, and whatever was loaded before it.

Numba copies each callee into its caller and optimises the copy again, which may reorder its sums. It then leaves the
copies as weak symbols, so that a process runs whichever it met first. Here each kernel keeps to its own.
"""

from typing import Any

from llvmlite.binding import Linkage
from numba.core import codegen, compiler


class _Library(codegen.JITCodeLibrary):
    def _finalize_final_module(self) -> None:
        functions = self._final_module.functions
        copies = [each for each in functions if each.linkage == Linkage.linkonce_odr and "asop_service" in each.name]
        self._copies = [each.name for each in copies]
        for each in copies:
            each.linkage = Linkage.internal
        super()._finalize_final_module()

    def _get_module_for_linking(self) -> Any:
        """A caller still gets one copy of a function that several of its callees share."""
        module = super()._get_module_for_linking()
        for name in self._copies:
            module.get_function(name).linkage = Linkage.linkonce_odr
        return module


class SelfContained(compiler.Compiler):
    """Numba's usual pipeline, into a library that calls only its own copies."""

    def compile_extra(self, function: Any) -> Any:
        if self.state.library is None:
            self.state.library = _Library(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
        return super().compile_extra(function)
