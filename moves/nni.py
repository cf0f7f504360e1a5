"""Nearest-neighbour interchange that resamples the history of the branch's two nodes.

The alignment of the four neighbours is held fixed, and the two nodes are summed out under the old
topology and under the new (Redelings and Suchard 2005). The new history is drawn from that sum, so

    ratio = likelihood(new) Z(new) / (likelihood(old) Z(old))

The letters alone turn most proposals down, before any sum (Christen and Fox 2005).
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
from ..models.compiled.random import Random, random_index, uniform
from ..models.compiled.struct import Float32s
from ..models.hmm.band import set_band
from ..models.hmm.forward import forward
from ..models.hmm.lattice import by_row, end_point, start_point
from ..models.hmm.local_hmm import LocalHMM
from ..models.hmm.projection import read_history
from ..models.hmm.traceback import trace_back
from ..models.indel.history import forget_path
from ..models.likelihood.messages import matrix_on, message
from ..models.likelihood.partials import SitePartials, log_mean_product, multiply
from ..models.likelihood.transform import transform
from ..models.posterior.gene import GeneState, load_branches, no_emissions, write_history
from ..models.trees.tree import (
    Tree,
    begin_tour,
    branch_of,
    ends_in_leaf,
    exchange_sources,
    hash_clades,
    next_on_tour,
    onward,
    onward_shuffled,
    reverse,
)
from .support.importance_weight import log_importance_weight

# A quartet's branches: three pendant ones, the centre, and the one from the root. Topology k
# makes pendant k the root's sibling.
_PENDANTS, _CENTRE, _ROOT = 3, 3, 4

_PLACES_PER_LEAF = 50
_LEAST_VISIT_PROBABILITY = 0.01
SLACK = 4.0
"""The log-likelihood that the gaps may win back without the first stage standing in their way."""


class NNIMove(AdaptiveScanMove[HistoryState]):
    """Swap subtrees across each inner branch, with new ancestors at its ends."""

    name = "nni"
    weight = 1.5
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
def place_quartets(
    state: HistoryState, centre: int, around: tuple[int, int, int, int], random: Random
) -> tuple[int, int]:
    """The same for a given swap, from the two arcs behind the centre and the two beyond it."""
    to_root, sibling, swapped, bystander = around
    old = random_index(random, _PENDANTS)
    new = (old + 1 + random_index(random, _PENDANTS - 1)) % _PENDANTS
    for topology in (old, new):
        arcs = state.quartets[topology].arcs
        arcs[old], arcs[new], arcs[_PENDANTS - old - new] = sibling, swapped, bystander
        arcs[_CENTRE], arcs[_ROOT] = centre, reverse(to_root)
    return old, new


@routine
def _neighbour(gene: GeneState, quartet: LocalHMM, branch: int) -> SitePartials:
    """The message that a neighbour sends inwards, by row."""
    arc, hmm = quartet.arcs[branch], quartet.hmm
    node = hmm.parent[branch] if branch == _ROOT else hmm.child[branch]
    inwards = message(gene.messages, arc if branch == _ROOT else reverse(arc))
    return by_row(gene.lattice, node, inwards, gene.scratch_maps[branch])


@routine
def log_likelihood_ratio(gene: GeneState, quartet: LocalHMM, old: int, new: int) -> float:
    """The rows' log-likelihood under the new topology, less that under the old, with the heat.

    Gaps are missing data, so the history does not matter.
    """
    root, bystander = (
        _neighbour(gene, quartet, _ROOT),
        _neighbour(gene, quartet, _PENDANTS - old - new),
    )
    sibling, swapped = _neighbour(gene, quartet, old), _neighbour(gene, quartet, new)
    centre = matrix_on(gene.messages, quartet.arcs[_CENTRE])
    log_new = _log_quartet(gene, (root, swapped), centre, (sibling, bystander))
    return gene.heat * (log_new - _log_quartet(gene, (root, sibling), centre, (swapped, bystander)))


@routine
def _log_quartet(
    gene: GeneState,
    near: tuple[SitePartials, SitePartials],
    centre: Float32s,
    far: tuple[SitePartials, SitePartials],
) -> float:
    rows, process, joined, passed = (
        gene.lattice.rows,
        gene.process,
        gene.scratch_partials[0],
        gene.scratch_partials[1],
    )
    multiply(*far, process.width, rows, joined)
    transform(centre, process.states, joined, rows + 1, passed)
    return log_mean_product(process.equilibrium, *near, SitePartials(passed, gene.in_order), rows)


@routine
def log_history_ratio(gene: GeneState, old: LocalHMM, new: LocalHMM, random: Random) -> float:
    """Draw the new history into the lattice, and return log Z(new) / Z(old)."""
    lattice, first, last = gene.lattice, start_point(), end_point(gene.lattice)
    set_band(lattice, first, last, 0)
    log_old = forward(lattice, old, no_emissions(gene), first, last)
    log_new = forward(lattice, new, no_emissions(gene), first, last)
    lattice.sampled.steps = 0
    if not (log_old > -math.inf and log_new > -math.inf):
        return -math.inf
    if not trace_back(lattice, new, (first, last), random, lattice.sampled):
        return -math.inf
    log_new += log_importance_weight(gene, new, lattice.sampled)
    return log_new - log_old - log_importance_weight(gene, old, lattice.current)


@routine
def _quartet_key(tree: Tree, centre: int) -> int:
    """A name for the four subtrees around a branch, whichever way they are joined."""
    key = 0
    for end in (centre, reverse(centre)):
        for arc in onward(tree, end):
            key += mix_hash(tree.clades[arc])
    return entry_of(key)


@routine
def _interchange(state: HistoryState, centre: int, scan: ScanWeights, random: Random) -> bool:
    old_topology, new_topology = _draw_quartets(state, centre, random)
    old, new, genes = state.quartets[old_topology], state.quartets[new_topology], state.genes
    log_ratio = 0.0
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
    take_topology(state, old_topology, new_topology)
    return True


@routine
def take_topology(state: HistoryState, old_topology: int, new_topology: int) -> None:
    """Make the swap, with the histories that `log_history_ratio` drew."""
    old, new, genes = state.quartets[old_topology], state.quartets[new_topology], state.genes
    exchange_sources(state.tree, old.arcs[old_topology], old.arcs[new_topology])
    hash_clades(state.tree)
    for index in range(len(genes)):
        gene = genes[index]
        for arc in new.arcs:
            forget_path(gene.history, branch_of(arc))
        write_history(gene, new, gene.lattice.sampled)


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
