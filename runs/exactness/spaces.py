"""The state spaces on which moves are tested: one file each, listed here."""

from .collapsed import CollapsedSpace
from .space import Space

SPACES = {space.name: space for space in (Space(), CollapsedSpace())}
