"""From Numba's LLVM code to machine code, with each function optimised once.

Numba makes machine code of every function, copies it into each caller and optimises the copy again, at every level.
It then leaves the copies as weak symbols, so that a process runs whichever it met first, and their sums may be in
different orders. Here a function is kept as LLVM code that suits any processor. Only a kernel that Python calls is
linked, optimised and made into machine code, with copies of its own, so it gives the same bits compiled or loaded.
"""

import functools
import importlib
from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import binding
from llvmlite.binding import Linkage
from numba.core import cgutils, codegen, compiler, config
from numba.core.environment import Environment
from numba.core.pythonapi import PythonAPI
from numba.core.runtime import rtsys

from asop_service.kernels.lean import LeanLowering
from asop_service.kernels.processor import BASELINE, Processor, code_generator
from asop_service.kernels.wide import WIDE_REGISTERS

_LEVEL = 2  # of optimisation. The third takes longer, and its kernels are no quicker.


class Part(NamedTuple):
    """One function's LLVM code, and the Python objects that it uses."""

    bitcode: bytes
    environment: Environment


class Lowered(NamedTuple):
    """A function as kernels call it. `parts` has it, and all that it calls, by symbol."""

    descriptor: Any
    signature: Any
    parts: dict[str, Part]


class MachineCode(NamedTuple):
    """A kernel as Python calls it. `constants` are the Python objects of each function in it that has any."""

    descriptor: Any
    signature: Any
    object_code: bytes
    needs: list[str]  # symbols from outside
    constants: dict[str, list[Any]]


def _defined(module: Any) -> list[Any]:
    return [each for each in module.functions if not each.is_declaration]


class _NoEngine:
    """Stands for the code generator, where there is no machine code to tell of an environment."""

    def set_env(self, name: str, environment: Environment) -> None:
        pass


class _Unoptimised(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _PartLibrary(_Unoptimised):
    """Numba's own helpers are copied in and made private. Our other functions are only noted."""

    codegen = _NoEngine()

    def __init__(self, name: str) -> None:
        super().__init__(code_generator(BASELINE), name)
        self.parts: dict[str, Part] = {}

    def add_ir_module(self, module: Any) -> None:
        """Only formulas are inlined. A kernel would be optimised again in each caller, and lose its vector width."""
        for each in _defined(module):
            if each.name.startswith("_Z") and "alwaysinline" not in each.attributes:
                each.attributes.add("noinline")
        super().add_ir_module(module)

    def finalize(self) -> None:
        module = self._final_module
        own = {each.name for each in _defined(module) if each.name.startswith("_Z")}
        for library in dict.fromkeys(self._linking_libraries):
            if isinstance(library, _PartLibrary):
                self.parts |= library.parts
            else:
                module.link_in(library._get_module_for_linking(), preserve=True)
        for each in _defined(module):
            if each.name not in own and not each.name.startswith("NRT_"):
                each.linkage = Linkage.internal
        passes = binding.create_new_module_pass_manager()  # three quick ones, which leave far less to keep
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


def lowering(symbol_number: Callable[[Any], int]) -> type:
    """Numba's usual pipeline, as far as LLVM code. The number for these arguments is the same in every process."""

    class Lowering(compiler.Compiler):
        def define_pipelines(self) -> Any:
            (manager,), flags = super().define_pipelines(), self.state.flags
            if not (flags.nrt or flags.boundscheck or config.BOUNDSCHECK or flags.debuginfo):
                kept = [each for each in manager.passes if each[0].name() != "ir_legalization"]
                manager.passes = [
                    (LeanLowering, "lean") if each[0].name() == "native_lowering" else each for each in kept
                ]
                manager.finalize()
            return [manager]

        def _compile_bytecode(self) -> Any:
            self.state.func_id.unique_id = symbol_number(self.state.args)
            self.state.library = library = _PartLibrary(self.state.func_id.func_qualname)
            result = super()._compile_bytecode()
            library.parts[result.fndesc.mangled_name] = Part(library._final_module.as_bitcode(), result.environment)
            return result

    return Lowering


def lowered_of(result: Any) -> Lowered:
    """What is worth keeping of what that pipeline gives."""
    result.fndesc.typemap = result.fndesc.calltypes = None
    return Lowered(result.fndesc, result.signature, result.library.parts)


def _compile_result(context: Any, code: Lowered | MachineCode, library: Any, environment: Environment) -> Any:
    return compiler.compile_result(
        target_context=context,
        typing_context=context.typing_context,
        library=library,
        environment=environment,
        entry_point=context.get_executable(library, code.descriptor, environment),
        fndesc=code.descriptor,
        signature=code.signature,
        objectmode=False,
        lifted=(),
        reload_init=[],
    )


def for_kernels(context: Any, lowered: Lowered) -> Any:
    """A kept function, as if that pipeline had just made it."""
    library = _PartLibrary(lowered.descriptor.qualname)
    library.parts, library._finalized = lowered.parts, True
    return _compile_result(context, lowered, library, lowered.parts[lowered.descriptor.mangled_name].environment)


def _environment(descriptor: Any, constants: list[Any]) -> Environment:
    environment = Environment(vars(importlib.import_module(descriptor.modname)))
    environment.consts[:] = constants
    return environment


class _Python(PythonAPI):
    def extract_record_data(self, record: Any, buffer: Any) -> Any:
        """`obval` of NumPy's PyVoidScalarObject. Asked for a buffer, NumPy writes out the whole dtype each time."""
        place = cgutils.pointer_add(self.builder, record, object.__basicsize__ + self.py_ssize_t.width // 8)
        return self.builder.load(self.builder.bitcast(place, self.voidptr.as_pointer()))


def optimised(context: Any, lowered: Lowered, processor: Processor) -> tuple[Any, dict[str, list[Any]]]:
    """The LLVM module of a kernel with its wrapper for Python, and the constants of its functions."""
    descriptor, generator = lowered.descriptor, code_generator(processor)
    constants = {part.environment.env_name: part.environment.consts for part in lowered.parts.values()}
    library = _Unoptimised(generator, descriptor.qualname)
    environment = _environment(descriptor, constants[descriptor.env_name])
    context.get_python_api = functools.partial(_Python, context)
    with context.push_code_library(library):
        context.create_cpython_wrapper(library, descriptor, environment, None, release_gil=True)
    module, constants[descriptor.env_name] = library._final_module, environment.consts
    for _, part in sorted(lowered.parts.items()):
        module.link_in(binding.parse_bitcode(part.bitcode))
    for helpers in dict.fromkeys(library._linking_libraries):
        module.link_in(helpers._get_module_for_linking(), preserve=True)
    module.link_in(binding.parse_assembly(f"@{WIDE_REGISTERS} = linkonce_odr constant i1 {processor.has_avx512:d}"))
    entries = descriptor.llvm_cpython_wrapper_name, descriptor.llvm_func_name
    for each in _defined(module):  # private, so that the fields of arguments which it does not use are not passed
        if each.name in lowered.parts and each.name not in entries:
            each.linkage = Linkage.internal
    passes, builder = generator._module_pass_manager(opt=min(int(config.OPT), _LEVEL))
    passes.run(module, builder)
    for each in _defined(module):
        if each.name not in entries:
            each.linkage = Linkage.internal
    if any(each.name.startswith("numba.dynamic.globals") for each in module.global_variables):
        detail = "holds an address that is good in one process only, such as that of a global array over 1 MB"
        raise TypeError(f"{descriptor.qualname} {detail}. Pass the value in.")
    module.verify()
    return module, {name: values for name, values in constants.items() if values}


def machine_code(context: Any, lowered: Lowered, processor: Processor) -> MachineCode:
    """Link and optimise a kernel for a processor, which need not be this machine's."""
    module, constants = optimised(context, lowered, processor)
    outside = [each.name for each in (*module.functions, *module.global_variables) if each.is_declaration]
    needs = [name for name in outside if not name.startswith("llvm.")]
    object_code = code_generator(processor)._tm.emit_object(module)
    return MachineCode(lowered.descriptor, lowered.signature, object_code, needs, constants)


class _Loaded:
    """Stands for a library, whose machine code is in the engine."""

    def __init__(self, generator: Any) -> None:
        self.codegen, self.environments = generator, list[Environment]()

    def get_pointer_to_function(self, name: str) -> int:
        return int(self.codegen._engine.get_function_address(name))


def for_python(context: Any, code: MachineCode, processor: Processor) -> Any:
    """Load machine code. Few kernels need the compiler's registries, which are slow to fill."""
    library = _Loaded(generator := code_generator(processor))
    for provide in lambda: rtsys.initialize(context), context.refresh:
        if not all(map(binding.address_of_symbol, code.needs)):
            provide()
    generator._engine._ee.add_object_file(binding.ObjectFileRef.from_data(code.object_code))
    generator._engine.finalize_object()
    for name, constants in code.constants.items():
        library.environments.append(_environment(code.descriptor, constants))
        generator.set_env(name, library.environments[-1])
    own = _environment(code.descriptor, code.constants.get(code.descriptor.env_name, []))
    return _compile_result(context, code, library, own)
