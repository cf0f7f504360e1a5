"""Learning in burn-in where proposals are worth making.

A move names each place by a key that the move itself cannot change, such as the set of leaves in
a subtree. Trying a place with a probability that depends only on its key is then a mixture of
exact moves. The probabilities are fixed when burn-in ends, and none is ever zero.
"""

import numpy as np

from ..models.compiled.jit import inline
from ..models.compiled.struct import Singles, Struct
from .state import Saved

_SCRAMBLER = -0x61C8864680B583EB  # 2^64 over the golden ratio
_PASSES_BETWEEN_UPDATES = 20
_KEPT_AT_UPDATE = 0.85
_OPTIMISM = 0.5
"""A place starts as if it had been of full interest on this many visits."""


class Attention(Struct):
    chances: Singles
    visits: Singles
    interest: Singles
    """Summed over the visits. Keys that collide in these tables share an entry."""

    def __init__(self, places: int, least: float) -> None:
        size = 1 << (4 * places).bit_length()
        self.chances = np.ones(size, np.float32)
        self.visits, self.interest = np.zeros((2, size), np.float32)
        self._least, self._passes = least, np.array(0)

    def tune(self) -> None:
        """The chance is the root of the mean interest, as in Neyman's allocation of samples."""
        self._passes += 1
        if self._passes % _PASSES_BETWEEN_UPDATES == 0:
            mean = (self.interest + _OPTIMISM**2 / (self.visits + _OPTIMISM)) / (
                self.visits + _OPTIMISM
            )
            self.chances[:] = np.clip(np.sqrt(mean), self._least, 1.0)
            self.visits[:] *= _KEPT_AT_UPDATE
            self.interest[:] *= _KEPT_AT_UPDATE

    def memory(self) -> Saved:
        tables = {name: getattr(self, name) for name in ("chances", "visits", "interest")}
        return tables | {"passes": self._passes}


@inline
def scramble(key: int) -> int:
    key *= _SCRAMBLER
    return (key ^ (key >> 29)) * _SCRAMBLER


@inline
def _entry(attention: Attention, key: int) -> int:
    return (scramble(key) >> 32) & (len(attention.chances) - 1)


@inline
def chance(attention: Attention, key: int) -> float:
    return attention.chances[_entry(attention, key)]


@inline
def note(attention: Attention, key: int, interest: float) -> None:
    """Record a visit, with an interest between 0 and 1."""
    attention.visits[_entry(attention, key)] += 1.0
    attention.interest[_entry(attention, key)] += interest
