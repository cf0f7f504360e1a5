"""A chain may start from another run's draw, whose sequences differ from its own."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from ..models.aligners.placement import (
    GrowingTree,
    Rows,
    aligned_to_nearest,
    graft_by_likelihood,
    log_placements,
)
from ..models.aligners.progressive import JoinOptions
from ..models.compiled.random import Random
from ..models.posterior.gene import GeneState
from ..models.problem import Start
from ..models.trees.tree import Tree
from .history_state import HistoryState

_DISPERSED_HEAT = 0.2
"""A dispersed start draws each new sequence's place by the likelihood to this power."""


def inherit(
    state: HistoryState,
    start: Start,
    distances: Sequence[NDArray[np.float64]],
    random: Random,
    is_dispersed: bool,
) -> tuple[Tree, list[Rows | None]]:
    """Give the state the draw's values, and return its tree and alignments with all the taxa.

    A gene has no alignment if the draw holds none of its sequences.
    """
    _take_values(state, start.scalars)
    tree, placed = GrowingTree(start.tree, start.places), [p for p in start.places if p >= 0]
    known = [
        _kept_rows(gene, rows, start.places)
        for gene, rows in zip(state.genes, start.rows, strict=True)
    ]
    steps, heat = JoinOptions(state.pair, random), _DISPERSED_HEAT if is_dispersed else 1.0
    new = sorted(set(range(state.tree.leaves)) - set(placed))
    for taxon in random.generator.permutation(np.array(new, int)).tolist():
        logs = []
        for index, (gene, rows) in enumerate(zip(state.genes, known, strict=True)):
            if rows is None:
                continue
            if gene.model.rows is None:
                rows = aligned_to_nearest(gene, tree, rows, taxon, distances[index][taxon], steps)
            known[index] = rows
            logs.append(log_placements(gene, tree, rows, taxon, placed))
        graft_by_likelihood(tree, taxon, heat * np.sum(logs, axis=0), random.generator)
        placed.append(taxon)
    return tree.finished(), known


def _take_values(state: HistoryState, scalars: Mapping[str, float]) -> None:
    """Take each parameter that the other run had too, if our prior allows its value."""
    posterior = state.posterior
    for name in posterior.free:
        parameter = posterior.variables[name].parameter
        with suppress(KeyError):
            value = {name: parameter.value_in(scalars, name.removesuffix(parameter.name))}
            if np.isfinite(posterior.log_prior(value)):
                state.set_values(value)


def _kept_rows(gene: GeneState, old: Sequence[str], places: Sequence[int]) -> Rows | None:
    """Return the fixed alignment, or else the old one by the new numbers, with empty new rows."""
    if gene.model.rows is not None or not old:
        return gene.model.rows
    rows = np.zeros((gene.tree.leaves, len(old[0])), bool)
    for place, row in zip(places, old, strict=True):
        if place >= 0:
            rows[place] = [cell != "-" for cell in row]
    return rows[:, rows.any(axis=0)] if rows.any() else None
