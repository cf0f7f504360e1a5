"""This module lets the current path take over parts of a drawn one, each on its own merits.

Where both paths have a gapless column in the same cell, their weights in the lattice factorise.
Between two such columns lies a *stretch*, and swapping it leaves the shared columns as they are. So
the swap is a Metropolis step on the pair of paths, one from the target and one from the lattice:

    ratio = w(new stretch) / w(old stretch)

The importance weights w of distant stretches therefore never multiply, however long the window is.
"""

from typing import NamedTuple

from ...models.compiled.jit import inline, routine
from ...models.compiled.simd import run_length
from ...models.compiled.struct import Indices
from ...models.hmm.compose import Composite
from ...models.hmm.lattice import LatticePoint, repeat


class Walker(NamedTuple):
    """A walker has gone so many steps along a path, and is at this point."""

    step: int
    point: LatticePoint


@inline
def _walk(hmm: Composite, walker: Walker, states: Indices, times: int) -> Walker:
    return Walker(walker.step + times, repeat(hmm, walker.point, states[walker.step], times))


@routine
def next_difference(
    hmm: Composite, old: Indices, new: Indices, walkers: tuple[Walker, Walker]
) -> tuple[Walker, Walker]:
    """From a point on both paths, go on for as long as they have the same states."""
    one, other = walkers
    while one.step < len(old) and other.step < len(new) and old[one.step] == new[other.step]:
        times = min(run_length(old, one.step, len(old)), run_length(new, other.step, len(new)))
        one, other = _walk(hmm, one, old, times), _walk(hmm, other, new, times)
    return one, other


@routine
def _next_gapless(hmm: Composite, states: Indices, walker: Walker, row: int) -> Walker:
    """Go on to the first gapless column that leaves this row or a later one, or to the end."""
    while walker.step < len(states):
        times = run_length(states, walker.step, len(states))
        if hmm.column[states[walker.step]] == hmm.gapless:
            if walker.point.row >= row:
                break
            times = min(times, row - walker.point.row)
        walker = _walk(hmm, walker, states, times)
    return walker


@routine
def next_meeting(
    hmm: Composite, old: Indices, new: Indices, walkers: tuple[Walker, Walker]
) -> tuple[Walker, Walker]:
    """From where two paths part, go on until they share a gapless column, or to their ends."""
    one, other = walkers
    row = one.point.row
    while True:
        one, other = _next_gapless(hmm, old, one, row), _next_gapless(hmm, new, other, row)
        if one.step == len(old) and other.step == len(new):
            return one, other
        is_level = (
            one.point.row == other.point.row and one.step < len(old) and other.step < len(new)
        )
        if is_level and one.point.position == other.point.position:
            return one, other
        row = max(one.point.row, other.point.row) + is_level
