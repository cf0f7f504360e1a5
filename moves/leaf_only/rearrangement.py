"""Without ancestors, a change of topology leaves the alignment as it is. This is their base."""

import math
from abc import abstractmethod

import numpy as np

from ...mcmc.leaf_state import LeafState
from ...mcmc.move import Proposal, Tally
from ...models.compiled.random import Random
from ...models.trees.tree import (
    Tree,
)


class Rearrangement(Proposal[LeafState]):
    space = LeafState

    def prepare(self, state: LeafState) -> bool:
        self._tree = state.tree.copy()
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
