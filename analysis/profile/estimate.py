"""A profile as the mean, over draws, of what a new relative of one node would look like.

Each draw's columns are matched to those of the consensus. Its letters are the node's, by pruning,
evolved a little further. Its gaps are those of the sequences near the node.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models.draws import StoredDraw, unpack_columns
from ...models.errors import InputError
from ...models.likelihood.float64 import PlainProcess, across, letter_codes
from ...models.posterior.gene_model import GeneModel
from ...models.trees.tree import Tree
from ..alignment.column_map import UNMATCHED, map_to_consensus
from .model import DD, DM, II, IM, MD, MI, MM, ROWS, Array, Profile

_NEARNESS = 0.3
"""The distance over which a sequence's say in the node's gaps falls by a factor of e."""
_PSEUDOCOUNTS = np.array([0.49, 0.005, 0.005, 0.05, 0.05, 0.05, 0.05])
"""Against a weight of 1 for all the sequences together."""


class _View(NamedTuple):
    """One draw, from the node."""

    present: NDArray[np.bool_]
    """[leaf, column]"""
    homes: NDArray[np.intp]
    """[column]: that of the consensus."""
    weights: Array
    """[leaf]"""


class Profiler:
    def __init__(
        self, gene: GeneModel, letters: PlainProcess, consensus: NDArray[np.bool_], distance: float
    ) -> None:
        """`consensus` is [leaf, column]."""
        self._gene, self._letters, self._consensus = gene, letters, consensus
        self._onward = letters.transitions(distance)

    def profile(self, draws: Iterable[StoredDraw], clade: Sequence[int]) -> Profile:
        """Of the top of the clade. Without one, of a random node in each draw: the family."""
        generator, views, width = np.random.default_rng(0), [], self._consensus.shape[1]
        emissions, occupancy = np.zeros((width, len(self._gene.alphabet.states))), np.zeros(width)
        for draw in draws:
            tree = Tree.from_parents(draw.parents, draw.lengths)
            arc = _above(tree, clade) if clade else _random_arc(tree, generator)
            present = unpack_columns(draw.alignments[0], tree.leaves).T
            homes = map_to_consensus(present, self._consensus)
            views.append(view := _View(present, homes, _nearness(tree, arc)))
            matched = view.homes != UNMATCHED
            emissions[view.homes[matched]] += self._emissions(tree, arc, present)[matched]
            occupancy[view.homes[matched]] += view.weights @ present[:, matched]
        columns = np.flatnonzero(occupancy >= len(views) / 2)
        if not len(columns):
            raise InputError("no column is shared by half the sequences, so there is no profile.")
        emissions = emissions[columns][:, np.argsort(list(self._gene.alphabet.states))]
        counts = np.mean([_transition_counts(view, columns) for view in views], axis=0)
        emissions /= emissions.sum(axis=1, keepdims=True)
        return Profile(self._gene.alphabet, emissions, _transitions(counts), columns)

    def _emissions(self, tree: Tree, arc: int, present: NDArray[np.bool_]) -> Array:
        """[column, state], from the node that the arc leaves."""
        letters, codes = self._letters, letter_codes(self._gene.sequences, present)
        behind, beyond = across(
            tree, arc, lambda leaf: letters.letters[codes[leaf]], letters.on_branches(tree), True
        )
        weights = (behind * beyond * letters.equilibrium[:, None] @ self._onward).sum(axis=0)
        return weights / weights.sum(axis=1, keepdims=True)


def _random_arc(tree: Tree, generator: np.random.Generator) -> int:
    return int(
        generator.choice(len(tree.source), p=tree.lengths.repeat(2) / tree.lengths.sum() / 2)
    )


def _above(tree: Tree, clade: Sequence[int]) -> int:
    """The arc with the fewest leaves behind it that has the whole clade there."""
    beyond, order = [0] * len(tree.source), tree.preorder().tolist()
    leaves = [1 << node if node < tree.leaves else 0 for node in range(len(tree.arcs))]
    for arc in reversed(order):
        beyond[arc] = leaves[tree.source[arc ^ 1]]
        beyond[arc ^ 1] = (1 << tree.leaves) - 1 - beyond[arc]
        leaves[tree.source[arc]] |= beyond[arc]
    wanted = sum(1 << leaf for leaf in set(clade))
    fitting = (arc for arc, side in enumerate(beyond) if not side & wanted)
    return max(fitting, key=lambda arc: beyond[arc].bit_count())


def _nearness(tree: Tree, arc: int) -> Array:
    """A weight for each leaf, by its distance from the node that the arc leaves."""
    distances = np.zeros(len(tree.arcs))
    for first in tree.arcs[tree.source[arc]]:
        for step in tree.preorder(first) if first >= 0 else ():
            distances[tree.source[step ^ 1]] = (
                distances[tree.source[step]] + tree.lengths[step >> 1]
            )
    weights = np.exp((distances[: tree.leaves].min() - distances[: tree.leaves]) / _NEARNESS)
    return weights / weights.sum()


def _transition_counts(view: _View, columns: NDArray[np.intp]) -> Array:
    """[node, transition]. HMMER has no insertion beside a deletion, so one there is left out."""
    is_match = np.isin(view.homes, columns)
    nodes = np.maximum.accumulate(np.where(is_match, 1 + columns.searchsorted(view.homes), 0))
    used = np.zeros((len(columns) + 2, len(view.present)), bool)
    used[[0, -1]], used[nodes[is_match]] = True, view.present.T[is_match]
    here, there = used[:-1], used[1:]
    inserted = np.zeros(here.shape)
    np.add.at(inserted, nodes[~is_match], view.present.T[~is_match])
    inserted *= here & there
    counts = {
        MM: here & there & (inserted == 0),
        MI: inserted > 0,
        MD: here & ~there,
        IM: inserted > 0,
        II: (inserted - 1).clip(0),
        DM: ~here & there,
        DD: ~here & ~there,
    }
    return np.column_stack([counts[kind] @ view.weights for kind in sorted(counts)])


def _transitions(counts: Array) -> Array:
    weights = counts + _PSEUDOCOUNTS
    weights[-1, MD] = weights[0, DD] = weights[-1, DD] = 0.0
    return np.hstack([weights[:, row] / weights[:, row].sum(axis=1, keepdims=True) for row in ROWS])
