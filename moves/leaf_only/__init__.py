"""This package holds the forms that moves take on the states without ancestors.

The window move's is for the collapsed state alone.
"""

from .indel import LeafOnlyIndelMove
from .length import LeafOnlyLengthMove
from .nni import LeafOnlyNNIMove
from .spr import LeafOnlySPRMove
from .window import LeafOnlyWindowMove

LEAF_STATE_MOVES = (LeafOnlyNNIMove, LeafOnlySPRMove, LeafOnlyLengthMove, LeafOnlyIndelMove)
COLLAPSED_MOVES = (LeafOnlyWindowMove, *LEAF_STATE_MOVES)
