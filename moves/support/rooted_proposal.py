"""Moves that reshape a rooted copy of the tree, and offer it to any state space."""

import math
from abc import abstractmethod
from collections.abc import Iterable
from typing import Protocol, cast

from ...mcmc.history_state import HistoryState
from ...mcmc.metropolis import accept
from ...mcmc.move import Move, Tally
from ...mcmc.state import State
from ...models.compiled.jit import inline
from ...models.compiled.random import Random
from ...models.trees.rooted import RootedTree, copy_rooted, copy_tree
from ...models.trees.tree import Tree
from .retime import offer_interchange, offer_lengths


class _TakesAnyTree(Protocol):
    """A state without ancestral sequences."""

    def set_tree(self, tree: Tree) -> None: ...


class RootedProposal(Move[State]):
    """A subclass says where a pass proposes, and what it does to the candidate there."""

    keeps_clock = True

    def prepare(self, state: State) -> bool:
        branches = [(one, other) for one, other in state.tree.source.reshape(-1, 2).tolist()]
        self._candidate = RootedTree(Tree(branches, state.tree.lengths.tolist()))
        return state.clock is not None

    @abstractmethod
    def sites(self, state: State, random: Random) -> Iterable[int]:
        """A node for each proposal of a pass."""

    @abstractmethod
    def propose(self, candidate: RootedTree, node: int, random: Random) -> float:
        """Change the candidate, and return log q(old | new) - log q(new | old), or -inf to pass."""

    def run(self, state: State, random: Random) -> Tally:
        candidate, proposed, accepted = self._candidate, 0, 0
        offer = _HistoryOffer(state) if isinstance(state, HistoryState) else _PlainOffer(state)
        for node in self.sites(state, random):
            copy_tree(state.tree, candidate.tree)
            if state.clock:
                copy_rooted(state.clock, candidate)
            log_hastings = self.propose(candidate, node, random)
            if log_hastings > -math.inf:
                proposed += 1
                accepted += offer(candidate, log_hastings, random)
        return proposed, accepted


class _PlainOffer:
    def __init__(self, state: State) -> None:
        self._state, self._current = state, state.log_target()

    def __call__(self, candidate: RootedTree, log_hastings: float, random: Random) -> bool:
        state = self._state
        if candidate.interchanges:
            cast(_TakesAnyTree, state).set_tree(candidate.tree)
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
    """Turns down a candidate that took several interchanges. So would the way back have done."""

    def __init__(self, state: HistoryState) -> None:
        self._state, self._log_prior = state, state.log_tree_prior(state.tree.lengths)

    def __call__(self, candidate: RootedTree, log_hastings: float, random: Random) -> bool:
        state = self._state
        log_prior = state.log_tree_prior(candidate.tree.lengths)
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
