"""Learning in burn-in where proposals are worth making.

A move names each place by a key that the move itself cannot change, such as the set of leaves in
a subtree. Trying a place with a probability that depends only on its key is then a mixture of
exact moves. The probabilities are fixed when burn-in ends, and none is ever zero.
"""

from abc import abstractmethod

import numpy as np

from ..models.compiled.jit import inline
from ..models.compiled.random import Random
from ..models.compiled.struct import Flags, Float32s, Struct
from .move import Move, Space, Tally
from .state import Saved

_HASH_MULTIPLIER = -0x61C8864680B583EB  # 2^64 over the golden ratio
_PASSES_BETWEEN_UPDATES = 20
_KEPT_AT_UPDATE = 0.85
_OPTIMISM = 0.5
"""In visits. A place starts at full interest, which fades as the square of its own visits."""


class ScanWeights(Struct):
    chances: Float32s
    visits: Float32s
    interest: Float32s
    """Summed over the visits. Keys that collide in these tables share an entry."""
    learning: Flags
    """One flag: whether visits are noted."""

    def __init__(self, places: int, least: float) -> None:
        size = 1 << (4 * places).bit_length()
        self.chances = np.ones(size, np.float32)
        self.visits, self.interest = np.zeros((2, size), np.float32)
        self.learning = np.ones(1, bool)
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
        return tables | {"learning": self.learning, "passes": self._passes}


class AdaptiveScanMove(Move[Space]):
    """A move that learns where to make its proposals, for as long as it is tuned."""

    scan: ScanWeights

    @abstractmethod
    def visit(self, state: Space, random: Random) -> Tally:
        """Make one pass."""

    def run(self, state: Space, random: Random) -> Tally:
        tally = self.visit(state, random)
        self.scan.learning[0] = False
        return tally

    def tune(self, state: Space, tally: Tally) -> None:
        self.scan.learning[0] = True
        self.scan.tune()

    def memory(self) -> Saved:
        return self.scan.memory()


@inline
def mix_hash(key: int) -> int:
    key *= _HASH_MULTIPLIER
    return (key ^ (key >> 29)) * _HASH_MULTIPLIER


@inline
def entry_of(key: int) -> int:
    """A key's place in the tables. A move may add to it, for the places along a sequence."""
    return mix_hash(key) >> 32


@inline
def is_learning(scan: ScanWeights) -> bool:
    return scan.learning[0]


@inline
def visit_probability(scan: ScanWeights, entry: int) -> float:
    return scan.chances[entry & (len(scan.chances) - 1)]


@inline
def record_visit(scan: ScanWeights, entry: int, interest: float) -> None:
    """Record a visit, with an interest between 0 and 1."""
    if is_learning(scan):
        scan.visits[entry & (len(scan.visits) - 1)] += 1.0
        scan.interest[entry & (len(scan.visits) - 1)] += interest
