"""This module lists every topology and history of a tiny data set, up to a length of the
ancestors.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from .histories import Homology, Rows, homology, rows_of
from .indels import AnyIndels
from .substitution import Array, Letters
from .trees import Phylogeny, add_leaves, hang


class History(NamedTuple):
    topology: tuple[int, ...]
    """`topology` holds the splits, in rising order."""
    paths: tuple[str, ...]
    """`paths` holds the pairwise path on the branch of each split."""
    ancestors: tuple[int, ...]
    """`ancestors` holds the lengths of the ancestral sequences."""
    homology: Homology


@cache
def all_paths(parent: int, child: int) -> list[str]:
    """Return every pairwise path between sequences of these lengths."""
    if min(parent, child) <= 0:
        return ["D" * parent + "I" * child]
    before = {"M": (parent - 1, child - 1), "I": (parent, child - 1), "D": (parent - 1, child)}
    return [path + step for step, lengths in before.items() for path in all_paths(*lengths)]


def all_trees(leaves: int, length: float) -> Iterator[Phylogeny]:
    """Yield each topology once, with all its branches of one length."""
    for places in product(*(range(2 * leaf - 3) for leaf in range(2, leaves))):
        yield hang(add_leaves(places), [length] * (2 * leaves - 3))


def describe(tree: Phylogeny, paths: Sequence[str], rows: Rows) -> History:
    """Return a history in terms that do not depend on how inner nodes and branches are numbered."""
    children = (child for _, child in tree.branches)
    splits, paths, children_by_split = zip(
        *sorted(zip(tree.splits(), paths, children, strict=True)), strict=True
    )
    residues = rows.sum(axis=1).tolist()
    ancestors = tuple(residues[node] for node in children_by_split if node >= tree.leaves)
    return History(splits, paths, ancestors, homology(rows[: tree.leaves]))


class Enumeration:
    """`Enumeration` holds the histories in which no ancestor has more than `longest` residues."""

    def __init__(self, sequences: Sequence[str], length: float, longest: int) -> None:
        self.sequences, self.length, self.longest = sequences, length, longest
        self.histories: list[History] = []
        self._examples: dict[object, tuple[Phylogeny, Rows]] = {}
        for tree in all_trees(len(sequences), length):
            for ancestors in product(range(longest + 1), repeat=len(sequences) - 2):
                self._add_all(tree, [*map(len, sequences), *ancestors])

    def _add_all(self, tree: Phylogeny, residues: list[int]) -> None:
        for paths in product(*(all_paths(residues[a], residues[b]) for a, b in tree.branches)):
            rows = rows_of(tree, paths)
            self.histories.append(history := describe(tree, paths, rows))
            self._examples[history.topology, history.homology] = tree, rows

    def posterior(self, indels: AnyIndels, letters: Letters, heat: float) -> Array:
        """Return the probability of each history, given that no ancestor is longer."""
        log_path = cache(lambda path: indels.log_path(path, self.length))
        log_likelihoods = {
            key: letters.log_likelihood(tree, rows, self.sequences)
            for key, (tree, rows) in self._examples.items()
        }
        weights = np.exp(
            [
                sum(map(log_path, history.paths))
                - 2 * sum(math.log(indels.phi(length)) for length in history.ancestors)
                + heat * log_likelihoods[history.topology, history.homology]
                for history in self.histories
            ]
        )
        return weights / weights.sum()
