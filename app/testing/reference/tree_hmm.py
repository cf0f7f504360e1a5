"""This module simulates the tree-HMM column by column, blank ones included, with no pruning."""

from collections.abc import Mapping

import numpy as np

from .histories import Rows
from .trees import Phylogeny

PARAMETERS = ("gap_opening", "opening_rate", "gap_closing", "closing_rate", "sequence_length")


def _goes_to_match(
    tree: Phylogeny, probability: float, rate: float, columns: int, generator: np.random.Generator
) -> Rows:
    """Return, by [node, column], a character that is drawn afresh at the given rate."""
    shape = len(tree.branches) + 1, columns
    character, waits = generator.random(shape) < probability, generator.exponential(1 / rate, shape)
    for (parent, child), time in zip(tree.branches, tree.lengths.tolist(), strict=True):
        character[child] = np.where(waits[child] < time, character[child], character[parent])
    return character


def draw_paths(
    tree: Phylogeny, values: Mapping[str, float], generator: np.random.Generator
) -> Rows:
    """Return whether each [leaf, column] is in the match state. Some columns may be blank."""
    columns = int(generator.geometric(1 / (1 + values["sequence_length"]))) - 1
    probabilities = 1 - values["gap_opening"], values["gap_closing"]
    from_match, from_delete = (
        _goes_to_match(tree, probability, values[rate], columns, generator)[: tree.leaves]
        for probability, rate in zip(probabilities, ("opening_rate", "closing_rate"), strict=True)
    )
    states = np.ones((tree.leaves, columns + 1), bool)
    for k in range(columns):
        states[:, k + 1] = np.where(states[:, k], from_match[:, k], from_delete[:, k])
    return states[:, 1:]


def draw_alignment(
    tree: Phylogeny, allowed: range, values: Mapping[str, float], generator: np.random.Generator
) -> Rows | None:
    """Return rows [node, column] with empty ancestors, or None if a leaf's length is not
    allowed.
    """
    paths = draw_paths(tree, values, generator)
    if not all(length in allowed for length in paths.sum(axis=1).tolist()):
        return None
    return np.pad(paths[:, paths.any(axis=0)], ((0, tree.leaves - 2), (0, 0)))
