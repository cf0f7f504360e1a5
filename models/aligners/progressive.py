"""Progressive alignment joins subtrees in pairs, from the leaves to the tree's centre."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled.random import Random, draw_rows
from ..compiled.simd import aligned_zeros
from ..hmm.local_hmm import LocalHMM
from ..hmm.matching import presence
from ..hmm.pairwise import PairTable
from ..indel.base import DELETE, INSERT
from ..likelihood.partials import SitePartials
from ..likelihood.transform import TILE
from ..posterior.gene import GeneState
from ..trees.tree import Tree
from .banded import MOST_CELLS, align_in_band
from .clades import AlignedClade, by_state, leaf_clade, pass_letters, pass_up, typical_hmm


class JoinOptions(NamedTuple):
    """`JoinOptions` says how two subtrees are aligned."""

    pair: LocalHMM
    """`pair` gives the best path if it is greedy, and otherwise draws one by its probability."""
    random: Random
    hmm_at: Callable[[float], NDArray[np.float64]] = typical_hmm
    """`hmm_at` serves whole tables. A join that needs a band uses RS07."""
    draws_letters: bool = False
    """`draws_letters` says whether each ancestor gets letters, in place of wildcards."""
    most_misses: float = math.inf
    """A column with `most_misses` is taken for an insertion, and is matched to nothing further.

    Otherwise the insertions of a large tree match each other, and its ancestors grow without bound.
    """


def align_progressively(gene: GeneState, options: JoinOptions) -> NDArray[np.bool_]:
    """Return an alignment of the gene's leaves, [taxon, column]."""
    tree, centre = gene.tree, _central_arc(gene.tree)
    below: dict[int, list[AlignedClade]] = {node: [] for node in range(len(tree.arcs))}
    halves: list[AlignedClade] = []
    for first in (centre, centre ^ 1):
        for arc in tree.preorder(first)[::-1]:
            node = int(tree.source[arc ^ 1])
            time = tree.lengths[arc >> 1] / (2 if arc == first else 1)
            if node < tree.leaves:
                clade = leaf_clade(gene, node, time)
            else:
                clade = _merge(gene, options, below.pop(node), time)
            (halves if arc == first else below[tree.source[arc]]).append(clade)
    whole = _merge(gene, options, halves, 0.0)
    return whole.rows[np.argsort(whole.leaves)]


def _central_arc(tree: Tree) -> int:
    """Return an arc at the middle of the longest path between leaves."""
    end = 0
    for _ in range(2):
        depth, arc_into = np.zeros(len(tree.arcs)), {}
        for arc in tree.preorder(tree.arcs[end, 0]):
            node = tree.source[arc ^ 1]
            depth[node], arc_into[node] = depth[tree.source[arc]] + tree.lengths[arc >> 1], arc
        end = int(depth[: tree.leaves].argmax())
    arc = arc_into[end]
    while depth[tree.source[arc]] > depth[end] / 2:
        arc = arc_into[tree.source[arc]]
    return int(arc)


def _merge(
    gene: GeneState, options: JoinOptions, two: list[AlignedClade], time: float
) -> AlignedClade:
    longer, shorter = two = sorted(two, key=lambda clade: -len(_matchable(clade, options)))
    aligned, rows, sides = _align_but_insertions(gene, options, two), [], []
    misses = np.zeros(len(aligned[0]), np.intp)
    for clade, present in zip(two, aligned, strict=True):
        misses[present] = clade.misses
        index = np.append(0, np.cumsum(present) * present).astype(np.int32)
        rows.append(np.pad(clade.rows, ((0, 0), (1, 0)))[:, index[1:]])
        sides.append(SitePartials(clade.partials, index))
    left, right = sides
    partials = pass_up(gene, left, right, 0.0 if options.draws_letters else time)
    if options.draws_letters:
        weights = by_state(gene, partials, len(left.slots) - 1, gene.process.equilibrium)
        partials = pass_letters(gene, draw_rows(weights, options.random.generator), time)
    _count_misses(misses, np.flatnonzero(aligned[0] & aligned[1]))
    return AlignedClade(longer.leaves + shorter.leaves, np.vstack(rows), partials, time, misses)


def _count_misses(misses: NDArray[np.intp], matched: NDArray[np.intp]) -> None:
    """Add one join to the counts. A fragment misses no column beyond its ends."""
    if len(matched):
        misses[matched[0] : matched[-1]] += 1
        misses[matched] = 0


def _matchable(clade: AlignedClade, options: JoinOptions) -> NDArray[np.intp]:
    return np.flatnonzero(clade.misses < options.most_misses)


def _align_but_insertions(
    gene: GeneState, options: JoinOptions, two: list[AlignedClade]
) -> Sequence[NDArray[np.bool_]]:
    """Do as `align_clades` does, but match nothing to a column that is taken for an insertion."""
    matchable = [_matchable(clade, options) for clade in two]
    widths = [len(clade.misses) for clade in two]
    if list(map(len, matchable)) == widths:
        return align_clades(gene, options, *two)
    left, right = align_clades(gene, options, *map(partial(_columns_of, gene), two, matchable))
    return list(presence((matchable[0][right[left]], matchable[1][left[right]]), widths))


def _columns_of(gene: GeneState, clade: AlignedClade, columns: NDArray[np.intp]) -> AlignedClade:
    partials = aligned_zeros((len(columns) + 1 + TILE, gene.process.width), np.float32)
    slots = np.append(0, columns + 1)
    partials[: len(slots)] = clade.partials.reshape(-1, gene.process.width)[slots]
    return clade._replace(rows=clade.rows[:, columns], partials=partials.ravel())


def align_clades(
    gene: GeneState, options: JoinOptions, longer: AlignedClade, shorter: AlignedClade
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Return whether each of two clades is in each column of their alignment."""
    rows, positions = longer.rows.shape[1], shorter.rows.shape[1]
    weighed = longer.partials.reshape(-1, gene.process.width) * gene.process.equilibrium
    if (rows + 1) * (positions + 1) <= MOST_CELLS:
        ratios = (
            weighed[1 : rows + 1]
            @ shorter.partials.reshape(-1, weighed.shape[1])[1 : positions + 1].T
        )
        table = PairTable(
            options.hmm_at(longer.time + shorter.time), ratios, greedy=options.pair.greedy > 0
        )
        if table.log_sum > -math.inf:
            path = table.draw(options.random)
            return path != INSERT, path != DELETE
    return align_in_band(gene, options.pair, (longer, shorter), weighed.ravel(), options.random)
