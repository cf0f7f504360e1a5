"""This module defines a profile HMM in HMMER's architecture, and its text."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models.alphabet import PROTEIN, Alphabet

Array = NDArray[np.float64]

TRANSITIONS = ("m->m", "m->i", "m->d", "i->m", "i->i", "d->m", "d->d")
MM, MI, MD, IM, II, DM, DD = range(len(TRANSITIONS))
ROWS = (slice(MM, IM), slice(IM, DM), slice(DM, DD + 1))
"""`ROWS` holds the transitions out of each kind of state."""

# HMMER's null model for proteins, from Swiss-Prot, in alphabetical order.
_AMINO_BACKGROUND = (
    *(0.0787945, 0.0151600, 0.0535222, 0.0668298, 0.0397062, 0.0695071, 0.0229198),
    *(0.0590092, 0.0594422, 0.0963728, 0.0237718, 0.0414386, 0.0482904, 0.0395639),
    *(0.0540978, 0.0683364, 0.0540687, 0.0673417, 0.0114135, 0.0304133),
)


class Calibration(NamedTuple):
    """`Calibration` says where the bit scores of random sequences lie under each of HMMER's three
    algorithms.
    """

    msv: float
    viterbi: float
    forward: float
    slope: float


class Profile(NamedTuple):
    alphabet: Alphabet
    emissions: Array
    """`emissions[match state, letter]` has the letters in alphabetical order."""
    transitions: Array
    """`transitions[node, transition]` holds probabilities. Node 0 is the beginning."""
    columns: NDArray[np.intp]
    """`columns` holds each match state's column of the consensus alignment, counted from 0."""

    @property
    def background(self) -> Array:
        weights = np.array(_AMINO_BACKGROUND) if self.alphabet is PROTEIN else np.ones(4)
        return weights / weights.sum()

    def occupancy(self) -> Array:
        """Return the probability that a path uses each match state."""
        used = [1.0]
        for row in self.transitions[:-1]:
            used.append(used[-1] * (1.0 - row[MD]) + (1.0 - used[-1]) * row[DM])
        return np.array(used[1:])

    def text(self, name: str, calibration: Calibration) -> str:
        letters, insertions = sorted(self.alphabet.states), _scores("", self.background)
        *locations, slope = calibration
        lines = [
            "HMMER3/f [coalign]",
            f"NAME  {'_'.join(name.split()) or 'profile'}",
            f"LENG  {len(self.emissions)}",
            f"ALPH  {'amino' if self.alphabet is PROTEIN else self.alphabet.name.upper()}",
            *("RF    no", "MM    no", "CONS  yes", "CS    no", "MAP   yes"),
            *(
                f"STATS LOCAL {algorithm:<8}{location:9.4f} {slope:8.5f}"
                for algorithm, location in zip(
                    ("MSV", "VITERBI", "FORWARD"), locations, strict=True
                )
            ),
            "HMM  " + "".join(f"{letter:>9}" for letter in letters),
            " " * 7 + "".join(f"{transition:>9}" for transition in TRANSITIONS),
            _scores("COMPO", np.average(self.emissions, axis=0, weights=self.occupancy())),
            insertions,
            _scores("", self.transitions[0]),
        ]
        for node, (emitted, column) in enumerate(zip(self.emissions, self.columns, strict=True), 1):
            letter = letters[emitted.argmax()]
            notes = f" {column + 1:6} {letter if emitted.max() >= 0.5 else letter.lower()} - - -"
            lines += [_scores(str(node), emitted) + notes, insertions]
            lines.append(_scores("", self.transitions[node]))
        return "\n".join([*lines, "//\n"])


def _scores(label: str, probabilities: Array) -> str:
    """Return a line of negative log probabilities, with `*` for 0."""
    scores = (f"{abs(np.log(p)):.5f}" if p > 0 else "*" for p in probabilities)
    return f"{label:>7} " + "".join(f"{score:>9}" for score in scores)
