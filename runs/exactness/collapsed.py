"""The collapsed state space. An exact history without its ancestors is an exact draw of it."""

from dataclasses import replace

import numpy as np

from ...mcmc.collapsed_state import CollapsedState
from ...mcmc.state import State
from ...models.problem import Problem
from .cases import Case
from .joint import Sample
from .space import Space, shuffled_tree

_TINY = 2


class CollapsedSpace(Space):
    """The homology of the leaves on an unrooted tree, under TKF91."""

    name = "collapsed"

    def adapt(self, case: Case) -> Case | None:
        """Leave out the cases that are there for another indel model: by name, or for its runs."""
        is_long = max(case.residues) > _TINY
        if "tkf91" not in case.indels and (case.name.startswith(case.indels) or is_long):
            return None
        return replace(case, indels=("tkf91",) * len(case.indels))

    def problem(self, case: Case, data: tuple[tuple[str, ...], ...]) -> Problem:
        return replace(super().problem(case, data), state="collapsed")

    def load(self, state: State, sample: Sample, generator: np.random.Generator) -> None:
        assert isinstance(state, CollapsedState)
        state.set_tree(shuffled_tree(sample.tree, generator)[0])
        for index, gene in enumerate(sample.genes):
            state.set_rows(gene.rows[: sample.tree.leaves], index)
