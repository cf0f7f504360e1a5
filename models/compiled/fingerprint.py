"""The cache's keys are digests of all that a function's machine code depends on.

They are taken from bytecode and from the values of the globals that it names. So comments,
docstrings, line numbers, the names of local variables and unrelated code make no difference.
"""

import dis
import hashlib
from collections.abc import Iterator
from enum import Enum
from functools import cache
from numbers import Number
from types import CodeType, ModuleType
from typing import Any

import numpy as np
from numba import types
from numba.extending import is_jitted

from .struct import ListType, StructType

_LOADS_CONSTANT = frozenset(dis.hasconst)
_PADDING = dis.opmap["CACHE"]
_LITERALS = (Number, str, bytes, Enum, slice, np.generic, np.dtype, type(None), type(...))
_LIBRARIES = ("math", "numpy", "numba", "llvmlite", "operator")
"""The versions in the cache folder's name settle these modules' contents."""


def digest(*parts: object) -> str:
    """Return 32 hexadecimal digits of the SHA-256 hash of the parts' `repr`."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def fingerprint(function: Any) -> str:
    """Return a digest of a function and of every function whose body is compiled into it."""
    reached = [function]
    for caller in reached:
        reached += [body for body in _own_part(caller)[1] if body not in reached]
    return digest(*(_own_part(body)[0] for body in reached))


def named_globals(function: Any) -> Iterator[tuple[str, Any]]:
    """Yield the name and value of each global that a function may read."""
    namespace = function.__globals__
    return ((name, namespace[name]) for name in _names(function.__code__) if name in namespace)


def describe_code(code: CodeType) -> object:
    """Return the instructions, with each constant's value in place of its number."""
    constants = [_describe(constant, []) for constant in code.co_consts]
    instructions = [
        constants[argument] if operation in _LOADS_CONSTANT else operation << 8 | argument
        for operation, argument in zip(code.co_code[::2], code.co_code[1::2], strict=True)
        if operation != _PADDING
    ]
    operations = code.co_code[::2], code.co_exceptiontable
    beyond_one_byte = constants[256:]
    arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    return instructions, operations, beyond_one_byte, code.co_names, arguments


@cache
def describe_type(kind: Any) -> str:
    """Return a text that differs between any two numba types of different names or layouts."""
    if isinstance(kind, StructType):
        return digest(kind.name, [(name, describe_type(k)) for name, k in kind.fields.items()])
    if isinstance(kind, ListType):
        return digest("list", describe_type(kind.item))
    if isinstance(kind, types.BaseTuple):
        named = _describe(getattr(kind, "instance_class", None), [])
        return digest(named, *map(describe_type, kind.types))
    return str(kind)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


@cache
def _own_part(function: Any) -> tuple[str, list[Any]]:
    """Return a digest of one function's code and constants, and the functions that it embeds."""
    bodies: list[Any] = []
    values = list(named_globals(function))
    modules = [value for _, value in values if isinstance(value, ModuleType)]
    for module in modules:
        if module.__name__.partition(".")[0] not in _LIBRARIES:
            members = [(n, vars(module)[n]) for n in _names(function.__code__) if n in vars(module)]
            modules += [m for _, m in members if isinstance(m, ModuleType) and m not in modules]
            values += members
    cells = tuple(cell.cell_contents for cell in function.__closure__ or ())
    constants = _describe((tuple(values), cells, function.__defaults__), bodies)
    return digest(_full_name(function), describe_code(function.__code__), constants), bodies


def _describe(value: Any, bodies: list[Any]) -> object:
    """Return what compiled code can see of a value. Add to `bodies` any function that it embeds."""
    if isinstance(value, _LITERALS):
        return repr(value)
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), [_describe(item, bodies) for item in value]
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    if isinstance(value, CodeType):
        return describe_code(value)
    if isinstance(value, np.ndarray):
        return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, types.Type):
        return describe_type(value)
    if isinstance(value, type):
        members = list(value) if issubclass(value, Enum) else getattr(value, "_fields", ())
        return _full_name(value), members, repr(getattr(value, "_field_defaults", None))
    if is_jitted(value):
        bodies.append(value.py_func)
        return _full_name(value), value.targetoptions.get("inline"), repr(dict(value.locals))
    if unit := getattr(value, "__dict__", {}).get("unit"):
        # The caller of a function that is linked by name holds none of its code.
        bodies += [] if unit.is_linked_by_name else [unit.function]
        kinds = unit.signature.return_type, *unit.signature.args
        return unit.symbol, _describe(kinds, bodies)
    if definition := getattr(value, "__dict__", {}).get("_defn"):  # an intrinsic
        bodies.append(definition)
    return _full_name(value)


def _full_name(value: Any) -> str:
    return f"{getattr(value, '__module__', '')}.{getattr(value, '__name__', '')}"
