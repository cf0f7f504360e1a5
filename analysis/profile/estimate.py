"""This module estimates a profile HMM as the mean, over draws, of a new relative of one node.

Each draw's columns are matched to those of the consensus. Its emissions are the node's states, by
pruning, evolved a little further. Its transitions are those of the sequences near the node.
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
"""`_NEARNESS` is the distance over which a sequence's weight falls by a factor of e."""
_PSEUDOCOUNTS = np.array([0.49, 0.005, 0.005, 0.05, 0.05, 0.05, 0.05])
"""`_PSEUDOCOUNTS` are added to the transition counts, in which all the sequences together weigh
1.
"""


class _View(NamedTuple):
    """`_View` is one draw, as seen from the profile's node."""

    present: NDArray[np.bool_]
    """`present[leaf, column]` says whether there is a residue."""
    consensus_columns: NDArray[np.intp]
    """`consensus_columns` gives each column's matched consensus column."""
    weights: Array
    """`weights` gives each leaf's weight in the transition counts."""


class Profiler:
    def __init__(
        self,
        gene: GeneModel,
        substitution: PlainProcess,
        consensus: NDArray[np.bool_],
        distance: float,
    ) -> None:
        """Prepare to estimate profiles over the `consensus`, which is [leaf, column]."""
        self._gene, self._process, self._consensus = gene, substitution, consensus
        self._onward = substitution.transitions(distance)

    def profile(self, draws: Iterable[StoredDraw], clade: Sequence[int]) -> Profile:
        """Return the profile HMM of the clade's last common ancestor.

        Without a clade, each draw uses a random node, which gives a profile of the whole family.
        """
        generator, views, width = np.random.default_rng(0), [], self._consensus.shape[1]
        emissions, occupancy = np.zeros((width, len(self._gene.alphabet.states))), np.zeros(width)
        for draw in draws:
            tree = Tree.from_parents(draw.parents, draw.lengths)
            arc = _above(tree, clade) if clade else _random_arc(tree, generator)
            present = unpack_columns(draw.alignments[0], tree.leaves).T
            consensus_columns = map_to_consensus(present, self._consensus)
            views.append(view := _View(present, consensus_columns, _nearness(tree, arc)))
            matched = view.consensus_columns != UNMATCHED
            emissions[view.consensus_columns[matched]] += self._emissions(tree, arc, present)[
                matched
            ]
            occupancy[view.consensus_columns[matched]] += view.weights @ present[:, matched]
        columns = np.flatnonzero(occupancy >= len(views) / 2)
        if not len(columns):
            raise InputError("no column is shared by half the sequences, so there is no profile.")
        emissions = emissions[columns][:, np.argsort(list(self._gene.alphabet.states))]
        counts = np.mean([_transition_counts(view, columns) for view in views], axis=0)
        emissions /= emissions.sum(axis=1, keepdims=True)
        return Profile(self._gene.alphabet, emissions, _transitions(counts), columns)

    def _emissions(self, tree: Tree, arc: int, present: NDArray[np.bool_]) -> Array:
        """Return the emission probabilities [column, state] of the node that the arc leaves."""
        substitution, codes = self._process, letter_codes(self._gene.sequences, present)
        behind, beyond = across(
            tree,
            arc,
            lambda leaf: substitution.letters[codes[leaf]],
            substitution.on_branches(tree),
            True,
        )
        weights = (behind * beyond * substitution.equilibrium[:, None] @ self._onward).sum(axis=0)
        return weights / weights.sum(axis=1, keepdims=True)


def _random_arc(tree: Tree, generator: np.random.Generator) -> int:
    return int(
        generator.choice(len(tree.source), p=tree.lengths.repeat(2) / tree.lengths.sum() / 2)
    )


def _above(tree: Tree, clade: Sequence[int]) -> int:
    """Return the arc with the fewest leaves behind it that has the whole clade there."""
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
    """Return a weight for each leaf, by its distance from the node that the arc leaves."""
    distances = np.zeros(len(tree.arcs))
    for first in tree.arcs[tree.source[arc]]:
        for step in tree.preorder(first) if first >= 0 else ():
            distances[tree.source[step ^ 1]] = (
                distances[tree.source[step]] + tree.lengths[step >> 1]
            )
    weights = np.exp((distances[: tree.leaves].min() - distances[: tree.leaves]) / _NEARNESS)
    return weights / weights.sum()


def _transition_counts(view: _View, columns: NDArray[np.intp]) -> Array:
    """Return one draw's weighted counts, by [node, transition].

    HMMER has no insertion beside a deletion, so one there is left out.
    """
    is_match = np.isin(view.consensus_columns, columns)
    nodes = np.maximum.accumulate(
        np.where(is_match, 1 + columns.searchsorted(view.consensus_columns), 0)
    )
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
