"""This module fits the harness to the default state space. Others override what differs."""

from dataclasses import replace

import numpy as np

from ..mcmc.history_state import HistoryState
from ..mcmc.start import blank_state, starting_state
from ..mcmc.state import State
from ..models.compiled.random import Random
from ..models.posterior.posterior import Posterior
from ..models.problem import GeneSpec, Problem
from ..models.trees.tree import Tree
from .cases import Case
from .exact_draws import Sample
from .reference.codons import SPELLING
from .reference.priors import draw_from
from .reference.trees import Phylogeny, draw_topology, hang
from .statistics import Statistics, draw_statistics, history_statistics


class Space:
    """This space has indel histories on an unrooted tree."""

    name = "history"

    def adapt(self, case: Case) -> Case | None:
        """Return the case as this space can take it, or None to leave it out."""
        return case

    def holds(self, sample: Sample) -> bool:
        """Return whether a draw is within the limits of this space's posterior."""
        return True

    def draw_tree(self, case: Case, generator: np.random.Generator) -> Phylogeny:
        """Draw from a prior that treats all leaves alike. Cherries and constraints reject some."""
        while True:
            tree = self.draw_unweighted_tree(case, generator)
            if not tree.displays(case.constraint):
                continue
            shortfall = case.leaves // 2 - tree.cherries()
            if case.cherry_weight == 1 or generator.random() < case.cherry_weight**-shortfall:
                return tree

    def draw_unweighted_tree(self, case: Case, generator: np.random.Generator) -> Phylogeny:
        edges = draw_topology(case.leaves, generator)
        return hang(edges, draw_from(case.priors["branch_length"], generator, len(edges)))

    def problem(self, case: Case, data: tuple[tuple[str, ...], ...]) -> Problem:
        spelt = (tuple(own.translate(SPELLING) for own in sequences) for sequences in data)
        genes = tuple(
            GeneSpec(
                f"gene{index}",
                case.alphabet,
                sequences,
                case.model,
                indel,
                foreground=case.foreground,
            )
            for index, (sequences, indel) in enumerate(zip(spelt, case.indels, strict=True))
        )
        genes = (*genes[:-1], replace(genes[-1], partial=case.partial))
        taxa = tuple(f"t{leaf}" for leaf in range(case.leaves))
        return Problem(taxa, genes, case.priors, links=case.links, constraint=case.constraint)

    def blank_state(self, problem: Problem) -> State:
        """Make a state to load samples into."""
        return blank_state(Posterior(problem))

    def starting_state(self, problem: Problem, random: Random) -> State:
        """Make a state that a chain could start from."""
        return starting_state(Posterior(problem), random)

    def load(self, state: State, sample: Sample, generator: np.random.Generator) -> None:
        """Give the state the sample's tree and gaps. The harness sets the genes' parameters."""
        assert isinstance(state, HistoryState)
        tree, old_node = shuffled_tree(sample.tree, generator)
        state.set_history(tree, [gene.rows[old_node] for gene in sample.genes])

    def statistics(self, state: State) -> Statistics:
        leaves = state.tree.leaves
        found = draw_statistics(state.draw(), leaves)
        found["log prior of the gaps"] = state.log_alignment_prior()
        if isinstance(state, HistoryState):
            for gene in range(len(state.genes)):
                for name, value in history_statistics(state.rows(gene), leaves).items():
                    found[f"{name} in gene {gene}"] = value
        return found


def shuffled_tree(tree: Phylogeny, generator: np.random.Generator) -> tuple[Tree, list[int]]:
    """Return the engine's tree, and the node that each of its nodes was.

    Inner nodes, branches and directions are numbered at random, since a move need only be exact on
    average over these.
    """
    leaves, count = tree.leaves, len(tree.branches)
    old_node = [*range(leaves), *(leaves + generator.permutation(leaves - 2)).tolist()]
    branches, order = tree.relabelled(old_node).branches, generator.permutation(count).tolist()
    edges = [branches[i] for i in order]
    edges = [(a, b) if generator.random() < 0.5 else (b, a) for a, b in edges]
    return Tree(edges, tree.lengths[order].tolist()), old_node


def load_sample(space: Space, state: State, sample: Sample, generator: np.random.Generator) -> None:
    space.load(state, sample, generator)
    state.set_values(
        {
            state.posterior.qualified(index, name): value
            for index, gene in enumerate(sample.genes)
            for name, value in gene.values.items()
        }
    )
    state.commit()
    state.grow_buffers()
