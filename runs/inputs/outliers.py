"""This module finds sequences that seem reverse-complemented, or unrelated to the rest.

Each is compared with a few references, so the work is linear in their number. Shared words clear
most. The few that are left get a local alignment, which sees further. A sequence read backwards has
the same composition and no homology, and so shows what chance would give.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models.alphabet import PROTEIN, Alphabet
from .local_alignment import Codes, known_states, local_score, scoring

_REFERENCES = 24
_MOST_WORDS = 3000
_SHORTEST = 40
_CLEAR, _FAINT = 5.0, 3.0
"""These thresholds are in standard deviations of shared words above chance."""
_MOST_SUSPECTS = 5
_MOST_MEMBERS = 3
_MOST_CELLS = 5_000_000
_BEYOND_CHANCE, _REMOTE_PROTEIN = 1.5, 1.2
"""These are ratios of a local alignment's score to that of the sequence read backwards.

Users align proteins that are barely more alike than chance, so those need less.
"""


class Outliers(NamedTuple):
    """The outliers are listed by the indices of their sequences."""

    reversed: list[int]
    unrelated: list[int]


def find_outliers(sequences: Sequence[str], alphabet: Alphabet) -> Outliers:
    codes = {
        i: c for i, s in enumerate(sequences) if len(c := known_states(s, alphabet)) >= _SHORTEST
    }
    if len(codes) < 2:
        return Outliers([], [])
    words = _Words(codes, len(alphabet.states))
    forward = {index: words.excess(own, index) for index, own in codes.items()}
    flipped: list[int] = []
    if alphabet is not PROTEIN:
        flipped = [
            index
            for index, own in codes.items()
            if _is_outvoted(forward[index], words.excess(_other_strand(own), index))
        ]
    found = Outliers(flipped, [])
    best = {index: excess.max() for index, excess in forward.items() if index not in flipped}
    # Where most of a family is barely alike, no one sequence stands out.
    if len(best) < 3 or np.median(list(best.values())) < _FAINT:
        return found
    for index in sorted(best, key=best.__getitem__)[:_MOST_SUSPECTS]:
        if best[index] < _FAINT:
            nearest = words.references[np.argsort(-forward[index], kind="stable")].tolist()
            others = [codes[other] for other in nearest if other != index and other in best]
            own, opposite = _local_ratios(codes[index], others, alphabet)
            if opposite > _BEYOND_CHANCE * max(own, 1.0):
                found.reversed.append(index)
            elif own < (_REMOTE_PROTEIN if alphabet is PROTEIN else _BEYOND_CHANCE):
                found.unrelated.append(index)
    kept = {i: forward[i] for i in best if i not in found.reversed + found.unrelated}
    found.unrelated.extend(_other_families(kept, words.references, codes, alphabet))
    return Outliers(sorted(found.reversed), sorted(found.unrelated))


def _other_families(
    excess: dict[int, NDArray[np.float64]],
    references: NDArray[np.int64],
    codes: dict[int, Codes],
    alphabet: Alphabet,
) -> Iterator[int]:
    """Yield the members of groups that are alike among themselves, but unlike all the others.

    The largest group is the family, or among equals the one with the first sequence.
    """
    group_of = {index: {index} for index in excess}
    for index, own in excess.items():
        for other in references[own >= _FAINT].tolist():
            if other in excess and other not in group_of[index]:
                joined = group_of[index] | group_of[other]
                group_of |= dict.fromkeys(joined, joined)
    groups = sorted(
        {min(g): g for g in group_of.values()}.values(), key=lambda g: (-len(g), min(g))
    )
    for group in [group for group in groups[1:] if len(group) > 1][:_MOST_SUSPECTS]:
        ratios = []
        for index in sorted(group)[:_MOST_MEMBERS]:
            nearest = references[np.argsort(-excess[index], kind="stable")].tolist()
            others = [codes[other] for other in nearest if other in excess and other not in group]
            ratios.append(_local_ratios(codes[index], others, alphabet)[0] if others else math.inf)
        if np.mean(ratios) < (_REMOTE_PROTEIN if alphabet is PROTEIN else _BEYOND_CHANCE):
            yield from group


def _is_outvoted(forward: NDArray[np.float64], opposite: NDArray[np.float64]) -> bool:
    """Return whether most references lie on the other strand.

    In a tie, the first one's strand wins.
    """
    lead = opposite - forward
    votes = np.sign(lead[abs(lead) > _FAINT]).sum() - 1
    return bool(opposite.max() >= _CLEAR and (votes > 0 or (votes == 0 and lead[0] > _FAINT)))


def _local_ratios(own: Codes, others: list[Codes], alphabet: Alphabet) -> tuple[float, float]:
    """Return each strand's best local score, over chance. What is too long to try counts as 1."""
    fitting = np.cumsum([len(other) * len(own) for other in others]) <= _MOST_CELLS
    if not fitting.any():
        return 1.0, 1.0
    scores, gap = scoring(alphabet)
    profile = scores[:, np.concatenate(others[: fitting.sum()])]
    chance = max(local_score(own[::-1], profile, gap), 1)
    opposite = 0 if alphabet is PROTEIN else local_score(_other_strand(own), profile, gap)
    return local_score(own, profile, gap) / chance, opposite / chance


def _other_strand(codes: Codes) -> Codes:
    return 3 - codes[::-1]


class _Words:
    """This index says which of the references hold each word."""

    def __init__(self, codes: dict[int, Codes], states: int) -> None:
        indices = np.array(list(codes))
        self.references = indices[:: -(-len(indices) // _REFERENCES)]
        typical = float(np.median([len(own) for own in codes.values()]))
        size = min(math.ceil(math.log(20 * typical, states)), int(math.log(2**20 + 1, states)))
        self._digits = states ** np.arange(size)
        self._holds = np.zeros((states**size, len(self.references)), bool)
        for column, index in enumerate(self.references):
            self._holds[self._of(codes[index]), column] = True

    def _of(self, codes: Codes) -> NDArray[np.int64]:
        return np.convolve(codes, self._digits, "valid")

    def _shared(self, codes: Codes) -> NDArray[np.int64]:
        words = self._of(codes)
        return self._holds[np.unique(words[:: -(-len(words) // _MOST_WORDS)])].sum(axis=0)

    def excess(self, codes: Codes, index: int) -> NDArray[np.float64]:
        """Return by how many standard deviations the words shared with each other reference
        exceed chance."""
        shared, chance = self._shared(codes), self._shared(codes[::-1])
        is_other = self.references != index
        return np.where(is_other, (shared - chance) / np.sqrt(shared + chance + 4), 0.0)
