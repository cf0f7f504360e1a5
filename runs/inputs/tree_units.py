"""This module finds a given tree whose lengths are not in substitutions per site, such as years."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...models.aligners.distances import word_distances
from ...models.alphabet import ALPHABETS, DNA
from ...models.problem import GeneSpec, TreeSpec
from ..progress import Observer

_SHORTEST_DOUBTED = 0.5
_LARGEST_RATIO = 8.0
"""Shared words understate a distance when rates vary, but not by as much as this."""
_MOST_PAIRS = 50


def in_substitutions(
    tree: TreeSpec, genes: Sequence[GeneSpec], observer: Observer, may_scale: bool
) -> TreeSpec:
    """Warn if the tree is far longer than the sequences suggest, and scale it if that is allowed.

    The distances are those between near leaves, which shared words estimate best.
    """
    pairs = list(_near_leaves(tree))
    pairs = pairs[:: math.ceil(len(pairs) / _MOST_PAIRS)]
    distances = [
        (path, _distance(gene, one, other))
        for one, other, path in pairs
        for gene in genes
        if gene.sequences[one] and gene.sequences[other]
    ]
    if not distances:
        return tree
    given, estimated = np.mean(distances, axis=0).tolist()
    if given < max(_SHORTEST_DOUBTED, _LARGEST_RATIO * estimated):
        return tree
    factor = estimated / given
    remedy = "They are held as given. Multiply them by about {}, or leave them out."
    observer.warn(
        "the tree's lengths do not look like substitutions per site, and may be times: near leaves "
        f"are {given:.3g} apart, where their sequences suggest {estimated:.2g}. "
        + ("They are scaled by {}." if may_scale else remedy).format(f"{factor:.2g}")
    )
    return replace(tree, lengths=tuple(factor * x for x in tree.lengths)) if may_scale else tree


def _near_leaves(tree: TreeSpec) -> Iterator[tuple[int, int, float]]:
    """Yield two leaves that meet at each inner node, and the length of the path between them."""
    nearest: dict[int, tuple[float, int]] = {}
    for node, parent in enumerate(tree.parents[:-1]):
        depth, leaf = nearest.get(node, (0.0, node))
        own = depth + tree.lengths[node], leaf
        if other := nearest.get(parent):
            yield leaf, other[1], own[0] + other[0]
        nearest[parent] = min(own, other or own)


def _distance(gene: GeneSpec, one: int, other: int) -> float:
    """Return a rough distance per site, or per codon, of at least one change in all."""
    alphabet = ALPHABETS.get(gene.alphabet, DNA)
    codes = [alphabet.encode(gene.sequences[taxon]) for taxon in (one, other)]
    distance = float(word_distances(codes, len(alphabet.states))[0, 1])
    return gene.width * max(distance, 1 / min(map(len, codes)))
