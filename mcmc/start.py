"""Where a chain starts: a distance tree and an alignment, different for each chain."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..models.aligners.consistency import align_consistently, chosen_pairs
from ..models.aligners.distances import aligned_distances, neighbour_joining, word_distances
from ..models.aligners.progressive import Steps, align_progressively
from ..models.compiled.random import Random
from ..models.indel.columns import simplest_history
from ..models.posterior.gene import GeneState
from ..models.posterior.posterior import BRANCH_LENGTH, Posterior
from ..models.priors import Prior
from ..models.trees.tree import Tree
from .history_state import HistoryState
from .leaf_state import LeafState
from .state import State
from .tree_hmm_state import TreeHMMState

_DISTANCE_NOISE = 0.1


def blank_tree(taxa: int) -> Tree:
    return neighbour_joining(np.ones((taxa, taxa)))


def blank_state(posterior: Posterior) -> State:
    """A state of the right size, to restore into."""
    tree = blank_tree(len(posterior.problem.taxa))
    if posterior.problem.state == "history":
        return HistoryState(posterior, tree)
    return _leaf_state(posterior, tree)


def starting_state(posterior: Posterior, random: Random) -> State:
    history = starting_history(posterior, random)
    if posterior.problem.state == "history":
        return history
    state = _leaf_state(posterior, history.tree)
    state.take_over(history)
    return state


def _leaf_state(posterior: Posterior, tree: Tree) -> LeafState:
    if posterior.problem.state == "collapsed":
        from .collapsed_state import CollapsedState

        return CollapsedState(posterior, tree)
    return TreeHMMState(posterior, tree)


def starting_history(posterior: Posterior, random: Random) -> HistoryState:
    """Align the sequences, and join neighbours by that alignment's distances.

    A tree or an alignment that the problem gives takes the place of ours.
    """
    rough = [word_distances(gene.sequences, len(gene.alphabet.states)) for gene in posterior.genes]
    state = HistoryState(posterior, _noisy_tree(posterior, rough, random))
    known = [_rows_without_tree(*gene, random) for gene in zip(state.genes, rough, strict=True)]

    def aligned() -> Iterator[tuple[GeneState, NDArray[np.bool_]]]:
        for gene, rows in zip(state.genes, known, strict=True):
            yield (
                gene,
                align_progressively(gene, Steps(state.pair, random)) if rows is None else rows,
            )

    if given := posterior.problem.tree:
        tree = Tree.from_parents(given.parents, given.lengths)
    else:
        distances = [aligned_distances(gene.model, rows) for gene, rows in aligned()]
        tree = _noisy_tree(posterior, distances, random)
    state.tree.assign(tree.arrays())
    for gene, rows in aligned():
        gene.set_rows(simplest_history(state.tree, rows))
    if state.clock:
        state.clock.fit(given)
        state.set_heights(state.clock.heights)
    elif "lengths" not in posterior.problem.fixed:
        state.set_lengths(_allowed_lengths(tree.lengths, posterior.branch_prior))
    state.commit()
    return state


def _rows_without_tree(
    gene: GeneState, distances: NDArray[np.float64], random: Random
) -> NDArray[np.bool_] | None:
    if gene.model.rows is not None:
        return gene.model.rows
    lengths = np.array(list(map(len, gene.model.sequences)))
    seen = np.flatnonzero(lengths).tolist()
    chosen = chosen_pairs(lengths[seen], distances[np.ix_(seen, seen)])
    pairs = [(seen[first], seen[second]) for first, second in chosen]
    return align_consistently(gene, pairs, random) if pairs else None


def _noisy_tree(posterior: Posterior, distances: list[NDArray[np.float64]], random: Random) -> Tree:
    """A pair's distance is its mean over the genes that both have, or else that of all pairs."""
    has = np.array([[len(own) > 0 for own in gene.sequences] for gene in posterior.genes])
    known = has[:, :, None] & has[:, None, :]
    sums, counts = (np.array(distances) * known).sum(axis=0), known.sum(axis=0)
    mean = np.where(counts > 0, sums / counts.clip(1), sums.sum() / counts.sum())
    noise = np.triu(random.generator.normal(0.0, _DISTANCE_NOISE, mean.shape), 1)
    return neighbour_joining(mean * np.exp(noise + noise.T))


def _allowed_lengths(lengths: NDArray[np.float64], prior: Prior) -> NDArray[np.float64]:
    low, high = prior.support
    return np.where((low < lengths) & (lengths < high), lengths, BRANCH_LENGTH.start(prior))
