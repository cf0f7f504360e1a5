"""In the checked build, an index that is negative or too large raises IndexError.

`COALIGN_CHECKED=1` selects it. It applies none of the patches of numba.
"""

import os
from typing import Any

from numba import types
from numba.core import cgutils, ir
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

IS_CHECKED = os.environ.get("COALIGN_CHECKED", "") not in ("", "0")


def check_span(context: Any, builder: Any, start: Any, count: int, size: Any) -> None:
    """Emit a test that `count` items from `start` on lie among `size` items."""
    cgutils.do_boundscheck(context, builder, start, size)
    if count > 1:
        cgutils.do_boundscheck(context, builder, builder.add(start, start.type(count - 1)), size)


class _SignCheckingLower(Lower):
    """This code generator refuses negative indices, which numba's bounds checks let wrap."""

    def lower_inst(self, statement: Any) -> None:
        if isinstance(statement, ir.SetItem):
            self._check_signs(statement.target, statement.index)
        elif isinstance(statement, ir.StaticSetItem):
            self._check_signs(statement.target, statement.index_var)
        super().lower_inst(statement)

    def lower_expr(self, kind: Any, expression: Any) -> Any:
        if expression.op == "getitem":
            self._check_signs(expression.value, expression.index)
        elif expression.op == "static_getitem":
            self._check_signs(expression.value, expression.index_var)
        return super().lower_expr(kind, expression)

    def _check_signs(self, array: Any, index: Any) -> None:
        if index is None or not isinstance(self.typeof(array.name), types.Array):
            return
        kind, value = self.typeof(index.name), self.loadvar(index.name)
        axes = [(kind, value)]
        if isinstance(kind, types.BaseTuple):
            axes = list(zip(kind, cgutils.unpack_tuple(self.builder, value), strict=True))
        for kind, value in axes:
            if isinstance(kind, types.Integer) and kind.signed:
                is_negative = self.builder.icmp_signed("<", value, value.type(0))
                with cgutils.if_unlikely(self.builder, is_negative):
                    message = f"negative index in {self.fndesc.qualname}"
                    self.call_conv.return_user_exc(self.builder, IndexError, (message,))


@register_pass(mutates_CFG=True, analysis_only=False)
class _SignCheckingLowering(NativeLowering):
    _name = "coalign_sign_checking_lowering"
    lowering_class = _SignCheckingLower


class CheckedCompiler(CompilerBase):
    """This is numba's usual pipeline, with a test of the sign of each index into an array."""

    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_SignCheckingLowering if step is NativeLowering else step, description)
            for step, description in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]
