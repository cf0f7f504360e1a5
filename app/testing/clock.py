"""This module gives clock trees to any state space that the harness knows."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np

from ..mcmc.state import State
from ..models.problem import Problem
from .cases import Case
from .collapsed import CollapsedSpace
from .exact_draws import Sample
from .reference.priors import draw_from
from .reference.trees import Phylogeny
from .reference.yule import grow
from .space import Space
from .statistics import Statistics, clades_of

_LONGEST = 30


class ClockSpace(Space):
    """This space has indel histories on a clock tree. For another space, inherit from both."""

    name = "history with a clock"

    def adapt(self, case: Case) -> Case | None:
        """Leave out long sequences, which are for bands, and codons: a clock touches neither."""
        if max(case.residues) > _LONGEST or case.alphabet == "codon":
            return None
        fewer = replace(case, draws=case.draws // 2, data_sets=case.data_sets // 2)
        if "branch_length" in case.changes:  # uneven lengths
            fewer = replace(fewer, changes={**case.changes, "birth_rate": "lognormal(1,2)"})
        return super().adapt(fewer)

    def draw_unweighted_tree(self, case: Case, generator: np.random.Generator) -> Phylogeny:
        return grow(case.leaves, draw_from(case.priors["birth_rate"], generator), generator)

    def problem(self, case: Case, data: tuple[tuple[str, ...], ...]) -> Problem:
        return replace(super().problem(case, data), clock=True)

    def load(self, state: State, sample: Sample, generator: np.random.Generator) -> None:
        super().load(state, sample, generator)
        tree, grown = state.tree, sample.tree
        assert state.clock and grown.root and grown.birth_rate
        # The branches have new numbers, but no two have the same length.
        branch, distance = grown.root
        (arc,) = (a for a in tree.preorder() if tree.lengths[a >> 1] == grown.lengths[branch])
        state.clock.fit_below(arc, distance)
        state.set_heights(state.clock.heights)
        state.set_birth_rate(grown.birth_rate)

    def statistics(self, state: State) -> Statistics:
        assert state.clock
        parents, lengths = state.clock.as_parents()
        found = clock_statistics(parents.tolist(), lengths.tolist())
        return (
            super().statistics(state) | found | {"log birth rate": math.log(state.clock.birth_rate)}
        )


class CollapsedClockSpace(ClockSpace, CollapsedSpace):
    name = "collapsed with a clock"


def clock_statistics(parents: list[int], lengths: list[float]) -> Statistics:
    """Return statistics of the heights and clades of a tree numbered as in a `StoredDraw`."""
    leaves = (len(parents) + 1) // 2
    heights = [0.0] * len(parents)
    clades = clades_of(parents, leaves)
    for node, parent in enumerate(parents[:-1]):
        heights[parent] = heights[node] + lengths[node]
    return {
        **{f"log height {rank}": math.log(h) for rank, h in enumerate(sorted(heights[leaves:]))},
        "leaves beside the root": sum(parent == len(parents) - 1 for parent in parents[:leaves]),
        "sum of clade sizes": sum(clade.bit_count() for clade in clades),
        **{
            f"clade of {one} and {other}": float(1 << one | 1 << other in clades)
            for one, other in combinations(range(leaves), 2)
        },
    }
