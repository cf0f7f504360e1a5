"""This module holds a window as nested pairwise alignments, on the tree rooted at a random branch.

Columns in a given order are exactly one pairwise path at each inner clade. As in `SitePartials`, a
clade's columns count from 1, and 0 stands for a gap.
"""

import numpy as np

from ...models.compiled.jit import inline, routine
from ...models.compiled.random import Random, random_index, uniform
from ...models.compiled.struct import Bytes2, Flags, Indices2, Ints, Struct
from ...models.trees.tree import Tree, ends_in_leaf, onward, reverse, target

WHOLE = 0
"""The whole tree is the first clade. Each clade comes before its two halves, which are adjacent."""
NO_HALVES = 0


class Clades(Struct):
    """This holds the clades of the rooted tree, and each one's columns in the window."""

    tree: Tree
    capacity: int
    """A window has at most this many columns."""
    arcs: Ints
    """arcs[clade] is the arc into the clade."""
    first_half: Ints
    realigned: Flags
    """realigned[clade] says whether its halves are aligned afresh."""
    sizes: Ints
    places: Indices2
    """places[clade, column of its parent] is the clade's own column there."""
    in_window: Indices2
    """in_window[clade, column of the window] is the clade's own column there."""

    def __init__(self, tree: Tree, capacity: int) -> None:
        count = 2 * tree.leaves - 1
        self.tree, self.capacity = tree, capacity
        self.arcs, self.first_half, self.sizes = np.zeros((3, count), np.int64)
        self.realigned = np.zeros(count, bool)
        self.places, self.in_window = np.zeros((2, count, capacity + 1), np.int32)


@inline
def leaf_of(clades: Clades, clade: int) -> int:
    return target(clades.tree, clades.arcs[clade])


@routine
def draw_clades(clades: Clades, descent: float, random: Random) -> None:
    """Root the tree. Realign the root, and each half of a realigned clade with chance `descent`."""
    tree, arcs = clades.tree, clades.arcs
    root = random_index(random, len(tree.source))
    count = 1
    clades.realigned[WHOLE] = True
    for clade in range(len(arcs)):
        if clade != WHOLE and ends_in_leaf(tree, arcs[clade]):
            clades.first_half[clade], clades.realigned[clade] = NO_HALVES, False
            continue
        halves = (root, reverse(root)) if clade == WHOLE else onward(tree, arcs[clade])
        clades.first_half[clade] = count
        for arc in halves:
            arcs[count] = arc
            clades.realigned[count] = clades.realigned[clade] and uniform(random) < descent
            count += 1


@routine
def read_columns(clades: Clades, columns: Bytes2) -> None:
    """Take the paths from the leaves of a table. Columns without a leaf are passed over."""
    in_window = clades.in_window
    for clade in range(len(clades.arcs) - 1, -1, -1):
        left, size = clades.first_half[clade], 0
        for column in range(len(columns)):
            if left == NO_HALVES:
                present = columns[column, leaf_of(clades, clade)] != 0
            else:
                present = in_window[left, column] + in_window[left + 1, column] != 0
                if present:
                    for half in (left, left + 1):
                        clades.places[half, size + 1] = in_window[half, column]
            size += present
            in_window[clade, column] = size if present else 0
        clades.sizes[clade] = size


@routine
def write_columns(clades: Clades, out: Bytes2) -> None:
    """Write the clades' paths as the leaves of a table, which inverts `read_columns`."""
    in_window, size = clades.in_window, clades.sizes[WHOLE]
    for column in range(size):
        in_window[WHOLE, column] = column + 1
    for clade in range(len(clades.arcs)):
        left = clades.first_half[clade]
        for column in range(size):
            if left == NO_HALVES:
                out[column, leaf_of(clades, clade)] = in_window[clade, column] != 0
            else:
                for half in (left, left + 1):
                    in_window[half, column] = clades.places[half, in_window[clade, column]]
