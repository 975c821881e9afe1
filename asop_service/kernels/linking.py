"""Makes a kernel give the same bits whether it was just compiled or was loaded, and whatever was loaded before it.

Numba copies each callee into its caller and optimises the copy again, which may reorder its sums. It then leaves the
copies as weak symbols, so that a process runs whichever it met first. Here each kernel keeps to its own, so a
callee's own machine code would never run, and none is made.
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


class _CalleeLibrary(_Library):
    def _finalize_specific(self) -> None:
        """Once the callers' copy is set aside, the functions are marked so that no machine code is made of them."""
        self._shared_module = self._final_module.clone()
        for each in self._shared_module.functions:
            if not each.is_declaration and each.linkage == Linkage.external:
                each.linkage = Linkage.linkonce_odr
        for each in self._final_module.functions:
            if not each.is_declaration and "asop_service" in each.name:
                each.linkage = Linkage.available_externally
        super()._finalize_specific()


class SelfContained(compiler.Compiler):
    """Numba's usual pipeline, into a library that calls only its own copies."""

    library_class = _Library

    def compile_extra(self, function: Any) -> Any:
        if self.state.library is None:
            self.state.library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
        return super().compile_extra(function)


class ForCallers(SelfContained):
    """The same, for a function that is only ever copied into other kernels."""

    library_class = _CalleeLibrary
