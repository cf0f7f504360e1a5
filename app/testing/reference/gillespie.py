"""This module simulates TKF91 with Jukes and Cantor's substitutions, event by event (Gillespie
1977).

No pair HMM or transition matrix appears here: only the rates that define the process.
"""

from collections.abc import Iterator, Sequence
from itertools import count
from random import Random

from .histories import Homology
from .substitution import NUCLEOTIDES
from .trees import Phylogeny

Residue = tuple[int, str]
"""`Residue` holds a name that its descendants inherit, and a letter."""


class LinksProcess:
    def __init__(self, deletion_rate: float, mean_length: float, seed: int) -> None:
        self.deletion = deletion_rate
        self.insertion = deletion_rate * mean_length / (1 + mean_length)
        self._random = Random(seed)
        self._names: Iterator[int] = count()

    def evolve(self, start: Sequence[Residue], time: float) -> list[Residue]:
        """Return the sequence after this time.

        Every link inserts, the immortal one too. A residue dies, or changes at rate 1.
        """
        sequence, random = list(start), self._random
        while True:
            length = len(sequence)
            births, deaths = self.insertion * (length + 1), self.deletion * length
            time -= random.expovariate(births + deaths + length)
            if time < 0:
                return sequence
            event = random.random() * (births + deaths + length)
            if event < births:
                born = next(self._names), random.choice("ACGT")
                sequence.insert(random.randrange(length + 1), born)
            elif event < births + deaths:
                del sequence[random.randrange(length)]
            else:
                name, letter = sequence[at := random.randrange(length)]
                sequence[at] = name, random.choice("ACGT".replace(letter, ""))

    def try_to_produce(self, tree: Phylogeny, data: Sequence[str]) -> Homology | None:
        """Return the homology of one simulation, if its leaves fit the data.

        The process is reversible, so it may start from the first leaf.
        """
        at = {0: [(next(self._names), self._random.choice(NUCLEOTIDES[x])) for x in data[0]]}
        for (parent, child), time in zip(tree.branches, tree.lengths.tolist(), strict=True):
            at[child] = self.evolve(at[parent], time)
            if child < len(data) and not _fits(at[child], data[child]):
                return None
        columns: dict[int, list[int]] = {}
        for leaf in range(len(data)):
            for place, (name, _) in enumerate(at[leaf], start=1):
                columns.setdefault(name, [0] * len(data))[leaf] = place
        return frozenset(map(tuple, columns.values()))


def _fits(sequence: Sequence[Residue], observed: str) -> bool:
    return len(sequence) == len(observed) and all(
        letter in NUCLEOTIDES[seen] for (_, letter), seen in zip(sequence, observed, strict=True)
    )
