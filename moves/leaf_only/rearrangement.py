"""Changes of topology. With no ancestors in the state, they leave the alignment as it is."""

import math
from abc import abstractmethod

import numpy as np

from ...mcmc.leaf_state import LeafState
from ...mcmc.move import Proposal, Tally
from ...models.compiled.jit import kernel
from ...models.compiled.random import Random, random_index, uniform
from ...models.trees.tree import (
    Tree,
    branch_of,
    ends_in_leaf,
    exchange_sources,
    onward_shuffled,
    reverse,
)

_GO_ON = 0.4
"""The chance that SPR's walk takes another step."""


class _Rearrangement(Proposal[LeafState]):
    space = LeafState

    def prepare(self, state: LeafState) -> bool:
        branches = [(one, other) for one, other in state.tree.source.reshape(-1, 2).tolist()]
        self._tree = Tree(branches, state.tree.lengths.tolist())
        self.repeats = state.tree.leaves - 3
        return self.repeats > 0

    @abstractmethod
    def rearrange(self, tree: Tree, random: Random) -> float:
        """Change the tree, and return the log Hastings ratio; -inf for no proposal."""

    def run(self, state: LeafState, random: Random) -> Tally:
        self._random = random
        return super().run(state, random)

    def propose(self, state: LeafState, generator: np.random.Generator) -> float:
        self._tree.assign(state.tree.arrays())
        log_hastings = self.rearrange(self._tree, self._random)
        if log_hastings > -math.inf:
            state.set_tree(self._tree)
        return log_hastings


class LeafOnlyNNIMove(_Rearrangement):
    """Swap subtrees across an inner branch."""

    name = "nni"
    alters = ("topology",)

    def rearrange(self, tree: Tree, random: Random) -> float:
        _interchange(tree, random)
        return 0.0


class LeafOnlySPRMove(_Rearrangement):
    """Move a subtree to a nearby branch."""

    name = "spr"
    alters = ("topology", "lengths")

    def rearrange(self, tree: Tree, random: Random) -> float:
        return _regraft(tree, random)


@kernel
def _interchange(tree: Tree, random: Random) -> None:
    centre = random_index(random, len(tree.source))
    while ends_in_leaf(tree, centre) or ends_in_leaf(tree, reverse(centre)):
        centre = random_index(random, len(tree.source))
    one, _ = onward_shuffled(tree, centre, random)
    other, _ = onward_shuffled(tree, reverse(centre), random)
    exchange_sources(tree, one, other)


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
    while place == carried or uniform(random) < _GO_ON:
        if ends_in_leaf(tree, place):
            return -math.inf
        place, _ = onward_shuffled(tree, place, random)
    exchange_sources(tree, closing, reverse(carried))
    exchange_sources(tree, reverse(carried), place)
    lengths, share = tree.lengths, uniform(random)
    split = lengths[branch_of(place)]
    joined = lengths[branch_of(closing)] + lengths[branch_of(carried)]
    lengths[branch_of(closing)] = joined
    lengths[branch_of(carried)], lengths[branch_of(place)] = share * split, (1.0 - share) * split
    return math.log(split / joined)
