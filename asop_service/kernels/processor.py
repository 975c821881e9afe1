"""Which processor machine code is made for: this machine's own, or a level of x86-64 that many machines share."""

import functools
import os
from typing import NamedTuple

from llvmlite import binding
from numba.core import codegen, config
from numba.core.runtime import _nrt_python

from asop_service.kernels.cache import shipped_folder


class Processor(NamedTuple):
    """In LLVM's words."""

    name: str
    features: str = ""

    @property
    def has_avx512(self) -> bool:
        return "+avx512f" in self.features.split(",") or self.name == "x86-64-v4"


BASELINE = Processor("generic")
AVX2 = Processor("x86-64-v3")
AVX512 = Processor("x86-64-v4", "-prefer-256-bit")

_V3 = "avx", "avx2", "bmi", "bmi2", "cx16", "f16c", "fma", "lzcnt", "movbe", "popcnt", "sahf", "sse4.2", "xsave"
# The best comes first.
LEVELS = {AVX512: (*_V3, "avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl"), AVX2: _V3}


def processors_to_ship() -> list[Processor]:
    """Those that a wheel for this architecture has kernels for."""
    return list(LEVELS) if binding.get_process_triple().startswith("x86_64") else [BASELINE]


@functools.cache
def chosen_processor() -> Processor:
    """The first that applies, of these.

    1. The one that Numba's own NUMBA_CPU_NAME names.
    2. With ASOP_PORTABLE_KERNELS=1, AVX2 where that runs, and otherwise the architecture's oldest.
    3. Unless ASOP_PORTABLE_KERNELS=0, the best level that runs here and whose kernels came with the package.
    4. This machine's own.
    """
    portable, host = os.environ.get("ASOP_PORTABLE_KERNELS"), codegen.get_host_cpu_features()
    if config.CPU_NAME:
        named = Processor(config.CPU_NAME, config.CPU_FEATURES or "")
        return next((level for level in LEVELS if Processor(level.name) == named), named)
    usable = [level for level, needs in LEVELS.items() if {f"+{each}" for each in needs} <= set(host.split(","))]
    if portable == "1":
        return AVX2 if AVX2 in usable else BASELINE
    shipped = (level for level in (*usable, BASELINE) if portable != "0" and shipped_folder(level.name))
    return next(shipped, Processor(binding.get_host_cpu_name(), config.CPU_FEATURES or host))


@functools.cache
def code_generator(processor: Processor) -> codegen.JITCPUCodegen:
    """One of our own, so that the choice has no bearing on the user's own Numba functions, nor theirs on ours."""

    class Generator(codegen.JITCPUCodegen):
        def _get_host_cpu_name(self) -> str:
            return processor.name

        def _get_host_cpu_features(self) -> str:
            return processor.features

    for name, address in _nrt_python.c_helpers.items():  # Numba's own set-up of its allocator also compiles
        binding.add_symbol(name if name.startswith("_") else f"NRT_{name}", address)
    return Generator("asop_service")
