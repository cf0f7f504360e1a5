"""This module reconstructs one gene's ancestors, as a mean over draws of its whole history."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models.indel.columns import unsequenced
from ...models.likelihood.float64 import PlainProcess, letter_codes, node_probabilities
from ...models.posterior.gene_model import GeneModel
from ...models.trees.tree import Tree
from ..alignment.column_map import UNMATCHED, map_to_consensus
from .nodes import Node, find_nodes

_SITES_AT_ONCE = 256


class History(NamedTuple):
    """`History` is one draw of one gene."""

    tree: Tree
    rows: NDArray[np.bool_]
    """`rows[node, column]` says whether there is a residue."""
    letters: PlainProcess
    rate: float


class Indel(NamedTuple):
    parent: int
    child: int
    kind: str
    first: int
    last: int
    """`first` and `last` are sites of the consensus, counted from 0."""
    length: int


class AncestorTally:
    def __init__(
        self,
        gene: GeneModel,
        consensus: NDArray[np.bool_],
        nodes: Sequence[Node],
        branches: Sequence[tuple[int, int]],
    ) -> None:
        """Start a tally. `consensus` is [leaf, site], and a branch joins two of the nodes."""
        self._gene, self._consensus, self._nodes = gene, consensus, nodes
        self._branches = [
            (parent, child)
            for parent, child in branches
            if not (gene.ignores_gaps or nodes[child].clade <= set(gene.missing_taxa))
        ]
        self.inner = [number for number, node in enumerate(nodes) if len(node.clade) > 1]
        self._state_sums = np.zeros(
            (len(self.inner), consensus.shape[1], len(gene.alphabet.states))
        )
        self._lengths, self._draws = np.zeros(len(self.inner)), 0
        self._indels: Counter[Indel] = Counter()

    def add(self, history: History) -> None:
        tree, rows = history.tree, history.rows
        observed, own = rows[: tree.leaves], list(find_nodes(tree, self._nodes))
        consensus_columns = map_to_consensus(observed, self._consensus, may_cross=True)
        inner, codes = [own[n] for n in self.inner], letter_codes(self._gene.sequences, observed)
        transitions = history.letters.on_branches(tree, history.rate)
        matched = np.flatnonzero(consensus_columns != UNMATCHED)
        for part in np.array_split(matched, 1 + len(matched) // _SITES_AT_ONCE):
            found = node_probabilities(tree, history.letters, codes[:, part], transitions)
            self._state_sums[:, consensus_columns[part]] += (
                found[inner] * rows[inner][:, part, None]
            )
        sites = np.where(
            consensus_columns == UNMATCHED,
            np.maximum.accumulate(consensus_columns).clip(0),
            consensus_columns,
        )
        is_known = np.ones_like(rows)
        is_known[: tree.leaves] = ~unsequenced(observed, self._gene.partial)
        for parent, child in self._branches:
            ends = rows[[own[parent], own[child]]] & is_known[own[child]]
            for kind, columns in _gaps(*ends):
                span = int(sites[columns].min()), int(sites[columns].max())
                self._indels[Indel(parent, child, kind, *span, len(columns))] += 1
        self._lengths += rows[inner].sum(axis=1)
        self._draws += 1

    def probabilities(self) -> NDArray[np.float64]:
        """Return the probability of each [inner node, site, state], with the gap as a last
        state.
        """
        letters = self._state_sums / self._draws
        return np.dstack([letters, (1 - letters.sum(axis=2)).clip(0)])

    def lengths(self) -> NDArray[np.float64]:
        """Return each inner node's mean length, counting residues outside the consensus too."""
        return self._lengths / self._draws

    def indels(self) -> dict[Indel, float]:
        return {indel: count / self._draws for indel, count in sorted(self._indels.items())}


def _gaps(
    parent: NDArray[np.bool_], child: NDArray[np.bool_]
) -> Iterator[tuple[str, NDArray[np.intp]]]:
    """Yield each indel on a branch: "insertion" or "deletion", and its columns."""
    columns = np.flatnonzero(parent | child)
    for kind, lacks in (("insertion", ~parent[columns]), ("deletion", ~child[columns])):
        edges = np.flatnonzero(np.diff(lacks, prepend=False, append=False)).tolist()
        for start, stop in zip(edges[::2], edges[1::2], strict=True):
            yield kind, columns[start:stop]
