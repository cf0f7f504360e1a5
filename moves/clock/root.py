"""The narrow exchange at the root leaves the unrooted topology as it is."""

from collections.abc import Iterable

from ...mcmc.state import State
from ...models.compiled.random import Random
from ...models.trees.rooted import RootedTree
from ..support.rooted_proposal import RootedProposal
from .exchange import exchange_below


class RootMove(RootedProposal):
    """Move the root of a clock tree to a neighbouring branch."""

    name = "root"
    alters = ("lengths",)

    def prepare(self, state: State) -> bool:
        is_fixed = state.posterior.problem.fixes_root
        return super().prepare(state) and state.tree.leaves > 2 and not is_fixed

    def proposal_nodes(self, state: State, random: Random) -> Iterable[int]:
        return (state.clock.root,) if state.clock else ()

    def propose(self, candidate: RootedTree, node: int, random: Random) -> float:
        return exchange_below(candidate, node, random)
