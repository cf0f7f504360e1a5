"""This move prunes and regrafts subtrees in the states without ancestors."""

import math

from ...models.compiled.jit import kernel
from ...models.compiled.random import Random, random_index, uniform
from ...models.trees.rearrangement import SPR, log_jacobian, regraft
from ...models.trees.tree import (
    Tree,
    branch_of,
    ends_in_leaf,
    onward_shuffled,
)
from .rearrangement import Rearrangement

_CONTINUATION = 0.4
"""The walk takes another step with this probability."""


class LeafOnlySPRMove(Rearrangement):
    """Move a subtree to a nearby branch."""

    name = "spr"
    alters = ("topology", "lengths")

    def rearrange(self, tree: Tree, random: Random) -> float:
        return _regraft(tree, random)


@kernel
def _regraft(tree: Tree, random: Random) -> float:
    """Walk away from a node without turning back, and put it at a uniform point of the branch.

    The walk back is as likely, which leaves the Jacobian: length split / length joined.
    """
    stem = random_index(random, len(tree.source))
    while ends_in_leaf(tree, stem):
        stem = random_index(random, len(tree.source))
    closing, carried = onward_shuffled(tree, stem, random)
    place = carried
    while place == carried or uniform(random) < _CONTINUATION:
        if ends_in_leaf(tree, place):
            return -math.inf
        place, _ = onward_shuffled(tree, place, random)
    fraction, length = uniform(random), tree.lengths[branch_of(place)]
    spr = SPR(closing, carried, place, fraction * length, (1.0 - fraction) * length)
    log_hastings = log_jacobian(tree, spr)
    regraft(tree, spr)
    return log_hastings
