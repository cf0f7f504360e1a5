"""A time tree has an age for each node, and a rate for each branch.

Ages are the `heights` of a rooted tree. They count back from the present, in the dates' unit. A
branch's length, in substitutions per site, is its duration times the clock rate times its own
relative rate.
"""

import math

import numpy as np

from ..compiled.jit import inline, kernel, routine
from ..compiled.struct import Floats, Struct
from ..trees.rooted import RootedTree, copy_rooted, higher_child
from ..trees.tree import branch_of, copy_tree
from .parameters import CLOCK_RATE, PARAMETERS


class TimeTree(Struct):
    rooted: RootedTree
    log_rates: Floats
    """This has the log of the relative rate above each node. A strict clock has zeros."""
    values: Floats
    """This has the value of each of `PARAMETERS`."""

    def __init__(self, rooted: RootedTree) -> None:
        self.rooted = rooted
        self.log_rates, self.values = np.zeros(len(rooted.heights)), np.zeros(len(PARAMETERS))


@inline
def duration(rooted: RootedTree, node: int) -> float:
    """Return the time between a node and its parent."""
    return rooted.heights[rooted.parents[node]] - rooted.heights[node]


@kernel
def length_above(timed: TimeTree, node: int) -> float:
    """Return the substitutions per site between a node and its parent."""
    return duration(timed.rooted, node) * timed.values[CLOCK_RATE] * math.exp(timed.log_rates[node])


@kernel
def measure(timed: TimeTree, lengths: Floats) -> None:
    """Write the lengths of the unrooted tree's branches. The root's two branches add up."""
    rooted = timed.rooted
    for branch in range(len(lengths)):
        lengths[branch] = 0.0
    for node in range(len(rooted.heights)):
        if node != rooted.root:
            lengths[branch_of(rooted.down[node])] += length_above(timed, node)


@routine
def copy_times(timed: TimeTree, out: TimeTree) -> None:
    """Copy all but the unrooted tree."""
    copy_rooted(timed.rooted, out.rooted)
    for node in range(len(timed.log_rates)):
        out.log_rates[node] = timed.log_rates[node]
    for index in range(len(timed.values)):
        out.values[index] = timed.values[index]


@kernel
def copy_time_tree(timed: TimeTree, out: TimeTree) -> None:
    copy_tree(timed.rooted.tree, out.rooted.tree)
    copy_times(timed, out)


@inline
def youngest_allowed(rooted: RootedTree, node: int) -> float:
    """Return the age of an inner node's older child."""
    return rooted.heights[higher_child(rooted, node)]


@inline
def youngest_tip(rooted: RootedTree) -> float:
    """Return the least of the tips' ages."""
    age = math.inf
    for leaf in range(rooted.tree.leaves):
        age = min(age, rooted.heights[leaf])
    return age
