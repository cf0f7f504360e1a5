"""This module gives kernels explicit vectors of 64 bytes: 16 float32 or 8 float64 lanes.

Inner loops written with these do not depend on the compiler's luck at vectorising. LLVM splits
the vectors on processors with narrower registers. They take `+`, `*` and the functions here.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, config
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

from .checked import IS_CHECKED, check_span
from .jit import inline

VECTOR_BYTES = 64
FLOAT32S = 16
DOUBLES = 8
QUAD = 4
HAS_WIDE_REGISTERS = "+avx512f" in (
    get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
)
"""This is true if the processor has 32 registers, each of which holds a vector."""

_LANE = ir.IntType(32)


def aligned_zeros(shape: int | tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Return zeros that start on a cache line. Pages that are never written take no memory."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + VECTOR_BYTES, np.uint8)
    start = -raw.ctypes.data % VECTOR_BYTES
    return raw[start : start + size].view(dtype).reshape(shape)


class _VectorType(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        self.lanes = 8 * VECTOR_BYTES // element.bitwidth
        super().__init__(f"vector[{element}]")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        element = manager.lookup(kind.element).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.lanes))


def _pointer(context: Any, builder: Any, kind: Any, place: Any, lanes: int) -> Any:
    """Return a pointer to `lanes` items, at a place given by an array and a flat index."""
    value, start = place
    array = context.make_array(kind)(context, builder, value)
    if IS_CHECKED:
        check_span(context, builder, start, lanes, array.nitems)
    first = builder.gep(array.data, [start])
    return builder.bitcast(
        first, ir.VectorType(context.get_data_type(kind.dtype), lanes).as_pointer()
    )


def _shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(_LANE, len(lanes)), lanes)
    return builder.shuffle_vector(vector, vector, mask)


def _repeating_load(count: int | None) -> Any:
    def load(typing: Any, array: Any, start: Any) -> Any:
        kind = _VectorType(array.dtype)
        read = count or kind.lanes

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            values = builder.load(_pointer(context, builder, array, args, read), align=1)
            return _shuffle(builder, values, [lane % read for lane in range(kind.lanes)])

        return kind(array, types.int64), generate

    return intrinsic(load)


load = _repeating_load(None)
"""`load(array, start)` returns the vector that begins at `array[start]`."""
load_quad = _repeating_load(QUAD)
"""`load_quad(array, start)` returns four consecutive values, repeated to fill a vector."""
load_one = _repeating_load(1)
"""`load_one(array, index)` returns one value in every lane."""


@intrinsic
def load_widened(typing: Any, array: Any, start: Any) -> Any:
    """Return the eight float32 values from `array[start]` on, as a vector of float64."""
    kind = _VectorType(types.float64)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = builder.load(_pointer(context, builder, array, args, kind.lanes), align=1)
        return builder.fpext(values, context.get_value_type(kind))

    return kind(array, types.int64), generate


def _shifting(count: int) -> Any:
    def shift(typing: Any, before: Any, vector: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            lanes = list(range(vector.lanes - count, 2 * vector.lanes - count))
            mask = ir.Constant(ir.VectorType(_LANE, vector.lanes), lanes)
            return builder.shuffle_vector(*args, mask)

        return vector(vector, vector), generate

    return intrinsic(shift)


shift_by_one, shift_by_two, shift_by_four = map(_shifting, (1, 2, 4))
"""`shift_by_one(before, vector)` moves each lane up by one, and takes in the last of `before`."""


@intrinsic
def last_lane(typing: Any, vector: Any) -> Any:
    """Return a vector's last value in every lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (value,) = args
        return _shuffle(builder, value, [vector.lanes - 1] * vector.lanes)

    return vector(vector), generate


@intrinsic
def store(typing: Any, array: Any, start: Any, vector: Any) -> Any:
    """Write a vector from `array[start]` on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        *place, value = args
        builder.store(value, _pointer(context, builder, array, place, vector.lanes), align=1)

    return types.void(array, types.int64, _VectorType(array.dtype)), generate


def _filling(element: Any) -> Any:
    def fill(typing: Any, value: Any) -> Any:
        kind = _VectorType(element)

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            blank = ir.Constant(context.get_value_type(kind), ir.Undefined)
            first = builder.insert_element(blank, *args, _LANE(0))
            return _shuffle(builder, first, [0] * kind.lanes)

        return kind(element), generate

    return intrinsic(fill)


float32s = _filling(types.float32)
"""`float32s(value)` returns a vector of 16 equal float32 lanes."""
doubles = _filling(types.float64)
"""`doubles(value)` returns a vector of 8 equal float64 lanes."""


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a·b + c, in one instruction where there is one."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = context.get_value_type(a)
        name = f"llvm.fmuladd.v{a.lanes}f{a.element.bitwidth}"
        function = ir.FunctionType(kind, [kind] * len(args))
        return builder.call(cgutils.get_or_insert_function(builder.module, function, name), args)

    return a(a, a, a), generate


@intrinsic
def larger(typing: Any, a: Any, b: Any) -> Any:
    """Return the lane-wise maximum."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *args), *args)

    return a(a, a), generate


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    """Return the sum of the lanes, always added in the same order."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (value,), half = args, vector.lanes // 2
        while half:
            low, high = (list(range(start, start + half)) for start in (0, half))
            value = builder.fadd(_shuffle(builder, value, low), _shuffle(builder, value, high))
            half //= 2
        return builder.extract_element(value, _LANE(0))

    return vector.element(vector), generate


@intrinsic
def store_totals(typing: Any, array: Any, start: Any, vectors: Any) -> Any:
    """Write the sums of four vectors' lanes from `array[start]` on, in fewer steps than `total`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        *place, packed = args
        values, each = cgutils.unpack_tuple(builder, packed), vectors.dtype.lanes
        while each > 1:
            pairs = zip(values[::2], values[1::2], strict=True) if len(values) > 1 else [values * 2]
            lanes = values[0].type.count * min(2, len(values))
            values = [_fold(builder, one, other, lanes, each) for one, other in pairs]
            each //= 2
        builder.store(*values, _pointer(context, builder, array, place, QUAD), align=1)

    return types.void(array, types.int64, vectors), generate


def _fold(builder: Any, one: Any, other: Any, lanes: int, each: int) -> Any:
    """Split the first lanes of two joined vectors into groups, and add each group's halves."""
    low = [lane for lane in range(lanes) if lane % each < each // 2]
    kind = ir.VectorType(_LANE, len(low))
    masks = (ir.Constant(kind, [lane + shift for lane in low]) for shift in (0, each // 2))
    return builder.fadd(*(builder.shuffle_vector(one, other, mask) for mask in masks))


@intrinsic
def _leading_equal(typing: Any, array: Any, start: Any, value: Any) -> Any:
    """Return how many integers at the start of a vector equal the value."""
    lanes = _VectorType(array.dtype).lanes

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        *place, wanted = args
        values = builder.load(_pointer(context, builder, array, place, lanes), align=1)
        first = builder.insert_element(values, wanted, _LANE(0))
        differs = builder.icmp_unsigned("!=", values, _shuffle(builder, first, [0] * lanes))
        bits = builder.bitcast(differs, ir.IntType(lanes))
        return builder.zext(builder.cttz(bits, cgutils.false_bit), ir.IntType(64))

    return types.int64(array, types.int64, array.dtype), generate


@inline
def run_length(array: Any, start: int, stop: int) -> int:
    """Return how many integers from `array[start]` on are equal to it, before `stop`."""
    value, at, lanes = array[start], start, VECTOR_BYTES // array.itemsize
    while at < stop and at + lanes <= len(array):
        equal = _leading_equal(array, at, value)
        if equal < lanes:
            return min(at + equal, stop) - start
        at += lanes
    while at < stop and array[at] == value:
        at += 1
    return min(at, stop) - start


def _define_operator(function: Any, instruction: str) -> None:
    @type_callable(function)
    def result_type(context: Any) -> Any:
        return lambda a, b: a if isinstance(a, _VectorType) and a == b else None

    @lower_builtin(function, _VectorType, _VectorType)
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args)


_define_operator(operator.add, "fadd")
_define_operator(operator.mul, "fmul")
