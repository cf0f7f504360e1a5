"""Node sampling: move 3 of Holmes and Bruno (2001).

The alignment of the node's three neighbours stays as it is, and so does the likelihood.
"""

from ..mcmc.history_state import HistoryState
from ..mcmc.move import Move, Tally
from ..models.alignment.transcribe import read_history
from ..models.compiled.jit import kernel
from ..models.compiled.random import Random, below
from ..models.gene import load_branches, no_emissions
from ..models.tree import DEGREE, reverse
from .realign import realign
from .star import place_star


class NodeMove(Move[HistoryState]):
    """Resample each ancestor's residues, given the alignment of its neighbours."""

    name = "node"
    space = HistoryState

    def prepare(self, state: HistoryState) -> bool:
        return state.tree.leaves > 2

    def run(self, state: HistoryState, random: Random) -> Tally:
        return _visit_nodes(state, random)


@kernel
def _visit_nodes(state: HistoryState, random: Random) -> Tally:
    tree, hood = state.tree, state.node
    proposed = accepted = 0
    for node in range(tree.leaves, len(tree.arcs)):
        place_star(hood, tree, reverse(tree.arcs[node, below(random, DEGREE)]), random)
        for index in range(len(state.genes)):
            gene = state.genes[index]
            load_branches(hood, gene)
            read_history(gene.lattice, hood, gene.history)
            tried, taken = realign(gene, hood, no_emissions(gene), random)
            proposed, accepted = proposed + tried, accepted + taken
    return proposed, accepted
