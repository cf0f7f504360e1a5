"""This module simulates Yule's pure-birth process, event by event."""

import numpy as np

from .trees import Phylogeny, hang


def grow(leaves: int, birth_rate: float, generator: np.random.Generator) -> Phylogeny:
    """Grow a tree from its first split until just before it would have too many lineages."""
    root = 2 * leaves - 2
    lineages, now, edges = [(root, 0.0), (root, 0.0)], 0.0, []
    for node in range(leaves, root + 1):
        waits = generator.exponential(1 / birth_rate, len(lineages))
        now += waits.min()
        if node < root:
            parent, born = lineages.pop(waits.argmin())
            edges.append((parent, node, now - born))
            lineages += [(node, now), (node, now)]
    for leaf, (parent, born) in zip(generator.permutation(leaves).tolist(), lineages, strict=True):
        edges.append((parent, leaf, now - born))
    return _without_root(edges, root)._replace(birth_rate=birth_rate)


def _without_root(edges: list[tuple[int, int, float]], root: int) -> Phylogeny:
    """Join the root's two branches, and note where it was."""
    top = {child: length for parent, child, length in edges if parent == root}
    one, other = top
    kept = [edge for edge in edges if edge[0] != root] + [(one, other, top[one] + top[other])]
    tree = hang([(a, b) for a, b, _ in kept], [length for _, _, length in kept])
    branch = next(i for i, ends in enumerate(tree.branches) if set(ends) == set(top))
    return tree._replace(root=(branch, top[tree.branches[branch][0]]))
