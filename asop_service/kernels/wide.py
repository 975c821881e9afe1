"""Eight doubles as one value, for the few loops whose sums must stay in vector registers.

A compiler vectorises only an innermost loop, and so keeps a recursion over degree in memory. With `Wide`
values the recursion is the inner loop. They add, subtract, multiply and divide with each other and with floats,
and LLVM maps them to whatever vectors the processor has. They exist inside kernels only.

A loop with many sums must fit the registers: see `has_wide_registers`. For it there are values of half and of twice
the width, and the functions named `like`.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8
Wide: TypeAlias = Any

WIDE_REGISTERS = "asop.wide_registers"  # a constant that `linking` defines, once the processor is known

_INDEX = ir.IntType(32)


class _WideType(types.Type):
    def __init__(self, width: int) -> None:
        self.vector = ir.VectorType(ir.DoubleType(), width)
        super().__init__(f"wide{width}")


_WIDE = _WideType(WIDTH)


@register_model(_WideType)
class _WideModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.vector)


def _widen(builder: Any, value: Any, vector: Any) -> Any:
    if value.type == vector:
        return value
    first = builder.insert_element(vector(ir.Undefined), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, vector.count)(None))


def _address(context: Any, builder: Any, kind: Any, array: Any, offset: Any, wide: Any = _WIDE) -> Any:
    data = context.data_model_manager[kind].get(builder, array, "data")
    return builder.bitcast(builder.gep(data, [offset]), wide.vector.as_pointer())


def _is_plain(array: Any) -> bool:
    return bool(isinstance(array, types.Array) and array.dtype == types.float64 and array.layout == "C")


@intrinsic
def splat(context: Any, value: Any) -> Any:
    """One float in every lane."""
    return _WIDE(types.float64), lambda _, builder, __, values: _widen(builder, values[0], _WIDE.vector)


@intrinsic(prefer_literal=True)
def zeros(context: Any, width: Any) -> Any:
    """A value of so many lanes, which must be a constant."""
    if not isinstance(width, types.IntegerLiteral):
        return None
    wide = _WideType(width.literal_value)
    return wide(width), lambda *_: wide.vector(None)


@intrinsic
def load_like(context: Any, like: Any, array: Any, offset: Any) -> Any:
    """As `load`, with as many lanes as another value."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, values[1], values[2], like), align=8)

    return (like(like, array, types.intp), emit) if _is_plain(array) else None


@intrinsic
def load(context: Any, array: Any, offset: Any) -> Any:
    """Eight neighbours of a contiguous array of any shape, from a flat offset. Bounds are the caller's care."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values[:2]), align=8)

    return (_WIDE(array, types.intp), emit) if _is_plain(array) else None


@intrinsic
def store(context: Any, array: Any, offset: Any, value: Any) -> Any:
    """The inverse of `load`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, values[0], values[1], value), align=8)
        return context.get_dummy_value()

    return (types.none(array, types.intp, value), emit) if _is_plain(array) and isinstance(value, _WideType) else None


@intrinsic
def entry(context: Any, value: Any, lane: Any) -> Any:
    """One lane's float."""
    return types.float64(_WIDE, types.intp), lambda _, builder, __, values: builder.extract_element(*values)


@intrinsic
def total(context: Any, value: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0]
        for shift in (4, 2, 1):
            mask = ir.VectorType(_INDEX, WIDTH)([lane ^ shift for lane in range(WIDTH)])
            vector = builder.fadd(vector, builder.shuffle_vector(vector, vector, mask))
        return builder.extract_element(vector, _INDEX(0))

    return types.float64(_WIDE), emit


@intrinsic
def transpose(context: Any, source: Any, start: Any, stride: Any, out: Any, out_start: Any, out_stride: Any) -> Any:
    """Copy a square of eight lines, `stride` apart from a flat offset, so that its columns become the lines."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def addresses(first: int) -> list[Any]:
            array, start, stride = values[first : first + 3]
            offsets = (builder.add(start, builder.mul(stride, stride.type(line))) for line in range(WIDTH))
            return [_address(context, builder, signature.args[first], array, offset) for offset in offsets]

        lines = [builder.load(address, align=8) for address in addresses(0)]
        for bit in (1, 2, 4):  # exchange this bit between the line's number and the lane's
            lines = [
                builder.shuffle_vector(
                    lines[line & ~bit],
                    lines[line | bit],
                    ir.VectorType(_INDEX, WIDTH)(
                        [(lane & ~bit | line & bit) + (WIDTH if lane & bit else 0) for lane in range(WIDTH)]
                    ),
                )
                for line in range(WIDTH)
            ]
        for line, address in zip(lines, addresses(3), strict=True):
            builder.store(line, address, align=8)
        return context.get_dummy_value()

    signature = types.none(source, types.intp, types.intp, out, types.intp, types.intp)
    return (signature, emit) if _is_plain(source) and _is_plain(out) else None


def _define(operations: tuple[Callable[..., Any], ...], instruction: str) -> None:
    def result(left: Any, right: Any) -> Any:
        others = {left, right} - {types.float64}
        return wide if len(others) == 1 and isinstance(wide := others.pop(), _WideType) else None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = (_widen(builder, value, signature.return_type.vector) for value in values)
        return getattr(builder, instruction)(*operands, flags=("contract",))

    for operation in operations:
        type_callable(operation)(lambda _: result)
        for pair in (_WideType, _WideType), (_WideType, types.float64), (types.float64, _WideType):
            lower_builtin(operation, *pair)(emit)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul, operator.imul), "fmul")
_define((operator.truediv,), "fdiv")


@intrinsic
def prefer_widest(context: Any) -> Any:
    """Let the calling function's loops use 512-bit vectors, which LLVM otherwise avoids on Intel's processors."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # llvmlite's own `add` takes only the attributes that it knows.
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return types.none(), emit


@intrinsic
def has_wide_registers(context: Any) -> Any:
    """Whether the registers hold 32 `Wide` values, as with AVX-512, and not eight. It is known before the run."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        module = builder.module
        flag = module.globals.get(WIDE_REGISTERS) or ir.GlobalVariable(module, ir.IntType(1), WIDE_REGISTERS)
        return builder.load(flag)

    return types.boolean(), emit
