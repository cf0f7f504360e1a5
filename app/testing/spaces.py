"""This module lists the state spaces on which moves are tested, which have one file each."""

from .clock import ClockSpace, CollapsedClockSpace
from .collapsed import CollapsedSpace
from .space import Space
from .tree_hmm import TreeHMMSpace

_SPACES = (Space(), CollapsedSpace(), ClockSpace(), CollapsedClockSpace(), TreeHMMSpace())
SPACES = {space.name: space for space in _SPACES}
