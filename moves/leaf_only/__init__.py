"""The moves that have a form of their own on the collapsed state.

All but the window move serve any state without ancestors.
"""

from .indel import IndelMove
from .length import LengthMove
from .rearrangement import NNIMove, SPRMove
from .window import WindowMove

LEAF_STATE_MOVES = (NNIMove, SPRMove, LengthMove, IndelMove)
COLLAPSED_MOVES = (WindowMove, *LEAF_STATE_MOVES)
