"""This module evolves a sequence along a tree."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled.random import draw_rows
from ..indel.base import DELETE, INSERT, MATCH
from ..likelihood.float64 import MISSING, PlainProcess
from ..problem import TreeSpec
from ..trees.yule import yule_process

DrawPath = Callable[[int, float], NDArray[np.uint8]]
"""`DrawPath` draws a pairwise path from the parent's length and the time."""


class _Sequence(NamedTuple):
    """`_Sequence` holds each residue's column, rate category and state."""

    columns: NDArray[np.intp]
    categories: NDArray[np.intp]
    states: NDArray[np.intp]


def yule_tree(taxa: int, height: float, generator: np.random.Generator) -> TreeSpec:
    parents, heights = yule_process(taxa, generator)
    lengths = (heights[parents] - heights) * height / heights[-1]
    return TreeSpec(tuple(parents.tolist()), tuple(lengths.tolist()))


class Simulation:
    def __init__(
        self, substitution: PlainProcess, draw_path: DrawPath, generator: np.random.Generator
    ) -> None:
        self._process, self._draw_path, self._generator = substitution, draw_path, generator
        self._order = np.zeros(0, np.intp)
        """`_order` holds the columns so far, from left to right."""

    def evolve(self, tree: TreeSpec, length: int) -> dict[int, NDArray[np.int8]]:
        """Return each node's aligned states, with MISSING for a gap.

        The top one has this length.
        """
        branches = list(_branches(tree))
        self._order = np.zeros(0, np.intp)
        at = {branches[0][0]: self._inserted(np.zeros(length, np.intp))}
        for parent, child, time in branches:
            at[child] = self._descendant(at[parent], time)
        places, rows = np.argsort(self._order), {}
        for node in sorted(at):
            rows[node] = np.full(len(places), MISSING, np.int8)
            rows[node][places[at[node].columns]] = at[node].states
        return rows

    def _inserted(self, places: NDArray[np.intp]) -> _Sequence:
        """Return new residues at equilibrium, in new columns before these places."""
        columns = len(self._order) + np.arange(len(places))
        self._order = np.insert(self._order, places, columns)
        equilibrium = self._process.equilibrium
        drawn = self._generator.choice(equilibrium.size, len(places), p=equilibrium.ravel())
        return _Sequence(columns, *np.divmod(drawn, equilibrium.shape[1]))

    def _descendant(self, parent: _Sequence, time: float) -> _Sequence:
        path = self._draw_path(len(parent.columns), time)
        columns, categories, states = (x[path[path != INSERT] == MATCH] for x in parent)
        states = draw_rows(self._process.transitions(time)[categories, states], self._generator)
        after = np.append(0, 1 + np.argsort(self._order)[parent.columns])
        new = self._inserted(after[np.cumsum(path != INSERT)[path == INSERT]])
        is_new, child = path[path != DELETE] == INSERT, []
        for inherited, inserted in zip((columns, categories, states), new, strict=True):
            child.append(np.empty(len(is_new), np.intp))
            child[-1][~is_new], child[-1][is_new] = inherited, inserted
        return _Sequence(*child)


def _branches(tree: TreeSpec) -> Iterator[tuple[int, int, float]]:
    """Yield each branch as (parent, child, time), parents first.

    A root's two branches are one, as in the sampler: a node between them would change most indel
    models.
    """
    root = len(tree.parents) - 1
    top = [node for node, parent in enumerate(tree.parents) if parent == root]
    if tree.is_rooted:
        yield max(top), min(top), sum(tree.lengths[node] for node in top)
    for node in reversed(range(root)):
        if not (tree.is_rooted and node in top):
            yield tree.parents[node], node, tree.lengths[node]
