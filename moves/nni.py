"""This nearest-neighbour interchange (NNI) resamples the history of the branch's two nodes.

The alignment of the four neighbours is fixed, and the two nodes are summed out under the old
topology and under the new (Redelings and Suchard 2005). The new history is drawn from that sum Z,
so

    ratio = prior(new) likelihood(new) Z(new) / (prior(old) likelihood(old) Z(old))

By delayed acceptance (Christen and Fox 2005), the tree prior and the substitution likelihood alone
turn most proposals down, before any sum.
"""

import math

from ..mcmc.adaptive_scan import (
    AdaptiveScanMove,
    ScanWeights,
    entry_of,
    mix_hash,
    record_visit,
    visit_probability,
)
from ..mcmc.history_state import HistoryState
from ..mcmc.metropolis import accept
from ..mcmc.move import Tally
from ..models.compiled.jit import kernel, routine
from ..models.compiled.random import Random, uniform
from ..models.hmm.projection import read_history
from ..models.posterior.indel_prior import load_branches
from ..models.trees.prior import log_nni_ratio
from ..models.trees.tree import (
    Tree,
    begin_tour,
    ends_in_leaf,
    next_on_tour,
    onward,
    onward_shuffled,
    reverse,
)
from .support.quartet import SLACK, log_history_ratio, log_likelihood_ratio, place_quartets
from .support.rearrange import apply_nni

_PLACES_PER_LEAF = 50
"""This sets the size of the scan's tables, which checkpoints store."""
_LEAST_VISIT_PROBABILITY = 0.01


class NNIMove(AdaptiveScanMove[HistoryState]):
    """Swap subtrees across each inner branch, with new ancestors at its ends."""

    name = "nni"
    weight = 1.0
    space = HistoryState
    alters = ("topology",)

    def prepare(self, state: HistoryState) -> bool:
        self.scan = ScanWeights(_PLACES_PER_LEAF * state.tree.leaves, _LEAST_VISIT_PROBABILITY)
        return state.tree.leaves > 3

    def visit(self, state: HistoryState, random: Random) -> Tally:
        return _tour(state, self.scan, random)


@routine
def _draw_quartets(state: HistoryState, centre: int, random: Random) -> tuple[int, int]:
    """Put the quartets on a branch, in an order that favours no topology. Pick (old, new)."""
    to_root, sibling = onward_shuffled(state.tree, reverse(centre), random)
    swapped, bystander = onward_shuffled(state.tree, centre, random)
    return place_quartets(state, centre, (to_root, sibling, swapped, bystander), random)


@routine
def _quartet_key(tree: Tree, centre: int) -> int:
    """Return a key for the four subtrees around a branch, whichever way they are joined."""
    key = 0
    for end in (centre, reverse(centre)):
        for arc in onward(tree, end):
            key += mix_hash(tree.clades[arc])
    return entry_of(key)


@routine
def _interchange(state: HistoryState, centre: int, scan: ScanWeights, random: Random) -> bool:
    """Propose one NNI across a branch, and decide on it in two stages."""
    old_topology, new_topology = _draw_quartets(state, centre, random)
    old, new, genes = state.quartets[old_topology], state.quartets[new_topology], state.genes
    swapped = old.arcs[old_topology], old.arcs[new_topology]
    log_ratio = log_nni_ratio(state.tree_prior, state.tree, *swapped)
    for index in range(len(genes)):
        gene = genes[index]
        if not read_history(gene.lattice, old, gene.history):
            return False
        log_ratio += log_likelihood_ratio(gene, old, old_topology, new_topology)
    record_visit(scan, _quartet_key(state.tree, centre), math.exp(min(0.0, log_ratio + SLACK)))
    second_stage = min(max(log_ratio, -SLACK), SLACK)
    if not accept(random, log_ratio - second_stage):
        return False
    for index in range(len(genes)):
        load_branches(old, genes[index])
        load_branches(new, genes[index])
        second_stage += log_history_ratio(genes[index], old, new, random)
    if not accept(random, second_stage):
        return False
    apply_nni(state, old_topology, new_topology)
    return True


@kernel
def _tour(state: HistoryState, scan: ScanWeights, random: Random) -> Tally:
    tree, proposed, accepted = state.tree, 0, 0
    arc = begin_tour(tree, random)
    for _ in range(len(tree.source)):
        is_inner = not (ends_in_leaf(tree, arc) or ends_in_leaf(tree, reverse(arc)))
        if is_inner and uniform(random) < visit_probability(scan, _quartet_key(tree, arc)):
            proposed += 1
            accepted += _interchange(state, arc, scan, random)
        arc = next_on_tour(tree, arc)
    return proposed, accepted
