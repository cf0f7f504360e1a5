"""Nearest-neighbour interchange without ancestors is a symmetric proposal."""

from ...models.compiled.jit import kernel
from ...models.compiled.random import Random, random_index
from ...models.trees.tree import (
    Tree,
    ends_in_leaf,
    exchange_sources,
    onward_shuffled,
    reverse,
)
from .rearrangement import Rearrangement


class LeafOnlyNNIMove(Rearrangement):
    """Swap subtrees across an inner branch."""

    name = "nni"
    alters = ("topology",)

    def rearrange(self, tree: Tree, random: Random) -> float:
        _interchange(tree, random)
        return 0.0


@kernel
def _interchange(tree: Tree, random: Random) -> None:
    centre = random_index(random, len(tree.source))
    while ends_in_leaf(tree, centre) or ends_in_leaf(tree, reverse(centre)):
        centre = random_index(random, len(tree.source))
    one, _ = onward_shuffled(tree, centre, random)
    other, _ = onward_shuffled(tree, reverse(centre), random)
    exchange_sources(tree, one, other)
