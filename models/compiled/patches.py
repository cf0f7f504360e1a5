"""These changes to numba's private parts shorten compiling and sweeps.

docs/compiled.md says what each gains. Either can be left out, and the checked build has neither.
"""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import cgutils
from numba.core.compiler import Compiler
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin
from numba.np import arrayobj

from .checked import IS_CHECKED

PATCHES = set() if IS_CHECKED else {"indices", "linking"}
"""These patches are in force. A benchmark may remove some before any kernel is defined."""


class PatchedCompiler(Compiler):
    """This is numba's compiler, without wraparound of negative indices.

    Testing each index for its sign keeps loops from being vectorised.
    """

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        numbas = arrayobj.fix_integer_index  # nothing else compiles meanwhile: numba holds a lock
        if "indices" in PATCHES:
            arrayobj.fix_integer_index = _plain_index
        try:
            return super().compile_extra(function)
        finally:
            arrayobj.fix_integer_index = numbas


def _plain_index(context: Any, builder: Any, kind: Any, index: Any, size: Any) -> Any:
    return context.cast(builder, index, kind, numba.intp)


def call_by_symbol(name: Any, symbol: str, signature: Callable[[], Any]) -> None:
    """Make compiled calls of the Python function `name` into calls of an external symbol."""

    def call(context: Any, builder: Any, called: Any, args: Any) -> Any:
        convention, types = context.call_conv, (called.return_type, called.args)
        kind = convention.get_function_type(*types)
        callee = cgutils.get_or_insert_function(builder.module, kind, symbol)
        status, result = convention.call_function(builder, callee, *types, args)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    cases = property(lambda _: [signature()])
    template = type("Template", (ConcreteTemplate,), {"key": staticmethod(name), "cases": cases})
    infer_global(name, numba.types.Function(template))
    lower_builtin(name, numba.types.VarArg(numba.types.Any))(call)
