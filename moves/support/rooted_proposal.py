"""These moves reshape a rooted copy of the tree, and offer it to any state space."""

import math
from abc import abstractmethod
from collections.abc import Iterable

from ...mcmc.history_state import HistoryState
from ...mcmc.leaf_state import LeafState
from ...mcmc.metropolis import accept
from ...mcmc.move import Move, Tally
from ...mcmc.state import State
from ...models.compiled.jit import inline
from ...models.compiled.random import Random
from ...models.trees.rooted import RootedTree, copy_rooted
from ...models.trees.tree import copy_tree
from .retime import offer_interchange, offer_lengths


class RootedProposal(Move[State]):
    """A subclass of this move says where a pass proposes, and how it changes the candidate."""

    keeps_clock = True

    def prepare(self, state: State) -> bool:
        self._candidate = RootedTree(state.tree.copy())
        return state.clock is not None

    @abstractmethod
    def proposal_nodes(self, state: State, random: Random) -> Iterable[int]:
        """Return a node for each proposal of a pass."""

    @abstractmethod
    def propose(self, candidate: RootedTree, node: int, random: Random) -> float:
        """Change the candidate, and return log q(old | new) - log q(new | old), or -inf to pass."""

    def run(self, state: State, random: Random) -> Tally:
        candidate, proposed, accepted = self._candidate, 0, 0
        assert isinstance(state, HistoryState | LeafState)
        offer = _HistoryOffer(state) if isinstance(state, HistoryState) else _LeafOnlyOffer(state)
        for node in self.proposal_nodes(state, random):
            copy_tree(state.tree, candidate.tree)
            if state.clock:
                copy_rooted(state.clock, candidate)
            log_hastings = self.propose(candidate, node, random)
            if log_hastings > -math.inf:
                proposed += 1
                accepted += offer(candidate, log_hastings, random)
        return proposed, accepted


class _LeafOnlyOffer:
    def __init__(self, state: LeafState) -> None:
        self._state, self._current = state, state.log_target()

    def __call__(self, candidate: RootedTree, log_hastings: float, random: Random) -> bool:
        state = self._state
        if candidate.interchanges:
            state.set_tree(candidate.tree)
        if state.clock:
            state.set_clock(candidate)
        else:
            state.set_lengths(candidate.tree.lengths)
        proposed = state.log_target()
        if not accept(random, proposed - self._current + log_hastings):
            state.undo()
            return False
        state.commit()
        self._current = proposed
        return True


class _HistoryOffer:
    """This decides for a history state. It refuses several NNIs at once, in both directions."""

    def __init__(self, state: HistoryState) -> None:
        self._state, self._log_prior = state, state.log_tree_prior(state.tree)

    def __call__(self, candidate: RootedTree, log_hastings: float, random: Random) -> bool:
        state = self._state
        log_prior = state.log_tree_prior(candidate.tree, candidate)
        if candidate.interchanges > 1 or not log_prior > -math.inf:
            return False
        offer = offer_interchange if candidate.interchanges else offer_lengths
        if not offer(state, candidate, log_prior - self._log_prior + log_hastings, random):
            return False
        if state.clock:
            copy_rooted(candidate, state.clock)
        self._log_prior = log_prior
        return True


@inline
def reflect(x: float, low: float, high: float) -> float:
    """Fold x back between two mirrors, which keeps a step symmetric. One may be at infinity."""
    if high - low < math.inf:
        x = low + (x - low) % (2.0 * (high - low))
    return 2.0 * low - x if x < low else 2.0 * high - x if x > high else x
