"""A dated proposal changes a copy of the time tree, and offers that to the state."""

import math
from abc import abstractmethod
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ...mcmc.dated_state import DatedState
from ...mcmc.history_state import HistoryState
from ...mcmc.move import Move, Tally
from ...models.compiled.jit import kernel
from ...models.compiled.random import Random
from ...models.dating.prior import TimeModel, log_dated_ratio
from ...models.dating.time_tree import TimeTree, copy_time_tree, copy_times, measure
from ...models.trees.rooted import RootedTree
from ...models.trees.tree import Tree, hash_clades
from ..support.retime import offer_interchange, offer_lengths


class DatedMove(Move[DatedState]):
    """This is a move of a time tree, with a candidate tree of its own."""

    space = DatedState
    keeps_dates = True

    def prepare(self, state: DatedState) -> bool:
        self.candidate = TimeTree(RootedTree(state.tree.copy()))
        return True


class DatedProposal(DatedMove):
    """A subclass says where a pass proposes, and how it changes the candidate."""

    @abstractmethod
    def places(self, state: DatedState, random: Random) -> Iterable[int]:
        """Return a number for each proposal of a pass. They must not depend on what it changes."""

    @abstractmethod
    def propose(self, state: DatedState, place: int, random: Random) -> float:
        """Change the candidate, and return the log Hastings ratio, or -inf to pass."""

    def run(self, state: DatedState, random: Random) -> Tally:
        outcomes = [self.attempt(state, place, random) for place in self.places(state, random)]
        return len(outcomes) - outcomes.count(None), outcomes.count(True)

    def attempt(self, state: DatedState, place: int, random: Random) -> bool | None:
        """Make one proposal, and return whether it was accepted, or None if there was none."""
        copy_time_tree(state.timed, self.candidate)
        log_hastings = self.propose(state, place, random)
        if log_hastings == -math.inf:
            return None
        return _offer(state, state.times, (state.timed, self.candidate), log_hastings, random)


@kernel
def _offer(
    state: HistoryState,
    model: TimeModel,
    trees: tuple[TimeTree, TimeTree],
    log_hastings: float,
    random: Random,
) -> bool:
    """Take on a candidate that is at most one NNI away, or not."""
    own, candidate = trees
    log_ratio = log_dated_ratio(state.tree_prior, model, own, candidate) + log_hastings
    if not log_ratio > -math.inf:
        return False
    measure(candidate, candidate.rooted.tree.lengths)
    if candidate.rooted.interchanges:
        is_accepted = offer_interchange(state, candidate.rooted, log_ratio, random)
    else:
        is_accepted = offer_lengths(state, candidate.rooted, log_ratio, random)
    if is_accepted:
        copy_times(candidate, own)
    return is_accepted


def split_hashes(state: DatedState) -> NDArray[np.int64]:
    """Bring the tree's `clades` up to date, and return a hash of each branch's split."""
    _hash_clades(state.tree)
    return state.tree.clades.reshape(-1, 2).min(axis=1)


@kernel
def _hash_clades(tree: Tree) -> None:
    hash_clades(tree)
