"""Elementary functions without branches or library calls, either of which stops a loop vectorising.

Each is good to a few units in the last place over the range it states.
"""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from asop_service.kernels.jit import formula

_LN2 = math.log(2)
_EXP = tuple(1 / math.factorial(n) for n in range(12, -1, -1))
_SIN = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(7, -1, -1))
_COS = tuple((-1) ** n / math.factorial(2 * n) for n in range(8, -1, -1))
_ATAN = tuple((-1) ** n / (2 * n + 1) for n in range(10, -1, -1))
_ATANH = tuple(1 / (2 * n + 1) for n in range(9, -1, -1))
_TAN_PI_8 = math.tan(math.pi / 8)


@intrinsic
def horner(context: Any, coefficients: Any, x: Any) -> Any:
    """The polynomial with this tuple of coefficients, highest first, as straight-line code."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        total = builder.extract_value(values[0], 0)
        for n in range(1, len(coefficients)):
            total = builder.fma(total, values[1], builder.extract_value(values[0], n))
        return total

    return types.float64(coefficients, types.float64), emit


@intrinsic
def _from_bits(context: Any, bits: Any) -> Any:
    return types.float64(types.int64), lambda _, builder, __, values: builder.bitcast(values[0], ir.DoubleType())


@intrinsic
def _to_bits(context: Any, x: Any) -> Any:
    return types.int64(types.float64), lambda _, builder, __, values: builder.bitcast(values[0], ir.IntType(64))


@intrinsic
def floor(context: Any, x: Any) -> Any:
    """The floor as a float."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.call(builder.module.declare_intrinsic("llvm.floor", [ir.DoubleType()]), values)

    return types.float64(types.float64), emit


@formula
def exp(x: float) -> float:
    """e to the x, with x held within ±700."""
    x = -700.0 if x < -700.0 else x
    x = 700.0 if x > 700.0 else x
    n = floor(x / _LN2 + 0.5)
    return horner(_EXP, x - n * _LN2) * _from_bits(_to_bits(n + (2.0**52 + 1023)) << 52)


@formula
def log(x: float) -> float:
    """The natural logarithm of a positive x."""
    exponent = _to_bits(x * math.sqrt(2)) >> 52
    mantissa = x * _from_bits((2046 - exponent) << 52)
    s = (mantissa - 1) / (mantissa + 1)
    return 2 * s * horner(_ATANH, s * s) + (exponent - 1023) * _LN2


@formula
def sincos(angle: float) -> tuple[float, float]:
    """The sine and cosine. Their error is that of the angle's last bit."""
    quarters = floor(angle * (2 / math.pi) + 0.5)
    r = angle - quarters * (math.pi / 2)
    s, c = r * horner(_SIN, r * r), horner(_COS, r * r)
    quadrant = quarters - 4 * floor(quarters / 4)
    odd = (quadrant == 1) | (quadrant == 3)
    sine, cosine = (c if odd else s), (s if odd else c)
    return (-sine if quadrant >= 2 else sine), (-cosine if (quadrant == 1) | (quadrant == 2) else cosine)


@formula
def atan2(y: float, x: float) -> float:
    """The angle of (x, y), from −π to π; 0 at the origin."""
    steep = abs(y) > abs(x)
    low, high = (abs(x) if steep else abs(y)), (abs(y) if steep else abs(x))
    # Measure from the nearest of 0, π/8 and π/4, which leaves a tangent under 0.2.
    far, near = low > 0.6681786379192989 * high, low <= 0.198912367379658 * high
    tangent = 1.0 if far else (0.0 if near else _TAN_PI_8)
    s = (low - tangent * high) / (high + tangent * low + 1e-300)
    angle = s * horner(_ATAN, s * s) + (math.pi / 4 if far else (0.0 if near else math.pi / 8))
    angle = math.pi / 2 - angle if steep else angle
    angle = math.pi - angle if x < 0 else angle
    return -angle if y < 0 else angle
