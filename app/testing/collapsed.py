"""This module defines the collapsed state space.

An exact history without its ancestors is an exact draw of it.
"""

from dataclasses import replace

import numpy as np

from ..mcmc.leaf_state import LeafState
from ..mcmc.state import State
from ..models.collapsed.columns import as_columns
from ..models.collapsed.limits import blocks_beyond_limit
from ..models.collapsed.prefixes import MOST_TERMS
from ..models.problem import Problem
from .cases import Case
from .exact_draws import Sample
from .space import Space, shuffled_tree

# Under TKF91, these cases would add time and little else.
_REPEATS = {
    *(f"{kind} quartet" for kind in ("tkf92", "km03", "rs07", "blind", "two-class")),
    *(f"long {size}" for size in ("pair", "triple", "quintet")),
    "telling quintet",
    "blind two-class quartet",
    "fixed two-class pair",
    "protein quartet",
    "codon quartet",
}


class CollapsedSpace(Space):
    """`CollapsedSpace` holds the homology of the leaves on an unrooted tree, under TKF91."""

    name = "collapsed"

    def adapt(self, case: Case) -> Case | None:
        if case.name in _REPEATS or case.needs_ancestors:
            return None
        return replace(case, indels=("tkf91",) * len(case.indels))

    def holds(self, sample: Sample) -> bool:
        tables = (as_columns(gene.rows[: sample.tree.leaves]) for gene in sample.genes)
        return not any(any(blocks_beyond_limit(columns, MOST_TERMS)) for columns in tables)

    def problem(self, case: Case, data: tuple[tuple[str, ...], ...]) -> Problem:
        return replace(super().problem(case, data), state="collapsed")

    def load(self, state: State, sample: Sample, generator: np.random.Generator) -> None:
        assert isinstance(state, LeafState)
        state.set_tree(shuffled_tree(sample.tree, generator)[0])
        for index, gene in enumerate(sample.genes):
            state.set_rows(gene.rows[: sample.tree.leaves], index)
