"""Python and the kernels share one stream of random numbers."""

import ctypes
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .addresses import call_float
from .jit import inline, routine
from .struct import Struct

_WORD_BITS = 64


class Random(Struct):
    """This holds a numpy generator, which kernels call through its C interface."""

    next_double: int
    state: int

    def __init__(self, seed: int | list[int]) -> None:
        self.generator = np.random.Generator(np.random.PCG64(seed))
        interface = self.generator.bit_generator.ctypes
        self.next_double = ctypes.cast(interface.next_double, ctypes.c_void_p).value or 0
        self.state = interface.state_address

    def save(self) -> NDArray[np.uint64]:
        """Return the state of the PCG64 generator as 64-bit words, which `restore` takes."""
        saved: Any = self.generator.bit_generator.state
        halves = [divmod(saved["state"][key], 1 << _WORD_BITS) for key in ("state", "inc")]
        return np.array([*halves, (saved["has_uint32"], saved["uinteger"])], np.uint64)

    def restore(self, saved: NDArray[np.uint64]) -> None:
        *halves, (has_spare, spare) = saved.tolist()
        state, increment = ((high << _WORD_BITS) + low for high, low in halves)
        self.generator.bit_generator.state = {
            "bit_generator": "PCG64",
            "state": {"state": state, "inc": increment},
            "has_uint32": has_spare,
            "uinteger": spare,
        }


def draw_rows(weights: NDArray[np.floating], generator: np.random.Generator) -> NDArray[np.intp]:
    """Draw an index into each row, with probability proportional to its weight."""
    sums = weights.cumsum(axis=1, dtype=float)
    return (sums[:, :-1] <= generator.random((len(sums), 1)) * sums[:, -1:]).sum(axis=1)


@inline
def uniform(random: Random) -> float:
    """Draw a uniform number from [0, 1)."""
    return call_float(random.next_double, (random.state,))


@inline
def random_index(random: Random, count: int) -> int:
    """Draw one of 0, ..., count - 1 uniformly."""
    return int(uniform(random) * count)


@routine
def normal(random: Random) -> float:
    """Draw a standard normal number, sqrt(-2 log u) cos(2πv) (Box and Muller 1958)."""
    radius = math.sqrt(-2.0 * math.log(1.0 - uniform(random)))
    return radius * math.cos(2.0 * math.pi * uniform(random))


@routine
def pareto_integer(random: Random, least: int) -> int:
    """Draw ⌊least / √u⌋, with u uniform: mostly near `least`, but with a heavy tail."""
    return int(least / (1.0 - uniform(random)) ** 0.5)
