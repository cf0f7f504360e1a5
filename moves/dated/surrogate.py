"""This move changes all the ages, rates and parameters at once, for the cost of one likelihood.

It takes many steps under the prior times a surrogate of the likelihood, and then corrects for the
surrogate (Liu 2001, section 9.4.3). Each step is of a random kind, so together they are reversible
for that product, and

    ratio = (likelihood / surrogate)(new) / (likelihood / surrogate)(old)

The surrogate is Π t^k exp(-m t) over the branches, as if k changes had been seen in m sites on a
branch of length t. Burn-in fits k and m for each split. They then depend on the unrooted topology,
which this move keeps. Burn-in also tunes the number of steps, which a poor fit makes smaller.

The tree's total length depends on the substitution parameters, which the surrogate ignores. So
after each step the clock rate, if it is free, restores that total.

Under a relaxed clock, half of the steps let the rates make up for the change, so that every length
stays (Zhang and Drummond 2020). That shifts each log rate, which has the Jacobian 1.
"""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ...mcmc.dated_state import DatedState
from ...mcmc.history_state import HistoryState
from ...mcmc.metropolis import accept
from ...mcmc.move import Tally
from ...mcmc.state import Saved
from ...mcmc.tuning import StepSize
from ...models.compiled.jit import kernel, routine
from ...models.compiled.random import Random, random_index, uniform
from ...models.compiled.struct import Floats, Floats2, Ints
from ...models.dating.parameters import CLOCK_RATE, CLOCK_SPREAD
from ...models.dating.prior import TimeModel, log_time_prior
from ...models.dating.time_tree import TimeTree, copy_time_tree, copy_times, duration, measure
from ...models.likelihood.eigenbasis import log_odds_at
from ...models.posterior.indel_prior import log_branch_probability
from ...models.priors import FIXED
from ...models.trees.rooted import RootedTree
from ...models.trees.tree import branch_of
from ..length import expand_branch
from ..support.rooted_proposal import reflect
from .exchange import exchange_with_rates
from .proposal import DatedProposal, split_hashes
from .steps import age_bounds, any_step, scale_root, scale_spread, scale_time, scale_value

_RATE_SHARE, _RATE_STEP_IN_SPREADS = 0.7, 4.0
_SPLITS_PER_LEAF = 64
"""This sets the size of the tables, which checkpoints store. Splits that collide share an entry."""
_FORGETTING_FACTOR, _PASSES_BETWEEN_FITS = 0.95, 4
_FIT_RATIO = 1.5
"""The fit goes through a branch's length, and that length times and over this ratio."""
_FIRST_STEPS, _MOST_STEPS_PER_LEAF, _MOST_STEPS = 20.0, 40.0, 2000.0
_ACCEPTANCE = 0.25
_TIME_SHARE, _VALUE_SHARE, _ROOT_SHARE = 0.1, 0.15, 0.15
"""These shares of the steps change the time scale, a parameter and the root. The rest each change
one node.
"""


class SurrogateMove(DatedProposal):
    """Change all the ages and rates together, guided by a fitted surrogate of the likelihood."""

    name = "surrogate"
    weight = 3.0
    alters = ("lengths",)

    def prepare(self, state: DatedState) -> bool:
        most = min(_MOST_STEPS_PER_LEAF * state.tree.leaves, _MOST_STEPS)
        self._steps = StepSize(_FIRST_STEPS, _ACCEPTANCE, most)
        self._spare = TimeTree(RootedTree(state.tree.copy()))
        self._sums = np.zeros((3, _SPLITS_PER_LEAF * state.tree.leaves))
        """Each split has the sums of its fitted k and m, and of the visits."""
        self._shortest = 1.0 / sum(gene.mean_length for gene in state.posterior.genes)
        return super().prepare(state)

    def places(self, state: DatedState, random: Random) -> Iterable[int]:
        return (0,)

    def propose(self, state: DatedState, place: int, random: Random) -> float:
        """Return the log Hastings ratio, which undoes the ratio of the walk's own target."""
        copy_time_tree(self.candidate, self._spare)
        changes, sites, visits = self._sums[:, self._entries(state)]
        # A split that burn-in never saw is taken for a branch without changes.
        sites[visits == 0] = sites.sum() / (visits.sum() or 1.0)
        visits[visits == 0] = 1.0
        surrogate, steps = (changes / visits, sites / visits), math.ceil(self._steps.size)
        return _walk(state.times, (self.candidate, self._spare), surrogate, steps, random)

    def _entries(self, state: DatedState) -> NDArray[np.int64]:
        return split_hashes(state) % self._sums.shape[1]

    def tune(self, state: DatedState, tally: Tally) -> None:
        self._steps.tune(tally)
        if self._steps.memory()["passes"] % _PASSES_BETWEEN_FITS == 1:
            logs, lengths = (
                np.zeros((len(state.tree.lengths), 3)),
                state.tree.lengths.clip(self._shortest),
            )
            _profile_branches(state, state.tree.preorder(), lengths, logs)
            entries = self._entries(state)
            self._sums[:, entries] = _FORGETTING_FACTOR * self._sums[:, entries] + _fit(
                logs, lengths
            )

    def memory(self) -> Saved:
        changes, sites, visits = self._sums
        return self._steps.memory() | {"changes": changes, "sites": sites, "visits": visits}


def _fit(logs: NDArray[np.float64], lengths: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return each branch's k, m and one visit. Where k would be negative it is 0."""
    with np.errstate(invalid="ignore"):
        below, above = np.nan_to_num(np.diff(logs).T, posinf=0.0, neginf=0.0)
    ratio, log_ratio = _FIT_RATIO, math.log(_FIT_RATIO)
    expected = (below - above) / (ratio + 1 / ratio - 2)
    changes = ((below + expected * (1 - 1 / ratio)) / log_ratio).clip(0.0)
    sites = (2 * changes * log_ratio - below - above) / (lengths * (ratio - 1 / ratio))
    return np.array([changes, sites.clip(0.0), np.ones(len(lengths))])


@kernel
def _profile_branches(state: HistoryState, arcs: Ints, lengths: Floats, logs: Floats2) -> None:
    """Add up each branch's log-likelihood and log indel prior at three lengths around one."""
    for arc in arcs:
        branch = branch_of(arc)
        for index in range(len(state.genes)):
            gene = state.genes[index]
            expand_branch(gene, arc)
            for point in range(3):
                length = lengths[branch] * _FIT_RATIO ** (point - 1.0)
                letters = gene.heat * log_odds_at(gene.spectrum, gene.messages.rate * length)
                logs[branch, point] += letters + log_branch_probability(gene, branch, length)


@routine
def _log_target(model: TimeModel, timed: TimeTree, surrogate: tuple[Floats, Floats]) -> float:
    """Return the log of the prior times the surrogate. The tree's lengths must be measured."""
    (changes, sites), lengths = surrogate, timed.rooted.tree.lengths
    log = log_time_prior(model, timed)
    for branch in range(len(lengths)):
        log += changes[branch] * math.log(lengths[branch]) - sites[branch] * lengths[branch]
    return log


@routine
def _keep_total(model: TimeModel, timed: TimeTree, total: float) -> float:
    """Measure the tree at the clock rate that gives it this length. Return the log Jacobian."""
    lengths = timed.rooted.tree.lengths
    measure(timed, lengths)
    if model.priors[CLOCK_RATE].family == FIXED:
        return 0.0
    factor = total / lengths.sum()
    for branch in range(len(lengths)):
        lengths[branch] *= factor
    return scale_value(timed, CLOCK_RATE, math.log(factor))


@routine
def _keep_lengths(old: TimeTree, new: TimeTree) -> None:
    """Give the new tree the rates at which its branches are as long as the old one's."""
    shift = math.log(old.values[CLOCK_RATE] / new.values[CLOCK_RATE])
    for node in range(len(new.log_rates)):
        if node != new.rooted.root:
            before, after = duration(old.rooted, node), duration(new.rooted, node)
            new.log_rates[node] += shift if before == after else shift + math.log(before / after)


@routine
def _step_value(model: TimeModel, timed: TimeTree, keeps_lengths: bool, random: Random) -> float:
    if not len(model.free):
        return -math.inf
    index = model.free[random_index(random, len(model.free))]
    if index == CLOCK_SPREAD and not keeps_lengths:
        return scale_spread(timed, any_step(random))
    return scale_value(timed, index, any_step(random))


@routine
def _step_node(model: TimeModel, timed: TimeTree, keeps_lengths: bool, random: Random) -> float:
    """Change a node's age or, under a relaxed clock, most often the rate above it."""
    rooted, node = timed.rooted, random_index(random, len(timed.log_rates))
    if node == rooted.root:
        return scale_root(timed, any_step(random))
    if model.is_relaxed and not keeps_lengths and uniform(random) < _RATE_SHARE:
        timed.log_rates[node] += (
            _RATE_STEP_IN_SPREADS * timed.values[CLOCK_SPREAD] * any_step(random)
        )
        return 0.0
    low, high = age_bounds(model, rooted, node)
    if low == high:
        return -math.inf
    rooted.heights[node] = reflect(
        rooted.heights[node] + (high - low) * any_step(random), low, high
    )
    return 0.0


@routine
def _step(model: TimeModel, old: TimeTree, new: TimeTree, random: Random) -> float:
    """Make a step of a random kind, and return its log Hastings ratio, or -inf to pass."""
    kind, keeps_lengths = uniform(random), model.is_relaxed != 0 and uniform(random) < 0.5
    if kind > 1.0 - _ROOT_SHARE:
        if model.has_free_root and uniform(random) < 0.5:
            return exchange_with_rates(new, new.rooted.root, random)
        log_hastings = scale_root(new, any_step(random))
    elif kind < _TIME_SHARE:
        log_hastings = scale_time(model, old, new, any_step(random))
    elif kind < _TIME_SHARE + _VALUE_SHARE:
        log_hastings = _step_value(model, new, keeps_lengths, random)
    else:
        log_hastings = _step_node(model, new, keeps_lengths, random)
    if keeps_lengths:
        _keep_lengths(old, new)
    return log_hastings


@kernel
def _walk(
    model: TimeModel,
    trees: tuple[TimeTree, TimeTree],
    surrogate: tuple[Floats, Floats],
    steps: int,
    random: Random,
) -> float:
    """Walk with the first tree, and return its log target before less its log target after."""
    own, new = trees
    total = own.rooted.tree.lengths.sum()
    first = current = _log_target(model, own, surrogate)
    for _ in range(steps):
        copy_times(own, new)
        log_hastings = _step(model, own, new, random)
        if log_hastings > -math.inf:
            log_hastings += _keep_total(model, new, total)
            log = _log_target(model, new, surrogate)
            if accept(random, log - current + log_hastings):
                copy_times(new, own)
                current = log
    return first - current
