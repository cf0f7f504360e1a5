"""A chain starts from a distance tree and an alignment, which differ between chains."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..models.aligners.consistency import align_consistently, pairs_of
from ..models.aligners.constrained import conforming, root_within
from ..models.aligners.distances import aligned_distances, neighbour_joining, word_distances
from ..models.aligners.progressive import JoinOptions, align_progressively
from ..models.compiled.random import Random
from ..models.errors import InputError
from ..models.indel.columns import simplest_history
from ..models.posterior.gene import GeneState
from ..models.posterior.posterior import Posterior
from ..models.problem import Start
from ..models.trees.tree import Tree
from .dated_state import DatedState, history_state
from .history_state import HistoryState
from .inherited_start import inherit
from .leaf_state import LeafState
from .spaces import STATE_SPACES
from .state import State

_DISTANCE_NOISE, _DISPERSED_NOISE = 0.1, 0.25
"""These are the standard deviations of the noise in a log distance."""
_MOST_MISSES = 2
"""A progressive start takes a column for an insertion once this many outgroups lack it."""


def blank_tree(taxa: int) -> Tree:
    return neighbour_joining(np.ones((taxa, taxa)))


def blank_state(posterior: Posterior) -> State:
    """Make a state of the right size, to restore into."""
    tree = blank_tree(len(posterior.problem.taxa))
    return STATE_SPACES[posterior.problem.state].new_state(posterior, tree)


def starting_state(
    posterior: Posterior, random: Random, is_dispersed: bool = False, start: Start | None = None
) -> State:
    history = starting_history(posterior, random, is_dispersed, start)
    space = STATE_SPACES[posterior.problem.state]
    if space.has_ancestors:
        return history
    state = space.new_state(posterior, history.tree)
    assert isinstance(state, LeafState)
    state.take_over(history)
    return state


def starting_history(
    posterior: Posterior, random: Random, is_dispersed: bool = False, start: Start | None = None
) -> HistoryState:
    """Align the sequences, and join neighbours by that alignment's distances.

    A dispersed start perturbs both more. A tree or an alignment that the problem gives takes the
    place of ours, and so do those of a `start`.
    """
    noise = _DISPERSED_NOISE if is_dispersed else _DISTANCE_NOISE
    rough = [word_distances(gene.sequences, len(gene.alphabet.states)) for gene in posterior.genes]
    state = history_state(posterior, _noisy_tree(posterior, rough, noise, random))
    if start:
        tree, known = inherit(state, start, rough, random, is_dispersed)
    else:
        known = [
            _rows_without_tree(gene, distances, random, is_dispersed)
            for gene, distances in zip(state.genes, rough, strict=True)
        ]

    def aligned() -> Iterator[tuple[GeneState, NDArray[np.bool_]]]:
        steps = JoinOptions(state.pair, random, most_misses=_MOST_MISSES)
        for gene, rows in zip(state.genes, known, strict=True):
            yield gene, align_progressively(gene, steps) if rows is None else rows

    if given := posterior.problem.tree:
        tree = Tree.from_parents(given.parents, given.lengths)
    elif not start:
        distances = [aligned_distances(gene.model, rows) for gene, rows in aligned()]
        tree = _noisy_tree(posterior, distances, noise, random)
    constraint = posterior.tree_prior.constraint
    if "topology" not in posterior.fixed and (other := conforming(tree, constraint)) is not tree:
        tree, given = other, None
    if not posterior.tree_prior.allows(tree):
        raise InputError("the prior rules out the topology that the chain would start from.")
    state.tree.assign(tree.arrays())
    for gene, rows in aligned():
        gene.set_rows(simplest_history(state.tree, rows, gene.model.partial))
    if isinstance(state, DatedState):
        state.clock.fit(given, posterior.tree_prior.allows_rooted)
        state.set_heights(state.clock.heights)
    elif state.clock:
        state.clock.fit(given)
        root_within(state.clock, constraint)
        if not posterior.tree_prior.allows_rooted(state.clock):
            raise InputError("no root of the tree that --fix-tree holds agrees with --constraint.")
        state.set_heights(state.clock.heights)
    elif "lengths" not in posterior.problem.fixed:
        state.set_lengths(posterior.tree_prior.allowed_lengths(tree.lengths))
    state.commit()
    return state


def _rows_without_tree(
    gene: GeneState, distances: NDArray[np.float64], random: Random, is_dispersed: bool
) -> NDArray[np.bool_] | None:
    if gene.model.rows is not None:
        return gene.model.rows
    pairs = pairs_of(gene, distances)
    return align_consistently(gene, pairs, random, is_dispersed) if pairs else None


def _noisy_tree(
    posterior: Posterior, distances: list[NDArray[np.float64]], spread: float, random: Random
) -> Tree:
    """Join neighbours by perturbed distances.

    A pair's distance is its mean over the genes that both have, or else that of all pairs.
    """
    has = np.array([[len(own) > 0 for own in gene.sequences] for gene in posterior.genes])
    known = has[:, :, None] & has[:, None, :]
    sums, counts = (np.array(distances) * known).sum(axis=0), known.sum(axis=0)
    mean = np.where(counts > 0, sums / counts.clip(1), sums.sum() / counts.sum())
    noise = np.triu(random.generator.normal(0.0, spread, mean.shape), 1)
    return neighbour_joining(mean * np.exp(noise + noise.T))
