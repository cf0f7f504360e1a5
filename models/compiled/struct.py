"""A struct is an object with named fields, which Python and compiled code share.

A `Struct` is an ordinary Python object whose arrays are numpy arrays. A kernel receives one
pointer to a table of its fields. So a call costs the same however much state it carries, and,
unlike numba's own tuples and references, a field is read without reference counting.
"""

import operator
from typing import Annotated, Any, ClassVar, get_args, get_origin

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
    unbox,
)
from numba.np.arrayobj import populate_array
from numpy.typing import NDArray

from .checked import IS_CHECKED, check_span

Flags = Annotated[NDArray[np.bool_], types.boolean[::1]]
Bytes = Annotated[NDArray[np.uint8], types.uint8[::1]]
Bytes2 = Annotated[NDArray[np.uint8], types.uint8[:, ::1]]
Indices = Annotated[NDArray[np.int32], types.int32[::1]]
Indices2 = Annotated[NDArray[np.int32], types.int32[:, ::1]]
Ints = Annotated[NDArray[np.int64], types.int64[::1]]
Ints2 = Annotated[NDArray[np.int64], types.int64[:, ::1]]
Ints3 = Annotated[NDArray[np.int64], types.int64[:, :, ::1]]
Float32s = Annotated[NDArray[np.float32], types.float32[::1]]
Float32s2 = Annotated[NDArray[np.float32], types.float32[:, ::1]]
Floats = Annotated[NDArray[np.float64], types.float64[::1]]
Floats2 = Annotated[NDArray[np.float64], types.float64[:, ::1]]
Floats3 = Annotated[NDArray[np.float64], types.float64[:, :, ::1]]

_WORD = ir.IntType(64)


class StructType(types.Type):
    """The numba type of a struct is a pointer to a table of 64-bit words.

    A number, struct or list takes one word. An array takes its address and its shape.
    """

    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        self.offsets = {}
        self.words = 0
        for field, kind in fields.items():
            self.offsets[field] = self.words
            self.words += 1 + getattr(kind, "ndim", 0)
        layout = ", ".join(
            f"{field}: {getattr(kind, '_layout', kind)}" for field, kind in fields.items()
        )
        super().__init__(name)
        self._layout = f"{name}({layout})"

    @property
    def key(self) -> str:
        """Return what numba tells types apart by. A class defined again may have other fields."""
        return self._layout


class ListType(types.Type):
    """The numba type of a list of structs is a pointer to a count and their addresses."""

    def __init__(self, item: StructType) -> None:
        self.item, self._layout = item, f"list[{item.key}]"
        super().__init__(f"list[{item}]")

    @property
    def key(self) -> str:
        return self._layout


def compiled_type(annotation: Any) -> Any:
    """Return numba's type for an annotated number, array, struct, list of structs or tuple."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return arguments[-1]
    if origin is list:
        return ListType(*map(compiled_type, arguments))
    if origin is tuple:
        return types.BaseTuple.from_types(list(map(compiled_type, arguments)))
    if hasattr(annotation, "_fields"):
        fields = list(map(compiled_type, annotation.__annotations__.values()))
        return types.BaseTuple.from_types(fields, annotation)
    scalars = {int: types.int64, float: types.float64, bool: types.boolean, None: types.none}
    return scalars.get(annotation) or annotation._numba_type_


class _Number:
    """A numeric field lives in the table, so that Python sees what a kernel writes."""

    def __init__(self, view: str, offset: int) -> None:
        self.view, self.offset = view, offset

    def __get__(self, struct: Any, owner: type) -> Any:
        return self if struct is None else getattr(struct, self.view).item(self.offset)

    def __set__(self, struct: Any, value: float) -> None:
        getattr(struct, self.view)[self.offset] = value


class _Reference:
    """The table points to an array, struct or list field, and Python keeps that object alive."""

    def __init__(self, name: str, kind: Any, offset: int) -> None:
        self.name, self.kind, self.offset = name, kind, offset

    def __set__(self, struct: Any, value: Any) -> None:
        if isinstance(self.kind, StructType):
            words = [value._address]
        elif isinstance(self.kind, ListType):
            table = np.array([len(value), *(item._address for item in value)], np.int64)
            struct.__dict__[f"_{self.name}_table"] = table
            words = [table.ctypes.data]
        else:
            expected = (np.dtype(str(self.kind.dtype)), self.kind.ndim, True)
            if (value.dtype, value.ndim, value.flags.c_contiguous) != expected:
                raise TypeError(f"{self.name} must be an {self.kind}")
            words = [value.ctypes.data, *value.shape]
        struct._ints[self.offset : self.offset + len(words)] = words
        struct.__dict__[self.name] = value


class Struct:
    """This is the base class of the objects that Python and compiled code share.

    Kernels see the attributes that a subclass annotates, and any others are Python's alone.
    A subclass that adds no annotation is its parent to a kernel, which is not compiled again.
    """

    _numba_type_: ClassVar[StructType]
    _ints: NDArray[np.int64]
    _floats: NDArray[np.float64]
    _address: int

    def __init_subclass__(cls) -> None:
        annotations = cls.__annotations__
        if not annotations:
            return
        fields = {name: compiled_type(kind) for name, kind in annotations.items()}
        cls._numba_type_ = StructType(f"{cls.__module__}.{cls.__name__}", fields)
        for name, offset in cls._numba_type_.offsets.items():
            view = {int: "_ints", float: "_floats"}.get(annotations[name])
            field = _Number(view, offset) if view else _Reference(name, fields[name], offset)
            setattr(cls, name, field)

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        struct = super().__new__(cls)
        struct._ints = np.zeros(cls._numba_type_.words, np.int64)
        struct._floats = struct._ints.view(np.float64)
        struct._address = struct._ints.ctypes.data
        return struct

    def __reduce__(self) -> Any:
        raise TypeError(f"a {type(self).__name__} holds addresses, and cannot be copied or pickled")


@register_model(StructType)
@register_model(ListType)
class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(StructType)
def _unbox(kind: Any, struct: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(struct, "_address")
    pointer = c.builder.inttoptr(c.pyapi.long_as_longlong(address), _WORD.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:
        return struct.fields.get(name)


def _word(builder: Any, table: Any, offset: int, kind: Any) -> Any:
    return builder.bitcast(builder.gep(table, [_WORD(offset)]), kind.as_pointer())


def _constant_word(builder: Any, table: Any, offset: int, kind: Any) -> Any:
    """Load a word that only Python changes, so that a kernel may keep it in a register."""
    value = builder.load(_word(builder, table, offset, kind))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@lower_getattr_generic(StructType)
def _read_field(context: Any, builder: Any, struct: StructType, table: Any, name: str) -> Any:
    kind, offset = struct.fields[name], struct.offsets[name]
    if isinstance(kind, types.Number):
        return builder.load(_word(builder, table, offset, context.get_value_type(kind)))
    if not isinstance(kind, types.Array):
        return _constant_word(builder, table, offset, context.get_value_type(kind))
    item = context.get_data_type(kind.dtype)
    data = _constant_word(builder, table, offset, item.as_pointer())
    shape = [_constant_word(builder, table, offset + 1 + i, _WORD) for i in range(kind.ndim)]
    strides = [_WORD(context.get_abi_sizeof(item))]
    for extent in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], extent))
    array = context.make_array(kind)(context, builder)
    populate_array(array, data, shape, strides, strides[-1], meminfo=None)
    return array._getvalue()


@lower_setattr_generic(StructType)
def _write_field(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    (struct, given), (table, value) = signature.args, args
    value = context.cast(builder, value, given, struct.fields[name])
    builder.store(value, _word(builder, table, struct.offsets[name], value.type))


@type_callable(operator.getitem)
def _item_type(context: Any) -> Any:
    return lambda items, index: items.item if isinstance(items, ListType) else None


@lower_builtin(operator.getitem, ListType, types.Integer)
def _read_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    table, index = args
    if IS_CHECKED:
        position = context.cast(builder, index, signature.args[1], types.int64)
        check_span(context, builder, position, 1, builder.load(table))
    address = builder.load(builder.gep(builder.gep(table, [_WORD(1)]), [index]))
    return builder.inttoptr(address, _WORD.as_pointer())


@type_callable(len)
def _length_type(context: Any) -> Any:
    return lambda items: types.int64 if isinstance(items, ListType) else None


@lower_builtin(len, ListType)
def _read_length(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(*args)
