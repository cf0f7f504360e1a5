"""This module gets a likelihood, columns' probabilities and alignments from a tree's table."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..likelihood.float64 import across
from ..maximum_likelihood import TIME, Objective
from ..parameters import Number, Parameter
from ..posterior.fixed_model import FixedModel, Values
from ..posterior.gene_model import GeneModel
from ..trees.tree import Tree
from .region import OUTSIDE, Region
from .table import Step, Table
from .tree_transducer import compose_tree

Column = tuple[int, ...]
"""`Column` holds each sequence's residue, counted from 1, or 0 for a gap."""

_LEAST_FLOW = 1e-12
_PATTERNS_AT_ONCE = 5000
_MOST_ORDERED_CELLS = 200_000


def log_ratios(tree: Tree, model: FixedModel, codes: NDArray[np.integer]) -> NDArray[np.float64]:
    """Return the log likelihood ratio of homology for each column of `codes[sequence, column]`."""
    substitution, ratios = model.letters, []
    transitions = substitution.on_branches(tree)
    for start in range(0, codes.shape[1], _PATTERNS_AT_ONCE):
        some = substitution.letters[codes[:, start : start + _PATTERNS_AT_ONCE]]
        behind, beyond = across(tree, 0, some.__getitem__, transitions)
        ratios.append((behind * beyond * substitution.equilibrium[:, None]).sum(axis=(0, 2)))
    with np.errstate(divide="ignore"):
        return np.log(np.concatenate(ratios))


def log_likelihood(tree: Tree, model: FixedModel, region: Region) -> float:
    """Return the log-likelihood, summed over the alignments inside the region."""
    machine, (codes, of) = compose_tree(tree, model.indels), region.patterns
    if machine is None:
        return -math.inf
    table = Table(machine, region.before, log_ratios(tree, model, codes)[of], greedy=False)
    return table.log_sum + model.log_unrelated_likelihood(region.sequences)


def log_alignment(
    tree: Tree, model: FixedModel, sequences: list[NDArray[np.uint8]], columns: Sequence[Column]
) -> float | None:
    """Return an alignment's log-likelihood: the sum over all the paths that have its columns.

    They differ in the ancestors, and in the order of columns that share no sequence. If those
    orders are too many, return None.
    """
    holding = {(k, used): column for column in columns for k, used in enumerate(column) if used}
    cells, steps = [(0,) * len(sequences)], []
    seen = set(cells)
    for cell in cells:
        for column in filter(None, {holding.get((k, used + 1)) for k, used in enumerate(cell)}):
            if all(own in (0, used + 1) for own, used in zip(column, cell, strict=True)):
                following = tuple(map(max, cell, column))
                steps.append((*following, sum(1 << k for k, own in enumerate(column) if own)))
                cells += [following] * (following not in seen)
                seen.add(following)
        if len(cells) > _MOST_ORDERED_CELLS:
            return None
    region, taken = Region.joining([np.array(cells)], sequences), np.array(steps)
    allowed = np.zeros(region.before.shape, bool)
    allowed[region.places(taken[:, :-1]), taken[:, -1]] = True
    region.before[~allowed] = OUTSIDE
    return log_likelihood(tree, model, region)


def fit_tree(
    tree: Tree,
    gene: GeneModel,
    region: Region,
    start: Values,
    free: Sequence[Parameter],
    fixed_lengths: bool,
) -> Values:
    """Return the values at the maximum of the likelihood. The tree is given its lengths there."""
    lengths = {f"branch {b}": float(t) for b, t in enumerate(tree.lengths) if not fixed_lengths}

    def with_values(values: Values) -> float:
        if lengths:
            tree.lengths[:] = [values[name] for name in lengths]
        return log_likelihood(tree, FixedModel(gene, values), region)

    branches = [Number(name, "", length, high=TIME.high) for name, length in lengths.items()]
    values = Objective(with_values, [*branches, *free], {**start, **lengths}).peak(tolerance=1e-3)
    with_values(values)
    return {name: values[name] for name in start}


def columns_of(path: list[Step], region: Region) -> list[Column]:
    return [tuple((region.cells[cell] * region.members[mask]).tolist()) for cell, mask in path]


def column_probabilities(table: Table, region: Region) -> dict[Column, float]:
    """Return each column's probability: that exactly those residues form a column."""
    flows = table.column_probabilities()
    cells, masks = np.nonzero(flows > _LEAST_FLOW)
    steps = region.cells[cells] * region.members[masks]
    columns, inverse = np.unique(steps, axis=0, return_inverse=True)
    sums = np.bincount(inverse.ravel(), flows[cells, masks]).clip(0, 1)
    return dict(zip(map(tuple, columns.tolist()), sums.tolist(), strict=True))
