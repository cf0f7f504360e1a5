"""This module has two ways to treat ancestral states in improving an alignment (Holmes 2003, table
1).
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..mcmc.history_state import HistoryState
from ..mcmc.state import Saved
from ..models.compiled.random import Random, draw_rows
from ..models.likelihood.float64 import MISSING, PlainProcess
from ..models.posterior.gene import set_path
from ..models.posterior.posterior import Posterior
from ..models.trees.tree import DEGREE, Tree

Change = Callable[[HistoryState], None]


class Wildcards:
    """`Wildcards` sums the ancestral states out, as the sampler does."""

    def __init__(self, state: HistoryState) -> None:
        self.state = self.workplace = state
        """`workplace` is the state to which changes are applied."""

    def apply(self, change: Change, greedy: bool = False) -> None:
        change(self.state)

    def spelling(self, node: int) -> str:
        gene = self.state.genes[0]
        return "*" * gene.model.alphabet.width * gene.history.residues[node]

    def save(self) -> Saved:
        return self.state.save()

    def restore(self, saved: Saved) -> None:
        self.state.restore(saved)


class Letters(Wildcards):
    """`Letters` gives each ancestor explicit letters.

    Given those of its three neighbours, a node is the centre of a tree of three sequences. So a
    change is made to that tree, and the centre's letters then drawn.

    The model must have one rate category.
    """

    def __init__(self, state: HistoryState, random: Random) -> None:
        self.state, self._random, gene = state, random, state.genes[0]
        posterior = Posterior(state.posterior.problem)  # the whole family's counted frequencies
        posterior.genes[0].sequences = gene.model.sequences[:DEGREE]
        self.workplace = HistoryState(posterior, _star())
        self._process = PlainProcess(gene.model.substitution, gene.model.alphabet, state.values)
        unknown = gene.model.alphabet.unknown
        inner = gene.history.residues[state.tree.leaves :]
        self._sequences = [*gene.model.sequences, *(np.full(n, unknown, np.uint8) for n in inner)]
        self.workplace.set_values(state.values)
        self.apply(lambda _: None)

    def apply(self, change: Change, greedy: bool = False) -> None:
        """Apply a change to each inner node, from the leaves inwards.

        If greedy, its letters are the likeliest.
        """
        tree = self.state.tree
        for node in tree.source[tree.preorder()[::-1] ^ 1].tolist():
            if node >= tree.leaves:
                self._enter(node)
                change(self.workplace)
                self._leave(node)
                weights = self._weights(node)
                drawn = (
                    weights.argmax(axis=1) if greedy else draw_rows(weights, self._random.generator)
                )
                self._sequences[node] = drawn.astype(np.uint8)

    def _enter(self, node: int) -> None:
        tree, history, star = self.state.tree, self.state.genes[0].history, self.workplace.genes[0]
        arcs = tree.arcs[node]
        self.workplace.tree.lengths[:] = tree.lengths[arcs >> 1]
        star.model.sequences = [self._sequences[other] for other in tree.source[arcs ^ 1]]
        star.allocate(history.capacity)
        for branch, path in enumerate(map(history.path, arcs.tolist())):
            set_path(star, 2 * branch, path, len(path))

    def _leave(self, node: int) -> None:
        gene, history = self.state.genes[0], self.workplace.genes[0].history
        if history.capacity > (old := gene.history).capacity:
            gene.allocate(history.capacity)
            gene.set_paths(old.paths, old.steps)
        for branch, arc in enumerate(self.state.tree.arcs[node].tolist()):
            path = history.path(2 * branch)
            set_path(gene, arc, path, len(path))

    def _weights(self, node: int) -> NDArray[np.float64]:
        """Return the weight of each [residue, state] of a node, given its neighbours."""
        tree, history, substitution = self.state.tree, self.state.genes[0].history, self._process
        weights = substitution.equilibrium
        for arc in tree.arcs[node]:
            codes = np.append(MISSING, self._sequences[tree.source[arc ^ 1]].astype(np.intp))
            partners = history.partners[arc ^ 1, 1 : history.residues[node] + 1]
            (transitions,) = substitution.transitions(tree.lengths[arc >> 1])
            weights = weights * (substitution.letters[codes[partners]] @ transitions.T)
        return weights

    def spelling(self, node: int) -> str:
        return "".join(self.state.genes[0].model.alphabet.letters[x] for x in self._sequences[node])

    def save(self) -> Saved:
        return super().save() | {f"letters/{n}": codes for n, codes in enumerate(self._sequences)}

    def restore(self, saved: Saved) -> None:
        super().restore(saved)
        self._sequences = [saved[f"letters/{node}"] for node in range(len(self._sequences))]


def _star() -> Tree:
    return Tree([(DEGREE, leaf) for leaf in range(DEGREE)], [1.0] * DEGREE)
