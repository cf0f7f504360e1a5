"""This module implements leaf sampling and subtree sampling on the tree-HMM (Mitchison 1999).

The alignment on each side of a branch is fixed, and the two are merged afresh, with blank columns
wherever one side has none. The draw is from the exact conditional, so it is always accepted.
"""

from abc import abstractmethod

import numpy as np
from numpy.typing import NDArray

from ..mcmc.move import Move, Tally
from ..mcmc.tree_hmm_state import TreeHMMState
from ..models.compiled.random import Random
from ..models.indel.base import DELETE, INSERT
from ..models.likelihood.float64 import PlainProcess, across, letter_codes
from ..models.treehmm.merge import Merge
from ..models.trees.tree import Tree


class _Merging(Move[TreeHMMState]):
    space = TreeHMMState
    alters = ("alignment",)

    @abstractmethod
    def branches(self, tree: Tree) -> NDArray[np.intp]:
        """Return the branches that a pass visits."""

    def prepare(self, state: TreeHMMState) -> bool:
        return len(self.branches(state.tree)) > 0

    def run(self, state: TreeHMMState, random: Random) -> Tally:
        branches, accepted = self.branches(state.tree), 0
        for gene in range(len(state.genes)):
            merger = _Merger(state, gene)
            for branch in random.generator.permutation(branches).tolist():
                accepted += merger.merge(2 * branch, random)
        state.commit()
        return len(branches) * len(state.genes), accepted


class LeafMove(_Merging):
    """On the tree-HMM, realign each sequence to the profile of all the others."""

    name = "leaf"

    def branches(self, tree: Tree) -> NDArray[np.intp]:
        return np.flatnonzero(tree.source.reshape(-1, 2).min(axis=1) < tree.leaves)


class SubtreeMove(_Merging):
    """On the tree-HMM, realign the two sides of each inner branch."""

    name = "subtree"

    def branches(self, tree: Tree) -> NDArray[np.intp]:
        return np.flatnonzero(tree.source.reshape(-1, 2).min(axis=1) >= tree.leaves)


class _Merger:
    """A merger realigns one gene across branches, while the tree and the parameters stay fixed."""

    def __init__(self, state: TreeHMMState, gene: int) -> None:
        self._state, self._gene, self._steps = state, gene, state.steps(gene)
        model = state.genes[gene].model
        self._process = PlainProcess(model.substitution, model.alphabet, state.gene_values(gene))
        self._transitions = self._process.on_branches(state.tree, state.genes[gene].messages.rate)

    def merge(self, arc: int, random: Random) -> bool:
        state, tree = self._state, self._state.tree
        is_beyond = np.isin(np.arange(tree.leaves), tree.source[tree.preorder(arc) ^ 1])
        sides = (state.columns[self._gene] * leaves for leaves in (~is_beyond, is_beyond))
        behind, beyond = (side[side.any(axis=1)] for side in sides)
        halves, ratios = (
            self._steps.halves(arc, behind, beyond),
            self._match_ratios(arc, behind, beyond),
        )
        path = Merge(self._steps, halves, ratios**state.heat, state.indel_power).draw(random)
        if path is None:
            return False
        columns = np.zeros((len(path), tree.leaves), np.uint8)
        columns[path != INSERT] = behind
        columns[path != DELETE] |= beyond
        state.set_columns(columns, self._gene)
        return True

    def _match_ratios(
        self, arc: int, behind: NDArray[np.uint8], beyond: NDArray[np.uint8]
    ) -> NDArray[np.float64]:
        """Return, by [column behind, column beyond], the likelihood ratio of their homology."""
        tree, process = self._state.tree, self._process
        rows = np.zeros((tree.leaves, max(len(behind), len(beyond))), bool)
        for side in (behind, beyond):
            rows[:, : len(side)] |= side.T > 0
        codes = letter_codes(self._state.genes[self._gene].model.sequences, rows)
        halves = across(tree, arc, lambda leaf: process.letters[codes[leaf]], self._transitions)
        weights, partials = process.equilibrium.ravel(), []
        for half, side in zip(halves, (behind, beyond), strict=True):
            whole = np.broadcast_to(half, (len(process.equilibrium), *half.shape[-2:]))
            flat = whole.swapaxes(0, 1)[: len(side)].reshape(len(side), -1)
            partials.append(flat / (flat @ weights)[:, None])
        near, far = partials
        return near * weights @ far.T
