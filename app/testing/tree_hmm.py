"""This module defines the tree-HMM's state space."""

from dataclasses import replace

from ..models.problem import Problem
from .cases import Case
from .collapsed import CollapsedSpace
from .exact_draws import Sample

# Its moves have no windows or bands, and it has no indel model, for these to tell apart.
_REPEATS = {
    *(f"{kind} quartet" for kind in ("two-class", "tkf91", "tkf92", "km03", "protein", "codon")),
    *(f"long {size}" for size in ("pair", "triple", "quartet", "quintet")),
    *(f"{kind} quintet" for kind in ("warm", "telling")),
    *(f"fixed {size}" for size in ("pair", "quartet", "two-class pair")),
    *("triple", "empty ancestors", "blind triple", "blind two-class quartet"),
}


class TreeHMMSpace(CollapsedSpace):
    """`TreeHMMSpace` is an ordered alignment of the leaves on an unrooted tree."""

    name = "tree-hmm"

    def adapt(self, case: Case) -> Case | None:
        if case.name in _REPEATS or case.needs_ancestors:
            return None
        return replace(case, indels=(self.name,) * len(case.indels), links=())

    def holds(self, sample: Sample) -> bool:
        return True

    def problem(self, case: Case, data: tuple[tuple[str, ...], ...]) -> Problem:
        return replace(super().problem(case, data), state=self.name)
