"""The one place that sets numba's options."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba

from .cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "cache": True,
    "error_model": "numpy",
    # Not the whole of fastmath, which assumes that there are no infinities: log 0 is one.
    "fastmath": {"contract", "nsz", "arcp"},
    # Without numba's runtime there is no reference counting, and a kernel cannot allocate.
    "_nrt": False,
}


@contextmanager
def _own_cache(function: Callable[..., Any]) -> Iterator[None]:
    """Point numba at our cache while it wraps `function`, leaving other users of numba alone."""
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder(function.__module__.split(".")[1]))
    try:
        yield
    finally:
        numba.config.CACHE_DIR = users_folder


def _widened(kind: Any) -> Any:
    return numba.int64 if isinstance(kind, numba.types.Integer) else numba.types.unliteral(kind)


def _compile(function: Function, **options: Any) -> Function:
    with _own_cache(function):
        compiled = numba.njit(no_cfunc_wrapper=True, **_OPTIONS, **options)(function)
    # Left alone, numba compiles a callee again for each constant and each width of integer.
    resolve = compiled.get_call_template
    compiled.get_call_template = lambda args, kws: resolve(tuple(map(_widened, args)), kws)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. Its caller provides every array."""
    return _compile(function)


def routine(function: Function) -> Function:
    """Compile a function that only compiled code calls, which is quicker to compile."""
    return _compile(function, no_cpython_wrapper=True)


def inline(function: Function) -> Function:
    """Compile a routine of an inner loop, whose body replaces each call."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


def view(function: Function) -> Function:
    """Compile a short routine that returns an array, which only numba's own inlining allows here."""
    return _compile(function, no_cpython_wrapper=True, inline="always")


def callback(signature: Any) -> Callable[[Callable[..., Any]], Callable[[], int]]:
    """Make a function that kernels call by address, so that they need no copy for each one.

    The result compiles the function when first called, and returns the address.
    """

    def wrap(function: Callable[..., Any]) -> Callable[[], int]:
        compiled: list[Any] = []

        def address() -> int:
            if not compiled:
                with _own_cache(function):
                    compiled.append(numba.cfunc(signature, **_OPTIONS)(function))
            return int(compiled[0].address)

        return address

    return wrap
