"""The narrow exchange is an interchange on a clock tree that keeps all the heights.

A node's higher child trades one of its children for the node's lower child. The higher child is
still the higher afterwards, so the proposal is symmetric.
"""

import math
from collections.abc import Iterable

from ...mcmc.state import State
from ...models.compiled.jit import kernel
from ...models.compiled.random import Random, uniform
from ...models.trees.rooted import RootedTree, higher_child, mirror, rotate, set_height
from ..support.rooted_proposal import RootedProposal


def random_inner_nodes(leaves: int, random: Random) -> list[int]:
    """Draw as many inner nodes as a rooted tree has, with replacement."""
    return list(random.generator.integers(leaves, 2 * leaves - 1, leaves - 1).tolist())


class ExchangeMove(RootedProposal):
    """Swap subtrees of a clock tree with their uncles, at the same heights."""

    name = "exchange"
    alters = ("topology", "lengths")

    def prepare(self, state: State) -> bool:
        return super().prepare(state) and state.tree.leaves > 3

    def proposal_nodes(self, state: State, random: Random) -> Iterable[int]:
        return random_inner_nodes(state.tree.leaves, random)

    def propose(self, candidate: RootedTree, node: int, random: Random) -> float:
        return -math.inf if node == candidate.root else exchange_below(candidate, node, random)


@kernel
def exchange_below(rooted: RootedTree, node: int, random: Random) -> float:
    """Make the exchange, and return its log Hastings ratio: -inf if there is none to make."""
    child = higher_child(rooted, node)
    if child < rooted.tree.leaves:
        return -math.inf
    if uniform(random) < 0.5:
        mirror(rooted, child)
    high, low = rooted.heights[node], rooted.heights[child]
    rotate(rooted, child)
    set_height(rooted, child, high)
    set_height(rooted, node, low)
    return 0.0
