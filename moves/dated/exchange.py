"""The narrow exchange on a time tree keeps all the ages and the rates, and so is symmetric."""

import math
from collections.abc import Iterable

from ...mcmc.dated_state import DatedState
from ...models.compiled.jit import kernel
from ...models.compiled.random import Random
from ...models.dating.time_tree import TimeTree
from ...models.trees.rooted import higher_child
from ..clock.exchange import exchange_below, random_inner_nodes
from .proposal import DatedProposal


class DatedExchangeMove(DatedProposal):
    """Swap subtrees of a time tree with their uncles, at the same ages."""

    name = "exchange"
    weight = 0.5
    alters = ("topology", "lengths")

    def prepare(self, state: DatedState) -> bool:
        return super().prepare(state) and state.tree.leaves > 3

    def places(self, state: DatedState, random: Random) -> Iterable[int]:
        return random_inner_nodes(state.tree.leaves, random)

    def propose(self, state: DatedState, place: int, random: Random) -> float:
        return (
            -math.inf
            if place == state.clock.root
            else exchange_with_rates(self.candidate, place, random)
        )


class DatedRootMove(DatedProposal):
    """Move the root of a time tree to a neighbouring branch."""

    name = "root"
    alters = ("lengths",)

    def prepare(self, state: DatedState) -> bool:
        return super().prepare(state) and bool(state.times.has_free_root)

    def places(self, state: DatedState, random: Random) -> Iterable[int]:
        return (state.clock.root,)

    def propose(self, state: DatedState, place: int, random: Random) -> float:
        return exchange_with_rates(self.candidate, place, random)


@kernel
def exchange_with_rates(timed: TimeTree, node: int, random: Random) -> float:
    """Make the exchange below a node. It and its older child trade places, and so their rates."""
    child, log_rates = higher_child(timed.rooted, node), timed.log_rates
    log_rates[node], log_rates[child] = log_rates[child], log_rates[node]
    return exchange_below(timed.rooted, node, random)
