"""This module finds site patterns: residues with the same data behind them share their partials.

A residue's pattern is the pair of slots that its partners have in the two incoming messages
(Kobert, Stamatakis and Flouri 2017). Patterns outlive a realignment, which so costs new partials
only for each column that it changes.
"""

import numpy as np

from ..compiled.jit import inline, routine
from ..compiled.struct import Indices, Indices2, Ints, Struct

_HASH_MULTIPLIERS = (0x2545F491, 0x4F6CDD1D)


class Patterns(Struct):
    """This maps the residues at each arc's source to slots, one for each site pattern."""

    slots: Indices2
    """slots[arc, residue] is the residue's slot. Slot 0 is that of a missing residue."""
    lefts: Indices2
    rights: Indices2
    """lefts[arc, slot] and rights[arc, slot] are the slot's pattern."""
    counts: Ints
    """counts[arc] is the number of slots in use, slot 0 included."""
    lookup: Indices2
    """lookup[arc] is a hash table of the slots by pattern, with linear probing."""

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
    first, second = _HASH_MULTIPLIERS
    return (left * first + right * second) >> 12


@routine
def find_patterns(
    patterns: Patterns,
    arc: int,
    left: tuple[Indices, Indices],
    right: tuple[Indices, Indices],
    residues: int,
) -> bool:
    """Give each residue its slot, from each side's slots and partners.

    Return False if the slots run out.
    """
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
