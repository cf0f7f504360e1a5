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


def _compile(function: Function, **options: Any) -> Function:
    with _own_cache(function):
        return cast(Function, numba.njit(no_cfunc_wrapper=True, **_OPTIONS, **options)(function))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. Its caller provides every array."""
    return _compile(function)


def inline(function: Function) -> Function:
    """Compile a function of an inner loop, whose body replaces each call."""
    return _compile(function, forceinline=True)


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
