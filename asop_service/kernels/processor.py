"""Which processor the kernels are compiled for.

By default it is this machine's own. With ASOP_PORTABLE_KERNELS=1 it is a baseline that many machines share, so that
a cache made on one serves them all: x86-64-v3 (AVX2) where that runs, and otherwise the architecture's oldest.
"""

import os

_X86_64_V3 = "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave"


def choose_processor() -> None:
    """Call before the first kernel is defined. Numba's own NUMBA_CPU_NAME is left to win."""
    if os.environ.get("ASOP_PORTABLE_KERNELS") == "1" and "NUMBA_CPU_NAME" not in os.environ:
        from llvmlite import binding
        from numba.core import config

        features = binding.get_host_cpu_features()
        os.environ["NUMBA_CPU_NAME"] = "x86-64-v3" if all(map(features.get, _X86_64_V3)) else "generic"
        os.environ["NUMBA_CPU_FEATURES"] = ""
        config.reload_config()
