"""This module opens the branches' paths for small edits, which each take constant time.

Each path is read along the arc that points away from one leaf, and kept in a gap buffer: the steps
before a cursor at the front, and those after it at the back.
"""

import numpy as np

from ...models.compiled.jit import inline, routine, view
from ...models.compiled.simd import run_length
from ...models.compiled.struct import Bytes, Struct
from ...models.hmm.lattice import PAIRWISE_SCRATCH
from ...models.indel.base import DELETE, END, INSERT, MATCH, START
from ...models.indel.history import read_path
from ...models.indel.paths import Part
from ...models.posterior.gene import GeneState, set_path


class Cursor(Struct):
    """A cursor is one branch's path in a gap buffer."""

    steps: Bytes
    """The buffer has START in its first place and END in its last."""
    front: int
    back: int
    """The gap lies from `front` up to `back`."""
    parents: int
    children: int
    """`parents` and `children` count the residues of the branch's ends before the cursor."""
    is_edited: int

    def __init__(self, capacity: int) -> None:
        self.steps = np.zeros(2 * capacity + 2, np.uint8)


@routine
def open_path(cursor: Cursor, gene: GeneState, arc: int) -> None:
    """Load an arc's path, with the cursor at its start. This overwrites PAIRWISE_SCRATCH."""
    steps, path = cursor.steps, gene.lattice.branch_paths[PAIRWISE_SCRATCH]
    count = read_path(gene.history, arc, path)
    cursor.front, cursor.back = 1, len(steps) - 1 - count
    cursor.parents = cursor.children = cursor.is_edited = 0
    steps[0], steps[len(steps) - 1], rest = START, END, steps[cursor.back :]
    for step in range(count):
        rest[step] = path[step]


@routine
def close_path(cursor: Cursor, gene: GeneState, arc: int) -> None:
    """Write the path back to its arc, if it was edited."""
    if cursor.is_edited:
        while ahead(cursor) != END:
            advance(cursor, run_ahead(cursor, len(cursor.steps)))
        set_path(gene, arc, cursor.steps[1:], cursor.front - 1)


@inline
def behind(cursor: Cursor) -> int:
    return cursor.steps[cursor.front - 1] + 0


@inline
def ahead(cursor: Cursor, skipped: int = 0) -> int:
    return cursor.steps[cursor.back + skipped] + 0


@routine
def run_ahead(cursor: Cursor, most: int) -> int:
    """Return how many equal steps come next, up to `most`."""
    return run_length(cursor.steps, cursor.back, min(cursor.back + most, len(cursor.steps)))


@inline
def _count(cursor: Cursor, symbol: int, times: int) -> None:
    cursor.parents += 0 if symbol == INSERT else times
    cursor.children += 0 if symbol == DELETE else times


@routine
def advance(cursor: Cursor, times: int) -> None:
    """Pass over so many equal steps."""
    symbol, passed = ahead(cursor), cursor.steps[cursor.front :]
    for step in range(times):
        passed[step] = symbol
    cursor.front, cursor.back = cursor.front + times, cursor.back + times
    _count(cursor, symbol, times)


@inline
def seek(cursor: Cursor, residue: int) -> None:
    """Go to just after this residue of the parent, before any insertion there."""
    while cursor.parents > residue or (cursor.parents == residue and behind(cursor) == INSERT):
        symbol = behind(cursor)
        cursor.front, cursor.back = cursor.front - 1, cursor.back - 1
        cursor.steps[cursor.back] = symbol
        _count(cursor, symbol, -1)
    while cursor.parents < residue:
        advance(cursor, run_ahead(cursor, residue - cursor.parents))


@inline
def insertions_ahead(cursor: Cursor, skipped: int) -> int:
    count = 0
    while ahead(cursor, skipped + count) == INSERT:
        count += 1
    return count


@inline
def insertions_behind(cursor: Cursor) -> int:
    count = 0
    while cursor.steps[cursor.front - 1 - count] == INSERT:
        count += 1
    return count


@view
def part_with(cursor: Cursor, edit: tuple[int, int, int], scratch: Bytes) -> Part:
    """Return the steps between the nearest matches, as `replace_ahead` would leave them."""
    steps, (removed, symbol, added) = cursor.steps, edit
    start, stop, count = cursor.front, cursor.back + removed, 0
    while steps[start - 1] != MATCH and steps[start - 1] != START:
        start -= 1
    for step in range(start, cursor.front + added):
        scratch[count], count = steps[step] if step < cursor.front else symbol, count + 1
    while steps[stop] != MATCH and steps[stop] != END:
        scratch[count], count, stop = steps[stop], count + 1, stop + 1
    return Part(scratch[:count], steps[start - 1] + 0, steps[stop] + 0)


@routine
def replace_ahead(cursor: Cursor, removed: int, symbol: int, added: int) -> None:
    """Replace the next `removed` steps by `added` copies of a symbol."""
    cursor.back += removed - added
    cursor.is_edited = True
    for step in range(cursor.back, cursor.back + added):
        cursor.steps[step] = symbol
