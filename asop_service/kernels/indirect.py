"""A call from one kernel to another whose address is known only when it runs.

The caller then holds no copy of the callee, so each is compiled alone, and only if it is used.
"""

from typing import Any

from numba import types
from numba.extending import intrinsic


def caller(returned: types.Type) -> Any:
    """The call of a kernel that returns this type. It takes an address from `jit.address_of` and a tuple of arguments.

    Nothing checks that their types are those that the kernel was compiled for, and the kernel must not raise.
    """

    def call(context: Any, address: Any, arguments: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            kinds = tuple(arguments)
            callee = builder.inttoptr(values[0], context.call_conv.get_function_type(returned, kinds).as_pointer())
            given = [builder.extract_value(values[1], n) for n in range(len(kinds))]
            return context.call_conv.call_function(builder, callee, returned, kinds, given)[1]

        return returned(types.int64, arguments), emit

    return intrinsic(call)


call_for_nothing = caller(types.none)
call_for_vector = caller(types.UniTuple(types.float64, 3))
