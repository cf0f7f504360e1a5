"""This module holds indel histories as rows: [node, column] says where each node has a residue."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .indels import AnyIndels
from .trees import Phylogeny

Rows = NDArray[np.bool_]
Homology = frozenset[tuple[int, ...]]
"""`Homology` is a set of columns in no order.

Each gives every leaf's residue, counted from 1, or 0 for a gap.
"""


def homology(leaf_rows: Rows) -> Homology:
    places = (leaf_rows.cumsum(axis=1) * leaf_rows).T.tolist()
    return frozenset(tuple(column) for column in places if any(column))


def rows_of(tree: Phylogeny, paths: Sequence[str]) -> Rows:
    """Return the alignment of all the nodes that spells the given path on each branch."""
    columns = [1] * (len(paths[0]) - paths[0].count("I"))
    for (parent, child), path in zip(tree.branches, paths, strict=True):
        at = 0
        for step in path:
            if step == "I":
                columns.insert(at, 0)
            else:
                while not columns[at] >> parent & 1:
                    at += 1
            columns[at] |= (step != "D") << child
            at += 1
    nodes = range(len(paths) + 1)
    return np.array([[column >> node & 1 for column in columns] for node in nodes], bool)


def paths_of(tree: Phylogeny, rows: Rows) -> list[str]:
    return [
        "".join(("", "I", "D", "M")[code] for code in (2 * rows[parent] + rows[child]).tolist())
        for parent, child in tree.branches
    ]


def log_history(tree: Phylogeny, rows: Rows, indels: AnyIndels) -> float:
    """Return the log indel prior: Π over branches Q(path) / Π over inner nodes φ(length)²."""
    branches = sum(map(indels.log_path, paths_of(tree, rows), tree.lengths))
    inner_lengths = rows[tree.leaves :].sum(axis=1).tolist()
    return branches - 2 * sum(math.log(indels.phi(length)) for length in inner_lengths)


def _try_cut_path(
    residues: int,
    time: float,
    ends: int,
    longest: int,
    indels: AnyIndels,
    generator: np.random.Generator,
) -> str | None:
    """Cut up to `longest` residues off the parent's ends, uniformly, and evolve the rest.

    By rejection, the path has the weight r^k Q(rest) / φ(parent). A cut that is not the longest
    takes all the deletions at its end. The chance is at most 1 under every model but tkf92.
    """
    left, right = (int(generator.integers(longest + 1)) if ends & end else 0 for end in (1, 2))
    if (kept := residues - left - right) < 0:
        return None
    ratio = indels.phi(2) / indels.phi(1) if indels.is_proper else 1.0
    chance = ratio ** (left + right) * indels.phi(kept) / indels.phi(residues)
    assert chance < 1 + 1e-9
    rest = indels.draw_path(kept, time, generator)
    goes_on_left = ends & 1 and left < longest and rest.startswith("D")
    goes_on_right = ends & 2 and right < longest and rest.endswith("D")
    if goes_on_left or goes_on_right or generator.random() > chance:
        return None
    return "D" * left + rest + "D" * right


def draw_history(
    tree: Phylogeny,
    first: int,
    allowed: range,
    indels: AnyIndels,
    generator: np.random.Generator,
    missing_taxa: Sequence[int] = (),
    partial: Sequence[int] = (),
) -> Rows | None:
    """Evolve a first leaf of this length. Return None if an observed leaf's is not allowed.

    `partial` has each leaf's unsequenced ends. No leaf may then be longer than the first.
    """
    residues, paths, leaves = {0: first}, [], tree.leaves
    for (parent, child), time in zip(tree.branches, tree.lengths.tolist(), strict=True):
        if child < len(partial) and partial[child]:
            path = _try_cut_path(residues[parent], time, partial[child], first, indels, generator)
        else:
            path = indels.draw_path(residues[parent], time, generator)
        if path is None:
            return None
        paths.append(path)
        residues[child] = len(paths[-1]) - paths[-1].count("D")
        if child < leaves and child not in missing_taxa and residues[child] not in allowed:
            return None
    return rows_of(tree, paths)
