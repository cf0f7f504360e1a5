"""The two places of an SPR move, as the pruned subtree would see them.

Nothing here alters the state.
At the old place, the star's second branch leads towards the new place; at the new place, it leads
back. So the reverse move describes both in the same way.
"""

import numpy as np

from ...mcmc.history_state import HistoryState
from ...models.alignment.compose import STAR
from ...models.alignment.history import count_transitions, read_path
from ...models.alignment.lattice import Path, number_residues
from ...models.alignment.neighbourhood import Neighbourhood
from ...models.alignment.transcribe import project, read_history
from ...models.compiled.jit import routine
from ...models.compiled.struct import Floats, Ints, Ints2, Singles, Struct
from ...models.gene import Gene
from ...models.indel.base import DELETE, INSERT, SYMBOLS, log_path_probability
from ...models.substitution.messages import matrix_on, message, profiles_at_source
from ...models.substitution.process import fill_transition_matrix
from ...models.substitution.profiles import join, transform
from ...models.tree import DEGREE, Tree, reverse, target
from .star import FIRST, SECOND, weigh_rows

# The gene's spare runs, and its spare indices beside those that `weigh_rows` uses.
OLD_ROWS, NEW_ROWS, _JOINED, _FAR, _NEAR = range(5)
_LINKS, _CARRIED = 2, 3


class Regraft(Struct):
    tree: Tree
    old: Neighbourhood
    new: Neighbourhood
    route: Ints
    """The arcs from the pruned node to the new branch, which is `route[steps]`."""
    asides: Ints
    """The arc that each step of the route passes by."""
    steps: int
    new_lengths: Floats
    counts: Ints2

    def __init__(self, state: HistoryState) -> None:
        self.tree, self.old, self.new = state.tree, Neighbourhood(STAR), Neighbourhood(STAR)
        self.route, self.asides = np.zeros((2, len(state.tree.arcs)), np.int64)
        self.new_lengths = np.zeros(DEGREE)
        self.counts = np.zeros((SYMBOLS, SYMBOLS), np.int64)


@routine
def _pass_along(gene: Gene, matrix: Singles, node: int, out: Singles) -> None:
    """Send the joined profiles of a node's residues down a branch."""
    transform(matrix, gene.process.states, gene.runs[_JOINED], gene.history.residues[node] + 1, out)


@routine
def _messages_at_new_place(gene: Gene, plan: Regraft) -> None:
    """What the new branch's ends send to the new node, once the subtree is out of the way."""
    tree, messages, partners = gene.tree, gene.messages, gene.history.partners
    equilibrium, joined, near = gene.process.equilibrium, gene.runs[_JOINED], gene.runs[_NEAR]
    behind = reverse(plan.old.arcs[FIRST])
    arriving = message(messages, behind), partners[behind]
    for step in range(plan.steps + 1):
        arc, aside = plan.route[step], reverse(plan.asides[step])
        node = tree.source[arc]
        other = (message(messages, aside), partners[aside]) if step else (arriving[0], gene.missing)
        join(equilibrium, arriving, other, gene.history.residues[node], joined)
        if step < plan.steps:
            _pass_along(gene, matrix_on(messages, arc), node, near)
            arriving = near, partners[arc]
    place = plan.route[plan.steps]
    fill_transition_matrix(gene.process, messages.rate * plan.new_lengths[SECOND], gene.matrix)
    _pass_along(gene, gene.matrix, tree.source[place], near)
    profiles_at_source(messages, reverse(place), joined)
    fill_transition_matrix(gene.process, messages.rate * plan.new_lengths[FIRST], gene.matrix)
    _pass_along(gene, gene.matrix, target(tree, place), gene.runs[_FAR])


@routine
def _read_new_rows(gene: Gene, plan: Regraft) -> None:
    lattice, path, nodes = (
        gene.other_lattice,
        gene.other_lattice.branch_paths[0],
        plan.new.hmm.child,
    )
    lattice.rows = read_path(gene.history, reverse(plan.route[plan.steps]), path)
    lattice.lanes = gene.lattice.lanes
    for step in range(lattice.rows):
        first = nodes[FIRST] if path[step] != INSERT else 0
        lattice.kinds[step + 1] = first + (nodes[SECOND] if path[step] != DELETE else 0)


@routine
def _link_rows(gene: Gene, plan: Regraft) -> None:
    """For each row of the new place, the homologous row of the old place, or 0."""
    links, row_of, second = gene.indices[_LINKS], gene.indices[_CARRIED], plan.old.hmm.child[SECOND]
    number_residues(gene.lattice, second, links)
    for row in range(gene.lattice.rows + 1):
        row_of[links[row]] = row
    row_of[0] = 0
    number_residues(gene.other_lattice, second, links)
    for row in range(gene.other_lattice.rows + 1):
        residue = links[row]
        for step in range(plan.steps - 1, 0, -1):
            residue = gene.history.partners[plan.route[step], residue]
        links[row] = row_of[residue]


@routine
def survey(gene: Gene, plan: Regraft) -> None:
    """Set up both lattices with their rows' profiles, and carry the matches to the new place."""
    old, new, arcs = gene.lattice, gene.other_lattice, plan.old.arcs
    read_history(old, plan.old, gene.history)
    sides = (
        message(gene.messages, reverse(arcs[FIRST])),
        message(gene.messages, reverse(arcs[SECOND])),
    )
    weigh_rows(gene, old, plan.old, sides, gene.runs[OLD_ROWS])
    _read_new_rows(gene, plan)
    _messages_at_new_place(gene, plan)
    weigh_rows(gene, new, plan.new, (gene.runs[_FAR], gene.runs[_NEAR]), gene.runs[NEW_ROWS])
    _link_rows(gene, plan)
    for row in range(1, new.rows + 1):
        new.matches[row] = old.matches[gene.indices[_LINKS, row]]


@routine
def carry_matches_back(gene: Gene) -> None:
    """Give the old place the matches that the reverse move would start from."""
    old, new, links = gene.lattice, gene.other_lattice, gene.indices[_LINKS]
    for row in range(old.rows + 1):
        old.matches[row] = 0
    for row in range(1, new.rows + 1):
        if links[row]:
            old.matches[links[row]] = new.matches[row]


@routine
def log_interrupted_path(gene: Gene, plan: Regraft, path: Path, time: float) -> float:
    """log Q of the branch that would join a star's first and second neighbours without it."""
    pairwise, nodes = gene.lattice.branch_paths[0], plan.old.hmm.child
    steps = project(plan.old.hmm, path, nodes[FIRST], nodes[SECOND], pairwise)
    count_transitions(pairwise, steps, plan.counts)
    return log_path_probability(gene.indels, time, plan.counts)
