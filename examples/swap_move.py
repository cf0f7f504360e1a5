"""A plug-in move of the topology. Run this file to test it for exactness."""

import numpy as np

import coalign


class Swap(coalign.Proposal):
    """Swap two subtrees across a random inner branch, which is a symmetric proposal."""

    name = "swap-subtrees"
    alters = ("topology",)

    def prepare(self, state):
        self.leaves = len(state.branches()) // 2 + 2
        return self.leaves > 3

    def propose(self, state, generator):
        nodes = state.branches()
        centre = generator.choice(np.flatnonzero(nodes.min(axis=1) >= self.leaves))
        beside = (np.flatnonzero((nodes == end).any(axis=1)) for end in nodes[centre])
        one, other = (generator.choice(own[own != centre]) for own in beside)
        return 0.0 if state.swap_subtrees(one, other) else -np.inf


if __name__ == "__main__":
    coalign.testing.check_move(Swap, spaces=["history"], cases=coalign.testing.TINY_CASES)
