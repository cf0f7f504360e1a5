"""This module holds the cache of one gene's messages, and makes stale those that a change reaches.

If a message is stale, so are all those beyond it.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..compiled.jit import inline, routine, view
from ..compiled.simd import aligned_zeros
from ..compiled.struct import (
    Flags,
    Float32s,
    Float32s2,
    Floats,
    Floats2,
    Indices,
    Indices2,
    Ints,
    Ints2,
    Struct,
)
from ..embedding.prior import ArcSums
from ..indel.history import History
from ..trees.tree import Tree, branch_of, ends_in_leaf, onward, reverse
from .class_scales import ClassScales
from .patterns import Patterns
from .process import Process
from .transform import TILE


class Messages(Struct):
    """This holds one gene's messages, and the flags that say which are up to date."""

    tree: Tree
    history: History
    process: Process
    foreground: Process
    is_foreground: Flags
    """is_foreground[branch] says whether it follows `foreground`, with the same equilibrium."""
    rate: float
    """The gene's time on a branch is this rate times the branch's length."""
    codes: Indices2
    """codes[leaf, residue] is the residue's character, counted from 1."""
    letter_counts: Ints2
    patterns: Patterns
    sums: ArcSums
    """An embedding's sums depend on the paths alone, so they are updated with the patterns."""
    partials: Float32s2
    means: Float32s2
    """means[arc, slot] is the factor by which the slot's partials were divided, or its log."""
    scales: ClassScales
    """While these are on, a sum over messages needs `apply_scales`, and `means` holds logs."""
    passed: Ints
    """passed[arc] counts the slots whose partials have been passed along the branch."""
    log_scales: Floats
    """log_scales[arc] is the log-likelihood of the columns behind it, which its partials omit."""
    indexed: Flags
    """indexed[arc] says whether the residues of its source have their slots."""
    fresh: Flags
    stamps: Ints
    """stamps[arc] takes a new number whenever its slots come to mean other partials."""
    last_stamp: int
    built_on: Ints2
    """built_on[arc] holds the stamps of the two messages that its patterns refer to."""
    numberings: Ints
    """numberings[arc] takes a new number whenever its residues may have come to other slots."""
    path_stamps: Ints
    """path_stamps[branch] takes a new number whenever its path or its place changes."""
    found_from: Ints2
    """found_from[arc] has the numberings and path stamps that its patterns were found from.

    Its first entry is 0 while old patterns are kept among them.
    """
    matrices: Float32s2
    matrix_fresh: Flags
    pending: Ints
    spare: Float32s

    def __init__(
        self,
        history: History,
        process: Process,
        sequences: Sequence[NDArray[np.uint8]],
        rate: float,
        sums: ArcSums,
        foreground: Process,
    ) -> None:
        self.sums = sums
        self.tree, self.history, self.process, self.rate = history.tree, history, process, rate
        arcs, letters = len(self.tree.source), len(process.log_letters)
        self.foreground, self.is_foreground = foreground, np.zeros(arcs // 2, bool)
        self.codes = np.zeros((len(sequences), max(map(len, sequences)) + 1), np.int32)
        for row, sequence in zip(self.codes, sequences, strict=True):
            row[1 : len(sequence) + 1] = sequence + 1
        self.letter_counts = np.array([np.bincount(s + 1, minlength=letters) for s in sequences])
        self.patterns, self.scales = Patterns(arcs, history.capacity), ClassScales(process)
        size = (max(history.capacity, letters) + 1 + TILE) * process.width
        self.partials = aligned_zeros((arcs, size), np.float32)
        self.spare = aligned_zeros(size, np.float32)
        self.means = np.zeros((arcs, history.capacity + 1), np.float32)
        self.matrices = aligned_zeros((arcs // 2, len(process.identity)), np.float32)
        self.passed, self.stamps, self.numberings = np.zeros((3, arcs), np.int64)
        self.path_stamps = np.zeros(arcs // 2, np.int64)
        self.found_from = np.zeros((arcs, 4), np.int64)
        self.built_on, self.log_scales = np.zeros((arcs, 2), np.int64), np.zeros(arcs)
        self.indexed, self.fresh = np.zeros((2, arcs), bool)
        self.matrix_fresh = np.zeros(arcs // 2, bool)
        self.pending = np.zeros(2 * arcs, np.int64)

    def forget(self) -> None:
        """Make everything stale."""
        for flags in (self.indexed, self.fresh, self.matrix_fresh):
            flags.fill(False)

    def scale_by_class(self, is_on: bool) -> None:
        """Give each rate category a scale of its own, or let those of a site share one."""
        if is_on and not self.scales.roots.size:
            slots = max(self.history.capacity, len(self.process.log_letters)) + 1
            self.scales.allocate(len(self.fresh), slots)
        if is_on != self.scales.is_on:
            self.scales.is_on = is_on
            self.forget()


@inline
def is_from_leaf(messages: Messages, arc: int) -> bool:
    return messages.tree.source[arc] < messages.tree.leaves


@inline
def incoming(tree: Tree, arc: int) -> tuple[int, int]:
    """Return the two arcs whose messages make up this one's, in an order that never changes."""
    first, second = onward(tree, reverse(arc))
    return reverse(min(first, second)), reverse(max(first, second))


@view
def slots_on(messages: Messages, arc: int) -> Indices:
    if is_from_leaf(messages, arc):
        return messages.codes[messages.tree.source[arc]]
    return messages.patterns.slots[arc]


@view
def roots_on(messages: Messages, arc: int) -> Floats2:
    """Return the roots of the categories' scales in an arc's message, by slot."""
    return messages.scales.ones if is_from_leaf(messages, arc) else messages.scales.roots[arc]


@inline
def slot_count(messages: Messages, arc: int) -> int:
    is_leaf = is_from_leaf(messages, arc)
    return len(messages.process.log_letters) if is_leaf else messages.patterns.counts[arc]


@inline
def new_stamp(messages: Messages) -> int:
    messages.last_stamp += 1
    return messages.last_stamp


@inline
def drop_partials(messages: Messages, arc: int) -> None:
    messages.stamps[arc], messages.passed[arc] = new_stamp(messages), 0


@routine
def _forget_beyond(messages: Messages, arc: int) -> None:
    """Make stale the messages that lie beyond the arc's branch, on either side."""
    pending, count = messages.pending, 2
    pending[0], pending[1] = arc, reverse(arc)
    while count:
        count -= 1
        if not ends_in_leaf(messages.tree, pending[count]):
            for beyond in onward(messages.tree, pending[count]):
                messages.indexed[beyond] = False
                if messages.fresh[beyond]:
                    messages.fresh[beyond] = False
                    pending[count] = beyond
                    count += 1


@routine
def path_changed(messages: Messages, arc: int) -> None:
    """Make stale all that depends on the path of the arc's branch."""
    messages.path_stamps[branch_of(arc)] = new_stamp(messages)
    _forget_beyond(messages, arc)


@routine
def length_changed(messages: Messages, arc: int) -> None:
    """Make stale all that depends on the length of the arc's branch."""
    messages.matrix_fresh[branch_of(arc)] = False
    for own in (arc, reverse(arc)):
        messages.fresh[own] = False
        drop_partials(messages, own)
    _forget_beyond(messages, arc)


@routine
def branch_moved(messages: Messages, arc: int) -> None:
    """Make stale all that depends on a branch whose length and neighbours have changed."""
    messages.indexed[arc] = messages.indexed[reverse(arc)] = False
    messages.path_stamps[branch_of(arc)] = new_stamp(messages)
    length_changed(messages, arc)
