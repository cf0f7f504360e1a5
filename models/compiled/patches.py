"""The changes to numba's private parts, which shorten compiling and sweeps.

docs/compiled.md says what each gains. Any of them can be left out, and the checked build has none.
"""

import platform
from collections.abc import Callable
from typing import Any

import numba
from numba.core import cgutils
from numba.core.compiler import Compiler
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin
from numba.np import arrayobj

from .checked import IS_CHECKED

PATCHES = set() if IS_CHECKED else {"indices", "linking", "widening", "tuning"}
"""The patches in force. A benchmark may remove some before any compiled function is defined."""
_X86 = ("x86_64", "AMD64")


class PatchedCompiler(Compiler):
    """numba's compiler, tuned for short loops, and without wraparound of negative indices.

    Testing each index for its sign keeps loops from being vectorised.
    """

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        if "tuning" in PATCHES and platform.machine() in _X86:
            self.state.targetctx.apply_target_attributes = _tune_for_short_loops
        numbas = arrayobj.fix_integer_index  # nothing else compiles meanwhile: numba holds a lock
        if "indices" in PATCHES:
            arrayobj.fix_integer_index = _plain_index
        try:
            return super().compile_extra(function)
        finally:
            arrayobj.fix_integer_index = numbas


def _tune_for_short_loops(function: Any, *_: Any) -> None:
    """Ask for generic tuning. On AMD's processors LLVM unrolls by 16 loops of one to five turns."""
    for attribute in ('"tune-cpu"="generic"', '"prefer-vector-width"="512"'):
        set.add(function.attributes, attribute)  # llvmlite's own `add` knows no such attribute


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


def widen_arguments(dispatcher: Any) -> None:
    """Compile a function once for all integers, and not for each constant and each width."""
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(_widened, args)), kws)


def _widened(kind: Any) -> Any:
    return numba.int64 if isinstance(kind, numba.types.Integer) else numba.types.unliteral(kind)
