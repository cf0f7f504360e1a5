"""The paths of all branches, open for small edits that each take constant time.

Each path is read along the arc that points away from one leaf, and held in a gap buffer: the steps
before a cursor at the front, and those after it at the back.
"""

import numpy as np

from ...models.compiled.jit import inline, routine, view
from ...models.compiled.simd import run_length
from ...models.compiled.struct import Bytes, Struct
from ...models.indel.base import DELETE, END, INSERT, MATCH, START
from ...models.indel.history import read_path
from ...models.indel.paths import Part
from ...models.posterior.gene import GeneState, set_path


class Cursor(Struct):
    steps: Bytes
    """With START in the first place and END in the last."""
    front: int
    back: int
    """The gap lies from `front` up to `back`."""
    parents: int
    children: int
    """The residues of the branch's two ends that come before the cursor."""
    is_edited: int

    def __init__(self, capacity: int) -> None:
        self.steps = np.zeros(2 * capacity + 2, np.uint8)


@routine
def open_path(cursor: Cursor, gene: GeneState, arc: int) -> None:
    steps, path = cursor.steps, gene.lattice.branch_paths[0]
    count = read_path(gene.history, arc, path)
    cursor.front, cursor.back = 1, len(steps) - 1 - count
    cursor.parents = cursor.children = cursor.is_edited = 0
    steps[0], steps[len(steps) - 1], rest = START, END, steps[cursor.back :]
    for step in range(count):
        rest[step] = path[step]


@routine
def close_path(cursor: Cursor, gene: GeneState, arc: int) -> None:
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
    """How many equal steps come next."""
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
def part_with(cursor: Cursor, edit: tuple[int, int, int], room: Bytes) -> Part:
    """The steps between the nearest matches, as `replace_ahead` with this edit would leave them."""
    steps, (removed, symbol, added) = cursor.steps, edit
    start, stop, count = cursor.front, cursor.back + removed, 0
    while steps[start - 1] != MATCH and steps[start - 1] != START:
        start -= 1
    for step in range(start, cursor.front + added):
        room[count], count = steps[step] if step < cursor.front else symbol, count + 1
    while steps[stop] != MATCH and steps[stop] != END:
        room[count], count, stop = steps[stop], count + 1, stop + 1
    return Part(room[:count], steps[start - 1] + 0, steps[stop] + 0)


@routine
def replace_ahead(cursor: Cursor, removed: int, symbol: int, added: int) -> None:
    cursor.back += removed - added
    cursor.is_edited = True
    for step in range(cursor.back, cursor.back + added):
        cursor.steps[step] = symbol
