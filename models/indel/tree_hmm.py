"""This module defines the tree-HMM's parameters, and its limits."""

from collections.abc import Sequence

from ..errors import InputError
from ..parameters import Number
from .base import SEQUENCE_LENGTH, IndelModel, flat_lengths

OPENING = Number("gap_opening", "gap_opening", typical=0.05, high=1.0)
OPENING_RATE = Number("opening_rate", "opening_rate", typical=0.6)
CLOSING = Number("gap_closing", "gap_closing", typical=0.3, high=1.0)
CLOSING_RATE = Number("closing_rate", "closing_rate", typical=1.0)

TREE_HMM = IndelModel(
    "tree-hmm", (OPENING, OPENING_RATE, CLOSING, CLOSING_RATE, SEQUENCE_LENGTH), None, flat_lengths
)

# Within these, nothing needs rescaling on the tree, and a whole table fits in memory.
_MOST_SEQUENCES, _LONGEST = 100, 2000


def check_size(residues: Sequence[int]) -> None:
    if len(residues) > _MOST_SEQUENCES or max(residues) > _LONGEST:
        raise InputError(
            f"the tree-HMM takes at most {_MOST_SEQUENCES} sequences of {_LONGEST:,} residues. "
            "Use --state history."
        )
