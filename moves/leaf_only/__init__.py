"""The moves that have a form of their own on the collapsed state.

All but the window move serve any state without ancestors.
"""

from .indel import LeafOnlyIndelMove
from .length import LeafOnlyLengthMove
from .rearrangement import LeafOnlyNNIMove, LeafOnlySPRMove
from .window import LeafOnlyWindowMove

LEAF_STATE_MOVES = (LeafOnlyNNIMove, LeafOnlySPRMove, LeafOnlyLengthMove, LeafOnlyIndelMove)
COLLAPSED_MOVES = (LeafOnlyWindowMove, *LEAF_STATE_MOVES)
