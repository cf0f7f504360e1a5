"""This module proposes ancestors for a window's columns, and computes a window's indel prior.

A column starts with the inner nodes that connect its leaves, and spreads to each neighbouring inner
node with `spread_probability`. Columns of ancestors alone come in geometric numbers between the
others, and spread from one inner node. So every history can be proposed, the simplest most often.
"""

import math

import numpy as np

from ...models.collapsed.columns import connect_leaves, size_of, symbol_between
from ...models.compiled.jit import inline, kernel, routine, view
from ...models.compiled.random import Random, random_index, uniform
from ...models.compiled.struct import Bytes, Bytes2, Ints, Struct
from ...models.indel.base import END, MATCH, START, log_length_probability
from ...models.indel.paths import Part, log_path_probability
from ...models.likelihood.messages import time_on
from ...models.posterior.gene import GeneState
from ...models.trees.tree import Tree, ends_in_leaf, list_arcs_from, onward, target
from .frame import Frame, copy_column, touches

_MOST_SPREAD, _SPREAD_SKEW = 0.5, 6


class WindowAncestors(Struct):
    tree: Tree
    spread_probability: float
    preorder: Ints
    pending: Ints
    core: Bytes

    def __init__(self, tree: Tree) -> None:
        self.tree, self.preorder = tree, tree.preorder()
        self.pending, self.core = np.zeros_like(tree.source), np.zeros(len(tree.arcs), np.uint8)


@inline
def _leads_out(tree: Tree, column: Bytes, arc: int) -> bool:
    """Return whether an arc goes from a node of the column to an inner node that is not in it."""
    return column[tree.source[arc]] > column[target(tree, arc)] and not ends_in_leaf(tree, arc)


@inline
def _silent_probability(ancestors: WindowAncestors, leaf_columns: int) -> float:
    return ancestors.spread_probability / (1 + leaf_columns)


@routine
def _spread(ancestors: WindowAncestors, column: Bytes, random: Random) -> None:
    """Extend a column to each neighbouring inner node at random, and on from those it enters."""
    tree, pending, count = ancestors.tree, ancestors.pending, 0
    for arc in range(len(tree.source)):
        if _leads_out(tree, column, arc):
            pending[count], count = arc, count + 1
    while count:
        count -= 1
        if uniform(random) < ancestors.spread_probability:
            column[target(tree, pending[count])] = 1
            for arc in onward(tree, pending[count]):
                if not ends_in_leaf(tree, arc):
                    pending[count], count = arc, count + 1


@routine
def draw_ancestors(ancestors: WindowAncestors, leaves: Bytes2, random: Random, out: Bytes2) -> int:
    """Complete the leaves' columns into `out`. Return their number, or -1 if they do not fit."""
    tree, count, done = ancestors.tree, 0, 0
    list_arcs_from(tree, tree.arcs[0, 0], ancestors.preorder)
    ancestors.spread_probability = _MOST_SPREAD * (1.0 - uniform(random)) ** _SPREAD_SKEW
    while True:
        silent = uniform(random) < _silent_probability(ancestors, len(leaves))
        if not silent and done == len(leaves):
            return count
        if count == len(out):
            return -1
        column = out[count]
        if silent:
            seed = tree.leaves + random_index(random, len(column) - tree.leaves)
            for node in range(len(column)):
                column[node] = node == seed
        else:
            copy_column(leaves[done], column)
            connect_leaves(tree, ancestors.preorder, ancestors.pending, column)
            done += 1
        _spread(ancestors, column, random)
        count += 1


@routine
def log_ancestors(ancestors: WindowAncestors, columns: Bytes2) -> float:
    """Return the log probability that `draw_ancestors` gives these columns from their leaves.

    It is conditional on the last draw's `spread_probability`.
    """
    tree, core = ancestors.tree, ancestors.core
    spread, stopped, silent, log = 0, 0, 0, 0.0
    for index in range(len(columns)):
        column = columns[index]
        if size_of(column[: tree.leaves]):
            copy_column(column, core)
            connect_leaves(tree, ancestors.preorder, ancestors.pending, core)
            spread += size_of(column) - size_of(core)
        else:
            spread, silent = spread + size_of(column) - 1, silent + 1
            log += math.log(size_of(column) / (len(column) - tree.leaves))  # any could be the seed
        for arc in range(len(tree.source)):
            stopped += _leads_out(tree, column, arc)
    probability = _silent_probability(ancestors, len(columns) - silent)
    log += silent * math.log(probability) + (len(columns) - silent + 1) * math.log1p(-probability)
    return (
        log
        + spread * math.log(ancestors.spread_probability)
        + stopped * math.log1p(-ancestors.spread_probability)
    )


@view
def _part_near(frame: Frame, track: int) -> Part:
    """Return one branch's path, from the last match before the window to the first one after it."""
    columns, parent, child = frame.columns, frame.tracks[track, 0], frame.tracks[track, 1]
    start, stop, steps = frame.start, frame.stop, 0
    while start > 0 and not columns[start - 1, parent] & columns[start - 1, child]:
        start -= 1
    while stop < frame.count and not columns[stop, parent] & columns[stop, child]:
        stop += 1
    for at in range(start, stop):
        if touches(columns[at], frame.tracks, track):
            frame.path[steps], steps = symbol_between(columns[at], parent, child), steps + 1
    before, after = MATCH if start > 0 else START, MATCH if stop < frame.count else END
    return Part(frame.path[:steps], before, after)


@kernel
def log_history_near(frame: Frame, gene: GeneState, arcs: Ints) -> float:
    """Return log Π Q / Π φ², less parts that the window cannot change. Tracks follow `arcs`."""
    log = 0.0
    for track in range(len(arcs)):
        time = time_on(gene.messages, arcs[track])
        log += log_path_probability(gene.indels, time, _part_near(frame, track))
    for node in range(gene.tree.leaves, len(frame.before)):
        residues = frame.before[node] + frame.after[node]
        for column in range(frame.start, frame.stop):
            residues += frame.columns[column, node]
        log -= 2.0 * log_length_probability(gene.indels, residues)
    return log
