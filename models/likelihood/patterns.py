"""Site patterns: the residues of a node that have the same letters behind them share one profile.

A residue's pattern is the pair of slots that its partners have in the two incoming messages
(Kobert, Stamatakis and Flouri 2017). Patterns outlive a realignment, which so costs a new profile
only for each column that it changes.
"""

import numpy as np

from ..compiled.jit import inline, routine
from ..compiled.struct import Indices, Indices2, Ints, Struct

_SPREADERS = (0x2545F491, 0x4F6CDD1D)


class Patterns(Struct):
    slots: Indices2
    """[arc, residue of its source]. Slot 0 is that of the missing residue."""
    lefts: Indices2
    rights: Indices2
    """[arc, slot]: the pattern."""
    counts: Ints
    """[arc]: the slots in use, with slot 0."""
    lookup: Indices2
    """[arc]: a hash table of the slots, by pattern."""

    def __init__(self, arcs: int, capacity: int) -> None:
        self.slots, self.lefts, self.rights = np.zeros((3, arcs, capacity + 1), np.int32)
        self.counts = np.ones(arcs, np.int64)
        self.lookup = np.zeros((arcs, 1 << (3 * capacity // 2).bit_length()), np.int32)


@routine
def clear_patterns(patterns: Patterns, arc: int) -> None:
    lookup = patterns.lookup[arc]
    for at in range(len(lookup)):
        lookup[at] = 0
    patterns.counts[arc] = 1


@inline
def _hash(left: int, right: int) -> int:
    first, second = _SPREADERS
    return (left * first + right * second) >> 12


@routine
def find_patterns(
    patterns: Patterns,
    arc: int,
    left: tuple[Indices, Indices],
    right: tuple[Indices, Indices],
    residues: int,
) -> bool:
    """Give each residue its slot, from each side's slots and partners. False if they run out."""
    (left_slots, left_partners), (right_slots, right_partners) = left, right
    lookup, slots = patterns.lookup[arc], patterns.slots[arc]
    lefts, rights = patterns.lefts[arc], patterns.rights[arc]
    count, mask = patterns.counts[arc], len(lookup) - 1
    for residue in range(1, residues + 1):
        one, other = left_slots[left_partners[residue]], right_slots[right_partners[residue]]
        at = _hash(one, other) & mask
        while lookup[at] and (lefts[lookup[at]] ^ one) | (rights[lookup[at]] ^ other):
            at = (at + 1) & mask
        if not lookup[at]:
            if count == len(lefts):
                return False
            lookup[at], lefts[count], rights[count] = count, one, other
            count += 1
        slots[residue] = lookup[at]
    patterns.counts[arc] = count
    return True
