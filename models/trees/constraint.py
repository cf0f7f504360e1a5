"""A constraint is a tree of some taxa, perhaps with polytomies, that every draw must display.

A tree displays it if, once the other taxa are pruned, it has each of the constraint's splits, or
with a clock each of its clades. Without a clock both trees hang from the constraint's first taxon,
which makes every split a clade.
"""

from collections.abc import Collection, Iterable

import numpy as np

from ..compiled.jit import inline, kernel
from ..compiled.struct import Ints, Struct
from .rooted import LEFT, RIGHT, RootedTree, list_inner_nodes
from .tree import Tree, ends_in_leaf, leaf_hashes, list_arcs_from, onward, target

Clade = frozenset[int]


class Constraint(Struct):
    first_taxon: int
    hashes: Ints
    """This has a hash for each taxon that the constraint names, and 0 for any other."""
    keys: Ints
    """This has, in rising order, the sum of the hashes of each clade that a tree must have."""
    scratch_sums: Ints
    scratch_order: Ints

    def __init__(self, taxa: int, groups: Iterable[Collection[int]], is_rooted: bool) -> None:
        """Take the taxa below each inner node. Without groups, all are named and all are free."""
        given = [frozenset(group) for group in groups]
        self.taxa, self.is_rooted = taxa, is_rooted
        self.named = max(given, key=len, default=frozenset(range(taxa)))
        self.first_taxon = min(self.named)
        self.top = self.named if is_rooted else self.named - {self.first_taxon}
        clades = {clade for clade in map(self.as_clade, given) if not self.is_trivial(clade)}
        self.clades = sorted(clades, key=lambda clade: (len(clade), min(clade)))
        """These are the clades below `top`, from small to large."""
        self.hashes = leaf_hashes(taxa) * np.isin(np.arange(taxa), list(self.named))
        self.keys = np.sort(np.array([self.hashes[list(c)].sum() for c in self.clades], np.int64))
        self.scratch_sums, self.scratch_order = np.zeros((2, 2 * taxa), np.int64)

    @property
    def groups(self) -> tuple[tuple[int, ...], ...]:
        """Return the constraint in the one form that a `Problem` holds, however it was written."""
        return tuple(tuple(sorted(c)) for c in (*self.clades, self.named)) if self.clades else ()

    def as_clade(self, group: Clade) -> Clade:
        """Return a group's named taxa. Of a split, that is the side without the first taxon."""
        is_other_side = not self.is_rooted and self.first_taxon in group
        return self.named - group if is_other_side else self.named & group

    def is_trivial(self, clade: Clade) -> bool:
        return not 1 < len(clade) < len(self.top)

    def with_group(self, group: Clade) -> "Constraint | None":
        """Return the constraint with one more group, or None if no tree could display both."""
        new = self.as_clade(group)
        if any(new & old and not (new <= old or old <= new) for old in self.clades):
            return None
        return Constraint(self.taxa, [*self.clades, new, self.named], self.is_rooted)

    def children(self) -> dict[Clade, list[Clade]]:
        """Return the clades and single taxa just below each clade, from small clades to `top`."""
        highest = {taxon: frozenset([taxon]) for taxon in self.top}
        children = {}
        for clade in (*self.clades, self.top):
            children[clade] = sorted({highest[taxon] for taxon in clade}, key=min)
            highest |= dict.fromkeys(clade, clade)
        return children


@inline
def _joins_required(constraint: Constraint, one: int, other: int) -> bool:
    """Say whether two subtrees with these sums, both with named taxa, make a required clade."""
    if one == 0 or other == 0:
        return False
    keys, low, high = constraint.keys, 0, len(constraint.keys)
    while low < high:
        middle = (low + high) // 2
        if keys[middle] < one + other:
            low = middle + 1
        else:
            high = middle
    return low < len(keys) and keys[low] == one + other


@kernel
def has_splits(constraint: Constraint, tree: Tree) -> bool:
    """Say whether an unrooted tree displays an unrooted constraint."""
    sums, order, found = constraint.scratch_sums, constraint.scratch_order, 0
    for index in range(
        list_arcs_from(tree, tree.arcs[constraint.first_taxon, 0], order) - 1, -1, -1
    ):
        node = target(tree, order[index])
        if ends_in_leaf(tree, order[index]):
            sums[node] = constraint.hashes[node]
        else:
            first, second = onward(tree, order[index])
            one, other = sums[target(tree, first)], sums[target(tree, second)]
            sums[node] = one + other
            found += _joins_required(constraint, one, other)
    return found == len(constraint.keys)


@kernel
def has_clades(constraint: Constraint, rooted: RootedTree) -> bool:
    """Say whether a rooted tree displays a rooted constraint."""
    sums, leaves, found = constraint.scratch_sums, rooted.tree.leaves, 0
    order = constraint.scratch_order[: leaves - 1]
    list_inner_nodes(rooted, order)
    for leaf in range(leaves):
        sums[leaf] = constraint.hashes[leaf]
    for index in range(len(order) - 1, -1, -1):
        node = order[index]
        one, other = sums[rooted.children[node, LEFT]], sums[rooted.children[node, RIGHT]]
        sums[node] = one + other
        found += _joins_required(constraint, one, other)
    return found == len(constraint.keys)
