"""Node sampling: move 3 of Holmes and Bruno (2001).

The alignment of the node's three neighbours stays as it is, and so does the likelihood.
"""

from ..mcmc.history_state import HistoryState
from ..mcmc.move import Tally
from ..models.compiled.jit import kernel
from ..models.compiled.random import Random, below
from ..models.posterior.gene import no_emissions
from ..models.trees.tree import DEGREE, name_clades, reverse
from .support.breakpoints import Windows
from .support.realign import Realignment, realign
from .support.star import enter_star, place_star


class NodeMove(Realignment):
    """Resample each ancestor's residues, given the alignment of its neighbours."""

    name = "node"
    weight = 0.5

    def prepare(self, state: HistoryState) -> bool:
        return state.tree.leaves > 2 and super().prepare(state)

    def visit(self, state: HistoryState, random: Random) -> Tally:
        return _visit_nodes(state, self.windows, random)


@kernel
def _visit_nodes(state: HistoryState, windows: Windows, random: Random) -> Tally:
    tree, hood = state.tree, state.node
    proposed = accepted = 0
    name_clades(tree)
    for node in range(tree.leaves, len(tree.arcs)):
        place_star(hood, tree, reverse(tree.arcs[node, below(random, DEGREE)]), random)
        for index in range(len(state.genes)):
            gene = state.genes[index]
            if enter_star(gene, hood, windows, random):
                tried, taken = realign(gene, hood, no_emissions(gene), windows, random)
                proposed, accepted = proposed + tried, accepted + taken
    return proposed, accepted
