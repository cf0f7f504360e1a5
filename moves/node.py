"""This module implements node sampling, which is move 3 of Holmes and Bruno (2001).

The alignment of the node's three neighbours stays as it is, and so does the likelihood.
"""

from ..mcmc.history_state import HistoryState
from ..mcmc.move import Tally
from ..models.compiled.jit import kernel
from ..models.compiled.random import Random, random_index
from ..models.posterior.emissions import no_emissions
from ..models.trees.tree import DEGREE, hash_clades, reverse
from .support.breakpoints import Windows
from .support.realign import Realignment, realign
from .support.star import enter_star, place_star


class NodeMove(Realignment):
    """Resample each ancestor's residues, given the alignment of its neighbours."""

    name = "node"
    weight = 0.25

    def prepare(self, state: HistoryState) -> bool:
        has_indels = not state.posterior.problem.ignores_gaps
        return has_indels and state.tree.leaves > 2 and super().prepare(state)

    def visit(self, state: HistoryState, random: Random) -> Tally:
        return _visit_nodes(state, self.windows, random)


@kernel
def _visit_nodes(state: HistoryState, windows: Windows, random: Random) -> Tally:
    tree, local = state.tree, state.node
    proposed = accepted = 0
    hash_clades(tree)
    for node in range(tree.leaves, len(tree.arcs)):
        place_star(local, tree, reverse(tree.arcs[node, random_index(random, DEGREE)]), random)
        for index in range(len(state.genes)):
            gene = state.genes[index]
            if enter_star(gene, local, windows, random):
                tried, taken = realign(gene, local, no_emissions(gene), windows, random)
                proposed, accepted = proposed + tried, accepted + taken
    return proposed, accepted
