"""Parent sampling: move 1 of Holmes and Bruno (2001), with the third neighbour in the HMM.

One neighbour of a node is aligned afresh to the other two, and the node's own residues are drawn
with it. The paper's move leaves out the grandparent, and is a Gibbs move only at a root.
"""

from ..mcmc.history_state import HistoryState
from ..mcmc.move import Move, Tally
from ..models.alignment.neighbourhood import Neighbourhood
from ..models.alignment.transcribe import read_history
from ..models.compiled.jit import kernel, routine
from ..models.compiled.random import Random
from ..models.gene import Gene, emissions, load_branches
from ..models.substitution.messages import message
from ..models.tree import begin_tour, ends_in_leaf, next_on_tour, reverse
from .realign import realign
from .star import FIRST, SECOND, STEM, place_star, weigh_rows


class ParentMove(Move[HistoryState]):
    """Realign each subtree to its two neighbours, with the ancestor that joins them."""

    name = "parent"
    space = HistoryState
    alters = ("alignment",)

    def prepare(self, state: HistoryState) -> bool:
        return state.tree.leaves > 2

    def run(self, state: HistoryState, random: Random) -> Tally:
        return _tour(state, random)


@routine
def _realign_stem(gene: Gene, star: Neighbourhood, random: Random) -> Tally:
    messages, rows = gene.messages, gene.runs[0]
    load_branches(star, gene)
    read_history(gene.lattice, star, gene.history)
    sides = (
        message(messages, reverse(star.arcs[FIRST])),
        message(messages, reverse(star.arcs[SECOND])),
    )
    weigh_rows(gene, gene.lattice, star, sides, rows)
    return realign(gene, star, emissions(gene, rows, message(messages, star.arcs[STEM])), random)


@kernel
def _tour(state: HistoryState, random: Random) -> Tally:
    proposed = accepted = 0
    arc = begin_tour(state.tree, random)
    for _ in range(len(state.tree.source)):
        if not ends_in_leaf(state.tree, arc):
            place_star(state.star, state.tree, arc, random)
            for index in range(len(state.genes)):
                tried, taken = _realign_stem(state.genes[index], state.star, random)
                proposed, accepted = proposed + tried, accepted + taken
        arc = next_on_tour(state.tree, arc)
    return proposed, accepted
