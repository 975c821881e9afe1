"""How much of each hot kernel's arithmetic the compiler made into vector instructions, on x86-64.

A loop over two records is compiled twice, once in scalar form in case they overlap, so half is its full score.
A kernel that is edited into calling a library function, or into a branch, shows here as a fall.
"""

import os
import re
import tempfile
from typing import Any

_ARITHMETIC = re.compile(r"^\s*v?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)([ps])d\s.*$", re.MULTILINE)


def _assembly(kernel: Any) -> str:
    """Of the kernel on its own, for each set of arguments that it was given."""
    from asop_service.kernels.linking import optimised
    from asop_service.kernels.processor import chosen_processor, code_generator

    modules = [optimised(*kernel.lowered(each), chosen_processor())[0] for each in kernel._callee.signatures]
    return "".join(map(code_generator(chosen_processor())._tm.emit_assembly, modules))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {
            "ASOP_CACHE_DIR": folder,
            "ASOP_CORES": "1",
        }  # a kernel from the cache hides what it calls
        import asop_service
        from asop_service.forces import declared, gravity, linking
        from asop_service.propagation.analytical import equations, remainder, vectors
        from benchmarks.accuracy import random_request

        asop_service.propagate(random_request(1, everything=True))
        print("| Kernel | Arithmetic instructions | Vector | Widest |\n|---|---|---|---|")
        theory = equations.locate, equations.rates, vectors.transform_column, remainder.correct
        kernels = {each.__name__: each for each in (gravity.field_acceleration, gravity.order_accelerations, *theory)}
        forces = {each.name: linking.block_kernel(each) for each in declared.declared_forces()}
        for name, kernel in (kernels | {name: each for name, each in forces.items() if each.signatures}).items():
            found = list(_ARITHMETIC.finditer(_assembly(kernel)))
            assert found, f"{name} was not compiled"
            packed = [match[0] for match in found if match[1] == "p"]
            widest = next((size for size in ("zmm", "ymm", "xmm") if any(size in line for line in packed)), "none")
            print(f"| `{name}` | {len(found)} | {len(packed) / len(found):.0%} | {widest} |")


if __name__ == "__main__":
    main()
