"""The state spaces on which moves are tested: one file each, listed here."""

from .clock import ClockSpace, CollapsedClockSpace
from .collapsed import CollapsedSpace
from .space import Space

_SPACES = (Space(), CollapsedSpace(), ClockSpace(), CollapsedClockSpace())
SPACES = {space.name: space for space in _SPACES}
