"""This module decides on new branch lengths for a history, with or without one interchange.

An interchange sums out its two nodes as `nni` does: under the old topology with the old lengths,
and under the new topology with the new. All other paths stay as they are.
"""

import math

from ...mcmc.history_state import HistoryState
from ...mcmc.metropolis import accept
from ...models.compiled.jit import inline, kernel, routine
from ...models.compiled.random import Random
from ...models.compiled.struct import Floats, Ints
from ...models.hmm.local_hmm import LocalHMM
from ...models.hmm.projection import read_history
from ...models.likelihood.message_cache import length_changed
from ...models.posterior.gene import log_likelihood_on
from ...models.posterior.indel_prior import load_branch, load_branches, log_branch_probability
from ...models.trees.rooted import RootedTree
from ...models.trees.tree import Tree, branch_of, onward, reverse
from .quartet import SLACK, log_history_ratio, log_likelihood_ratio, place_quartets
from .rearrange import apply_nni


@routine
def swap_lengths(state: HistoryState, lengths: Floats) -> None:
    """Trade the tree's lengths for these. A second call takes it back."""
    own = state.tree.lengths
    for branch in range(len(own)):
        if own[branch] != lengths[branch]:
            own[branch], lengths[branch] = lengths[branch], own[branch]
            for index in range(len(state.genes)):
                length_changed(state.genes[index].messages, 2 * branch)


@routine
def heated_log_likelihood(state: HistoryState, arc: int) -> float:
    """Return the genes' heated log-likelihood, summed on this arc."""
    log = 0.0
    for index in range(len(state.genes)):
        log += state.genes[index].heat * log_likelihood_on(state.genes[index], arc)
    return log


@inline
def _is_among(branch: int, arcs: Ints) -> bool:
    found = False
    for arc in arcs:
        found |= branch_of(arc) == branch
    return found


@routine
def _log_indel_prior_ratio(state: HistoryState, lengths: Floats, left_out: Ints) -> float:
    """Return log Π Q(path | new length) / Q(path | old length), but for some arcs' branches."""
    own, log = state.tree.lengths, 0.0
    for branch in range(len(own)):
        if own[branch] != lengths[branch] and not _is_among(branch, left_out):
            for index in range(len(state.genes)):
                log += log_branch_probability(state.genes[index], branch, lengths[branch])
                log -= log_branch_probability(state.genes[index], branch, own[branch])
    return log


@routine
def _try_lengths(state: HistoryState, lengths: Floats, arc: int) -> float:
    """Swap the lengths in, and return the log-likelihood ratio, summed on an arc near them."""
    before = heated_log_likelihood(state, arc)
    swap_lengths(state, lengths)
    return heated_log_likelihood(state, arc) - before


@kernel
def offer_lengths(
    state: HistoryState, candidate: RootedTree, log_ratio: float, random: Random
) -> bool:
    """Take on the candidate's lengths, or not. `log_ratio` has the prior and Hastings ratios."""
    lengths, changed = candidate.tree.lengths, 0
    while changed + 1 < len(lengths) and lengths[changed] == state.tree.lengths[changed]:
        changed += 1
    log_ratio += _log_indel_prior_ratio(state, lengths, candidate.order[:0])
    if accept(random, log_ratio + _try_lengths(state, lengths, 2 * changed)):
        return True
    swap_lengths(state, lengths)
    return False


@routine
def _beside(tree: Tree, arc: int, known: int) -> int:
    """Return that one of the two arcs continuing an arc which is not `known`."""
    first, second = onward(tree, arc)
    return second if first == known else first


@routine
def _log_topology_ratio(state: HistoryState, old: int, new: int) -> float:
    """Return the log-likelihood ratio of the swap alone, and fill each gene's lattice."""
    log = 0.0
    for index in range(len(state.genes)):
        gene = state.genes[index]
        if not read_history(gene.lattice, state.quartets[old], gene.history):
            return -math.inf
        log += log_likelihood_ratio(gene, state.quartets[old], old, new)
    return log


@routine
def _log_sums_ratio(
    state: HistoryState, old: LocalHMM, new: LocalHMM, old_lengths: Floats, random: Random
) -> float:
    """Return log Z(new topology, the tree's lengths) / Z(old topology, old lengths)."""
    log = 0.0
    for index in range(len(state.genes)):
        gene = state.genes[index]
        for branch in range(len(old.arcs)):
            arc = old.arcs[branch]
            load_branch(old, branch, gene, arc, old_lengths[branch_of(arc)])
        load_branches(new, gene)
        log += log_history_ratio(gene, old, new, random)
    return log


@kernel
def offer_interchange(
    state: HistoryState, candidate: RootedTree, log_ratio: float, random: Random
) -> bool:
    """Take on a candidate that is one NNI away, or not, by delayed acceptance as in `nni`."""
    tree, lengths, centre = state.tree, candidate.tree.lengths, candidate.centre
    to_root = _beside(tree, reverse(centre), candidate.sibling)
    bystander = _beside(tree, centre, candidate.swapped)
    around = to_root, candidate.sibling, candidate.swapped, bystander
    old, new = place_quartets(state, centre, around, random)
    log_ratio += _log_indel_prior_ratio(state, lengths, state.quartets[old].arcs)
    log_ratio += _try_lengths(state, lengths, centre)
    log_ratio += _log_topology_ratio(state, old, new)
    second_stage = min(max(log_ratio, -SLACK), SLACK)
    if accept(random, log_ratio - second_stage):
        quartets = state.quartets
        second_stage += _log_sums_ratio(state, quartets[old], quartets[new], lengths, random)
        if accept(random, second_stage):
            apply_nni(state, old, new)
            return True
    swap_lengths(state, lengths)
    return False
