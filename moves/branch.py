"""This module implements branch sampling, which is move 2 of Holmes and Bruno (2001)."""

from ..mcmc.history_state import HistoryState
from ..mcmc.move import Tally
from ..models.compiled.jit import kernel, routine
from ..models.compiled.random import Random, random_index
from ..models.embedding.prior import sums_on
from ..models.hmm.local_hmm import LocalHMM
from ..models.hmm.projection import read_history
from ..models.likelihood.message_cache import incoming
from ..models.likelihood.messages import message
from ..models.likelihood.partials import SitePartials
from ..models.posterior.emissions import emissions
from ..models.posterior.gene import FIRST_MAP, SECOND_MAP, WORK_PARTIALS, GeneState, arriving
from ..models.posterior.indel_prior import load_branches
from ..models.trees.tree import begin_tour, is_forward, next_on_tour, reverse
from .support.breakpoints import Windows, draw_windows
from .support.realign import Realignment, realign, weigh_windows


class BranchMove(Realignment):
    """Realign the two ends of each branch."""

    name = "branch"
    weight = 0.25
    alters = ("alignment",)

    def visit(self, state: HistoryState, random: Random) -> Tally:
        return _tour(state, self.windows, random)


@routine
def _behind(gene: GeneState, arc: int) -> tuple[SitePartials, SitePartials]:
    """Return two sets of partials whose product is that at the arc's source.

    They use FIRST_MAP and SECOND_MAP.
    """
    node, letters = gene.tree.source[arc], gene.process.letters
    if node < gene.tree.leaves:
        return SitePartials(letters, gene.messages.codes[node]), SitePartials(
            letters, gene.no_residues
        )
    first, second = incoming(gene.tree, arc)
    maps = gene.scratch_maps
    return arriving(gene, first, maps[FIRST_MAP]), arriving(gene, second, maps[SECOND_MAP])


@routine
def _realign_branch(
    gene: GeneState, pair: LocalHMM, arc: int, windows: Windows, random: Random
) -> Tally:
    """Resample one branch's path, with the residues of the arc's source as the lattice's rows."""
    pair.arcs[0] = arc
    if gene.has_fixed_alignment or not draw_windows(
        windows,
        gene.key + gene.tree.clades[arc],
        gene.history.residues[gene.tree.source[arc]],
        random,
    ):
        return 0, 0
    load_branches(pair, gene)
    read_history(gene.lattice, pair, gene.history)
    rows = gene.scratch_partials[WORK_PARTIALS]
    weigh_windows(gene, windows, *_behind(gene, arc), rows)
    if gene.messages.sums.power:
        message(gene.messages, arc)
    emitted = emissions(gene, rows, sums_on(gene.messages.sums, arc), reverse(arc))
    return realign(gene, pair, emitted, windows, random)


@kernel
def _tour(state: HistoryState, windows: Windows, random: Random) -> Tally:
    """Realign each branch once, along an Euler tour, so that few messages go stale at each step."""
    proposed = accepted = 0
    arc, forwards = begin_tour(state.tree, random), random_index(random, 2) == 0
    for _ in range(len(state.tree.source)):
        if is_forward(arc) == forwards:
            for index in range(len(state.genes)):
                tried, taken = _realign_branch(state.genes[index], state.pair, arc, windows, random)
                proposed, accepted = proposed + tried, accepted + taken
        arc = next_on_tour(state.tree, arc)
    return proposed, accepted
