"""The tool `align` gives one best alignment, by the strategies of Holmes and Bruno (2001).

The tree and the parameters are fixed throughout.
"""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ..analysis.phylogeny.trees import named_newick
from ..mcmc.chain import Chain
from ..mcmc.cooling.annealing import FIRST_HEAT
from ..mcmc.cooling.optimizer import LAST_POWER, log_joint
from ..mcmc.history_state import HistoryState
from ..models.aligners.distances import aligned_distances, neighbour_joining, word_distances
from ..models.aligners.progressive import JoinOptions, align_progressively
from ..models.compiled.random import Random
from ..models.errors import InputError
from ..models.indel.columns import simplest_rows
from ..models.trees.tree import Tree
from ..moves.library import MOVES
from ..moves.refine import refine
from ..runs.formats.alignments import fasta, gapped_rows, node_names
from ..runs.formats.sequences import Family
from ..runs.formats.trees import read_tree
from ..runs.inputs.memory import check_memory
from ..runs.inputs.tree_units import in_substitutions
from ..runs.progress import Observer
from ..runs.sampler import build
from .ancestral_states import Letters, Wildcards
from .common import Models, ToolInput, set_up

_GIBBS_MOVES = ("node", "branch", "parent")
_SWEEPS_BETWEEN_REFINEMENTS = 10
_ROUNDS_WITH_LETTERS = 3


@dataclass(frozen=True)
class Strategy:
    tree: Path | None = None
    refine: bool = True
    search: str | None = None
    """`search` is one of sample, anneal and overrelax."""
    sweeps: int = 100
    ancestors: str = "wildcards"
    seed: int = 0


@dataclass(frozen=True)
class Alignment:
    inputs: ToolInput
    ancestors: Wildcards

    @property
    def log_joint(self) -> float:
        return log_joint(self.ancestors.state)

    def fasta(self) -> str:
        rows = self.ancestors.state.rows()[: len(self.inputs.taxa)]
        present = rows.T[rows.any(axis=0)]
        return fasta(self.inputs.taxa, gapped_rows(self.inputs.sequences, present))

    def history(self) -> str:
        """Return the alignment as FASTA, with the ancestors' rows too."""
        rows, taxa = self.ancestors.state.rows(), self.inputs.taxa
        spelt = [
            *self.inputs.sequences,
            *map(self.ancestors.spelling, range(len(taxa), len(rows))),
        ]
        return fasta(node_names(taxa, len(rows)), gapped_rows(spelt, rows.T))

    def newick(self) -> str:
        """Return the tree as Newick, with the ancestors' names."""
        parents, lengths = self.ancestors.state.tree.as_parents()
        names = node_names(self.inputs.taxa, len(self.ancestors.state.tree.arcs))
        return named_newick(parents, lengths, [*names, ""][: len(parents)]) + "\n"


def align(family: Family, models: Models, strategy: Strategy, observer: Observer) -> Alignment:
    has_letters = strategy.ancestors == "letters"
    if not has_letters:
        models = replace(models, model=models.model or build.default_model(family.alphabet.name))
    inputs = set_up(family, models, "rs07")
    if has_letters and inputs.gene.substitution.classes > 1:
        raise InputError("--ancestors letters needs a model with one rate, such as LG or HKY.")
    check_memory(inputs.posterior.problem)
    random = Random(strategy.seed)
    state = _progressive(inputs, strategy, random, observer)
    ancestors = (
        Letters(state, random) if has_letters and state.tree.leaves > 2 else Wildcards(state)
    )
    if strategy.refine:
        _refine(ancestors, random)
    if strategy.search:
        _search(ancestors, strategy, random)
    return Alignment(inputs, ancestors)


def _progressive(
    inputs: ToolInput, strategy: Strategy, random: Random, observer: Observer
) -> HistoryState:
    """Return a state with a progressive alignment.

    Without a given tree, a first alignment gives the distances for one.
    """
    model = inputs.gene
    rough = neighbour_joining(word_distances(model.sequences, len(model.alphabet.states)))
    state = HistoryState(inputs.posterior, rough)
    state.set_values(inputs.values)
    gene, state.pair.greedy = state.genes[0], True
    steps = JoinOptions(state.pair, random, gene.indels.hmm_at, strategy.ancestors == "letters")
    if strategy.tree:
        given, has_lengths = read_tree(strategy.tree, inputs.taxa, observer.note, fixed=True)
        if has_lengths:
            given = in_substitutions(
                given, inputs.posterior.problem.genes, observer, may_scale=True
            )
        tree = Tree.from_parents(given.parents, given.lengths)
    else:
        tree = neighbour_joining(aligned_distances(model, align_progressively(gene, steps)))
    state.tree.assign(_renumbered(tree).arrays())
    gene.set_rows(simplest_rows(state.tree, align_progressively(gene, steps)))
    state.pair.greedy = False
    state.commit()
    return state


def _renumbered(tree: Tree) -> Tree:
    """Return the tree with its inner nodes in the order in which `as_parents` lists them."""
    nodes, number = tree.source[tree.preorder() ^ 1], np.arange(len(tree.arcs))
    number[nodes[nodes >= tree.leaves]] = number[: tree.leaves - 1 : -1].copy()
    tree.source[:], tree.arcs[number] = number[tree.source], tree.arcs.copy()
    return tree


def _refine(ancestors: Wildcards, random: Random) -> None:
    for _ in range(_ROUNDS_WITH_LETTERS if isinstance(ancestors, Letters) else 1):
        ancestors.apply(partial(refine, random=random), greedy=True)


def _search(ancestors: Wildcards, strategy: Strategy, random: Random) -> None:
    """Search by MCMC. Every few sweeps a copy is refined, and the best of these is kept."""
    names = ("overrelax",) if strategy.search == "overrelax" else _GIBBS_MOVES
    chain = Chain(ancestors.workplace, [(MOVES[name](), 1.0) for name in names], random)
    best, best_score = ancestors.save(), log_joint(ancestors.state)
    for sweep in range(1, strategy.sweeps + 1):
        cooled = FIRST_HEAT * (LAST_POWER / FIRST_HEAT) ** (sweep / strategy.sweeps)
        ancestors.apply(partial(_sweep, chain, cooled if strategy.search == "anneal" else 1.0))
        if (strategy.sweeps - sweep) % _SWEEPS_BETWEEN_REFINEMENTS == 0:
            sampled = ancestors.save()
            if strategy.refine:
                _refine(ancestors, random)
            if (score := log_joint(ancestors.state)) > best_score:
                best, best_score = ancestors.save(), score
            ancestors.restore(sampled)
    ancestors.restore(best)


def _sweep(chain: Chain, power: float, state: HistoryState) -> None:
    """Sweep at this power. The indel prior is never flattened, as its sum would be infinite."""
    state.cool(max(power, 1.0))
    state.set_heat(power)
    chain.sweep(tune=False)
    state.cool(1.0)
