"""With `--indel none`, a gap in the fixed alignment is missing data, and says nothing.

Every node then has a residue in every column, and a leaf's gap is a residue of unknown state. The
pair HMM gives that one history the probability 1.
"""

from ..compiled.jit import callback
from ..problem import NO_INDEL_MODEL
from .base import SYMBOLS, IndelModel, IndelProcess, flat_lengths, set_row


@callback
def transitions(process: IndelProcess, time: float) -> None:
    """Fill in a pair HMM that allows only matches."""
    for row in range(SYMBOLS):
        set_row(process.matrix, row, 1.0, 0.0, 0.0, 1.0)


NO_INDELS = IndelModel(NO_INDEL_MODEL, (), transitions, flat_lengths)
