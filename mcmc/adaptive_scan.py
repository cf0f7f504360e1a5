"""An adaptive scan learns in burn-in where proposals are worth making.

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
_PASSES_BETWEEN_UPDATES = 10
_FORGETTING_FACTOR = 0.92
_PRIOR_VISITS = 0.5
"""A place starts with the score 1, which fades as the square of its visits over this number."""


class ScanWeights(Struct):
    """This holds the probabilities of an adaptive random scan, in a hash table of places."""

    probabilities: Float32s
    visits: Float32s
    scores: Float32s
    """Each visit adds a score between 0 and 1. Keys that collide share an entry."""
    learning: Flags
    """This one flag says whether visits are recorded."""

    def __init__(self, places: int, floor: float) -> None:
        size = 1 << (4 * places).bit_length()
        self.probabilities = np.ones(size, np.float32)
        self.visits, self.scores = np.zeros((2, size), np.float32)
        self.learning = np.ones(1, bool)
        self._floor, self._passes = floor, np.array(0)

    def tune(self) -> None:
        """Set each probability to the root of the mean score, as in Neyman's allocation."""
        self._passes += 1
        if self._passes % _PASSES_BETWEEN_UPDATES == 0:
            mean = (self.scores + _PRIOR_VISITS**2 / (self.visits + _PRIOR_VISITS)) / (
                self.visits + _PRIOR_VISITS
            )
            self.probabilities[:] = np.clip(np.sqrt(mean), self._floor, 1.0)
            self.visits[:] *= _FORGETTING_FACTOR
            self.scores[:] *= _FORGETTING_FACTOR

    def is_within(self, passes: int) -> bool:
        """Return whether the scan is still learning, and has had fewer passes than this."""
        return bool(self.learning[0] and self._passes < passes)

    def memory(self) -> Saved:
        """Return the tables by their keys in a checkpoint, where their size is stored too."""
        return {
            "chances": self.probabilities,
            "visits": self.visits,
            "interest": self.scores,
            "learning": self.learning,
            "passes": self._passes,
        }


class AdaptiveScanMove(Move[Space]):
    """Such a move learns where to make its proposals, for as long as it is tuned."""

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
    """Mix a key's bits by Fibonacci hashing, twice."""
    key *= _HASH_MULTIPLIER
    return (key ^ (key >> 29)) * _HASH_MULTIPLIER


@inline
def entry_of(key: int) -> int:
    """Return a key's entry in the tables. A move may add to it, for places along a sequence."""
    return mix_hash(key) >> 32


@inline
def is_learning(scan: ScanWeights) -> bool:
    return scan.learning[0]


@inline
def visit_probability(scan: ScanWeights, entry: int) -> float:
    return scan.probabilities[entry & (len(scan.probabilities) - 1)]


@inline
def record_visit(scan: ScanWeights, entry: int, score: float) -> None:
    """Record a visit, with a score between 0 and 1 for how much it could change the state."""
    if is_learning(scan):
        scan.visits[entry & (len(scan.visits) - 1)] += 1.0
        scan.scores[entry & (len(scan.visits) - 1)] += score
