"""Compiled code can call a C function, or a `callback`, whose address is an integer."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _caller(result: Any) -> Any:
    def call(typing: Any, address: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            function, packed = args
            values = cgutils.unpack_tuple(builder, packed)
            returned = ir.VoidType() if result == types.void else context.get_value_type(result)
            kind = ir.FunctionType(returned, [value.type for value in values])
            value = builder.call(builder.inttoptr(function, kind.as_pointer()), values)
            return None if result == types.void else value

        return result(types.int64, arguments), generate

    return intrinsic(call)


call_void = _caller(types.void)
"""`call_void(address, arguments)` calls a function that returns nothing. The tuple of arguments
must have exactly the function's types."""
call_float = _caller(types.float64)
"""`call_float(address, arguments)` calls a function that returns a float64."""
