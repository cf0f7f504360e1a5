"""This module holds an alignment as a table [column, node], with a window in it.

Two columns have an order only if they touch a common *track*, or through other columns. The tracks
are the leaves of a homology structure, and the branches of a history.

A window lies between two residues of one leaf, its *anchors*. It holds the columns that need come
neither before the first anchor nor after the second. Whatever is put in their place is again the
window of those anchors, so the choice of a window leaves nothing in the Hastings ratio.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ...models.compiled.jit import inline, kernel, routine
from ...models.compiled.random import Random, random_index, uniform
from ...models.compiled.struct import Bytes, Bytes2, Flags, Ints, Ints2, Struct


class Frame(Struct):
    """A frame is the table of columns, of which the first `count` are in use."""

    columns: Bytes2
    count: int
    tracks: Ints2
    """tracks[track] names the two nodes by which a column can touch the track."""
    start: int
    stop: int
    """The window is the columns from `start` up to `stop`."""
    before: Ints
    after: Ints
    """before[node] and after[node] count its residues on each side of the window."""
    reached: Flags
    path: Bytes
    """This is a scratch buffer for one branch's path."""

    def load(self, columns: NDArray[np.uint8], tracks: NDArray[np.int64]) -> None:
        self.columns, self.count, self.tracks = columns.copy(), len(columns), tracks
        self.before, self.after = np.zeros((2, columns.shape[1]), np.int64)
        self.reached = np.zeros(len(tracks), bool)
        self.path = np.zeros(len(columns), np.uint8)

    def reserve(self, more: int) -> None:
        """Grow the table, if need be, to take this many more columns."""
        if self.count + more > len(self.columns):
            spare = np.zeros((2 * more, self.columns.shape[1]), np.uint8)
            self.columns = np.concatenate([self.columns, spare])
            self.path = np.zeros(len(self.columns), np.uint8)


@inline
def touches(column: Bytes, tracks: Ints2, track: int) -> bool:
    return column[tracks[track, 0]] | column[tracks[track, 1]] != 0


@inline
def copy_column(column: Bytes, out: Bytes) -> None:
    for node in range(len(column)):
        out[node] = column[node]


@routine
def draw_anchors(residues: int, mean_size: float, random: Random) -> tuple[int, int]:
    """Draw two residues as anchors, with 0 and `residues + 1` for the ends.

    The window's size is geometric, truncated at the whole leaf. It may hang over an end, so that
    the ends are covered as often as the middle.
    """
    log_ratio = math.log1p(-1.0 / mean_size)
    quantile = uniform(random) * math.expm1(residues * log_ratio)
    size = min(residues, 1 + int(math.log1p(quantile) / log_ratio))
    first = random_index(random, residues + size + 1) - size
    return max(first, 0), min(first + size, residues) + 1


@routine
def _column_of(frame: Frame, leaf: int, residue: int) -> int:
    column = -1
    while residue and column < frame.count:
        column += 1
        if column < frame.count:
            residue -= frame.columns[column, leaf]
    return column


@inline
def _follows_anchor(frame: Frame, column: Bytes) -> bool:
    follows = False
    for track in range(len(frame.tracks)):
        follows |= frame.reached[track] & touches(column, frame.tracks, track)
    return follows


@routine
def _gather(frame: Frame, anchor: int, outwards: int) -> int:
    """Move inside the anchor all columns that need not lie beyond it. Return its new place."""
    columns, reached = frame.columns, frame.reached
    for track in range(len(reached)):
        reached[track] = False
    edge, at, unreached = anchor, anchor, len(reached)
    while 0 <= at < frame.count and unreached:
        if at == anchor or _follows_anchor(frame, columns[at]):
            for track in range(len(reached)):
                if not reached[track] and touches(columns[at], frame.tracks, track):
                    reached[track], unreached = True, unreached - 1
        else:
            for place in range(at, edge, -outwards):
                outer, inner = columns[place], columns[place - outwards]
                for node in range(len(outer)):
                    outer[node], inner[node] = inner[node], outer[node]
            edge += outwards
        at += outwards
    return edge


@routine
def _count_residues(columns: Bytes2, out: Ints) -> None:
    for node in range(len(out)):
        out[node] = 0
    for column in range(len(columns)):
        for node in range(len(out)):
            out[node] += columns[column, node]


@routine
def open_window(frame: Frame, leaf: int, anchors: tuple[int, int]) -> None:
    """Put the columns in an order in which the anchors' window is all in one piece."""
    first, last = anchors
    frame.start = _gather(frame, _column_of(frame, leaf, first), -1) + 1
    frame.stop = _gather(frame, _column_of(frame, leaf, last), 1)
    _count_residues(frame.columns[: frame.start], frame.before)
    _count_residues(frame.columns[frame.stop : frame.count], frame.after)


@kernel
def fill_window(frame: Frame, contents: Bytes2) -> None:
    """Replace the window's columns."""
    columns, growth = frame.columns, len(contents) - (frame.stop - frame.start)
    if growth > 0:
        for column in range(frame.count - 1, frame.stop - 1, -1):
            copy_column(columns[column], columns[column + growth])
    elif growth < 0:
        for column in range(frame.stop, frame.count):
            copy_column(columns[column], columns[column + growth])
    for column in range(len(contents)):
        copy_column(contents[column], columns[frame.start + column])
    frame.stop += growth
    frame.count += growth
