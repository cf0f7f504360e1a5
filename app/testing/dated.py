"""This module gives the harness time trees, under each tree prior, dating and clock.

The tips' bounds and a calibration's taxa are data, like the sequences. They are drawn with the
tree, and put into the state with it.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..mcmc.dated_state import DatedState
from ..mcmc.state import State
from ..models.dating.parameters import PARAMETER_NAMES
from ..models.problem import CalibrationSpec, Dating, Problem
from ..models.trees.rooted import hang as hang_from
from .cases import Case
from .exact_draws import Sample
from .reference import time_trees
from .reference.priors import draw_from
from .reference.time_trees import Ages, Clade
from .reference.trees import Phylogeny, hang
from .space import Space
from .statistics import Statistics

PRIORS = {
    "clock_rate": "lognormal(-0.7,0.5)",
    "clock_spread": "gamma(4,0.15)",
    "population_size": "lognormal(0,0.5)",
    "growth_rate": "gamma(3,0.3)",
    "birth_rate": "lognormal(0.3,0.4)",
    "turnover": "beta(3,3)",
    "sampling_rate": "lognormal(-0.5,0.4)",
}
_PARAMETERS = {
    "yule": ("birth_rate",),
    "birth-death": ("birth_rate", "turnover"),
    "coalescent": ("population_size",),
    "growth": ("population_size", "growth_rate"),
}
CALIBRATED = (0, 1)
_OFFSET, _MEAN, _SD = 0.2, 1.0, 0.5
_OLDEST_TIP, _WIDTH = 1.5, 1.0
_LONGEST = 50

Bounds = list[tuple[float, float]]
"""Each tip has its least and its greatest age."""


class Timing(NamedTuple):
    """This is all that a time tree adds to a `Phylogeny`."""

    ages: Ages
    log_rates: dict[Clade, float]
    values: dict[str, float]
    bounds: Bounds
    branches: tuple[tuple[int, int], ...]
    """These are the phylogeny's branches as drawn, before its leaves are relabelled."""


@dataclass(frozen=True)
class DatedSpace(Space):
    """This space has histories on a time tree. With tip dates, every second one is sampled."""

    tree_prior: str
    clock_model: str
    has_dates: bool
    is_calibrated: bool

    @property
    def name(self) -> str:  # type: ignore[override]
        sources = ["dates"] * self.has_dates + ["a calibration"] * self.is_calibrated
        return f"{self.tree_prior}, {self.clock_model}, with {' and '.join(sources)}"

    def adapt(self, case: Case) -> Case | None:
        if max(case.residues) > _LONGEST or case.alphabet == "codon":
            return None
        return replace(case, changes={**case.changes, **PRIORS})

    def draw_timing(self, bounds: Bounds, generator: np.random.Generator) -> Timing:
        """Draw from the prior. A calibration keeps a tree in proportion to its density.

        A birth-death process makes its own tips' ages, and the bounds are moved to hold them.
        """
        names = ["clock_rate", *_PARAMETERS[self.tree_prior]]
        names += ["clock_spread"] * (self.clock_model == "lognormal")
        names += ["sampling_rate"] * (self.has_dates and "birth_rate" in names)
        while True:
            values = {name: draw_from(PRIORS[name], generator) for name in names}
            tips = [generator.uniform(low, high) for low, high in bounds]
            if not (ages := self._draw_ages(tips, values, generator)):
                continue
            excess = ages[time_trees.common_ancestor(ages, frozenset(CALIBRATED))] - _OFFSET
            chance = (excess > 0) * math.exp(-0.5 * ((excess - _MEAN) / _SD) ** 2)
            if not self.is_calibrated or generator.random() < chance:
                break
        spread = values.get("clock_spread", 0.0)
        below_root = (clade for clade in ages if len(clade) < len(tips))
        log_rates = {clade: generator.normal(-(spread**2) / 2, spread) for clade in below_root}
        held = [
            (ages[frozenset([tip])] - (age - low), ages[frozenset([tip])] + (high - age))
            for tip, (age, (low, high)) in enumerate(zip(tips, bounds, strict=True))
        ]
        return Timing(ages, log_rates, values, held, ())

    def _draw_ages(
        self, tips: list[float], values: dict[str, float], generator: np.random.Generator
    ) -> Ages | None:
        if "population_size" in values:
            size, growth = values["population_size"], values.get("growth_rate", 0.0)
            return time_trees.coalesce(tips, size, growth, generator)
        birth = values["birth_rate"]
        death = birth * values.get("turnover", 0.0)
        if not self.has_dates:
            return time_trees.survivors(len(tips), birth, death, generator)
        rates = birth, death, values["sampling_rate"]
        return time_trees.sample_serially(len(tips), rates, generator)

    def draw_bounds(self, leaves: int, generator: np.random.Generator) -> Bounds:
        lows = generator.uniform(0, _OLDEST_TIP * self.has_dates, leaves).tolist()
        return [(low, low + _WIDTH * self.has_dates * (tip % 2)) for tip, low in enumerate(lows)]

    def draw_unweighted_tree(self, case: Case, generator: np.random.Generator) -> Phylogeny:
        timing = self.draw_timing(self.draw_bounds(case.leaves, generator), generator)
        ages, rate = timing.ages, timing.values["clock_rate"]
        clades = sorted(timing.log_rates, key=lambda clade: (len(clade), min(clade)))
        edges, lengths, top = [], [], {}
        for node, clade in enumerate(clades):
            parent = time_trees.parent_of(ages, clade)
            length = rate * math.exp(timing.log_rates[clade]) * (ages[parent] - ages[clade])
            if parent in clades:
                edges.append((clades.index(parent), node))
                lengths.append(length)
            else:
                top[node] = length
        tree = hang([*edges, (min(top), max(top))], [*lengths, sum(top.values())])
        branch = [set(ends) for ends in tree.branches].index(set(top))
        root = branch, top[tree.branches[branch][0]]
        return tree._replace(root=root, timing=timing._replace(branches=tree.branches))

    def dating(self, bounds: Bounds) -> Dating:
        """Return the dating whose tips' ages have these bounds."""
        text = f"{_OFFSET}+normal({_MEAN},{_SD})"
        latest, earliest = (tuple(-age for age in ages) for ages in zip(*bounds, strict=True))
        dating = Dating(self.clock_model, self.tree_prior, 0.0, earliest, latest)
        return replace(
            dating, calibrations=(CalibrationSpec(CALIBRATED, text),) * self.is_calibrated
        )

    def problem(self, case: Case, data: tuple[tuple[str, ...], ...]) -> Problem:
        dating = self.dating([(0.0, _WIDTH * self.has_dates)] * case.leaves)
        return replace(super().problem(case, data), clock=True, dating=dating)

    def load(self, state: State, sample: Sample, generator: np.random.Generator) -> None:
        super().load(state, sample, generator)
        assert isinstance(state, DatedState)
        timing, lengths, leaves = sample.tree.timing, state.tree.lengths.copy(), state.tree.leaves
        was = dict(zip(np.ravel(sample.tree.branches), np.ravel(timing.branches), strict=True))
        tips = [int(was[leaf]) for leaf in range(leaves)]
        state.times.youngest[:], state.times.oldest[:] = np.array(timing.bounds)[tips].T
        for calibration in state.times.calibrations:
            calibration.taxa[:] = [tips.index(tip) for tip in CALIBRATED]
        for name, value in timing.values.items():
            state.timed.values[PARAMETER_NAMES.index(name)] = value
        clades = _root_like(state, tips, timing.ages)
        state.timed.log_rates[:] = [timing.log_rates.get(clade, 0.0) for clade in clades]
        state.set_heights(np.array([timing.ages[clade] for clade in clades]))
        assert np.allclose(state.tree.lengths, lengths), "the engine measures other lengths"

    def statistics(self, state: State) -> Statistics:
        return super().statistics(state) | self.time_statistics(state)

    def time_statistics(self, state: State) -> Statistics:
        assert isinstance(state, DatedState)
        clock, leaves = state.clock, state.tree.leaves
        clades = _clades(state, list(range(leaves)))
        ages = dict(zip(clades, clock.heights.tolist(), strict=True))
        log_rates = dict(zip(clades, state.timed.log_rates.tolist(), strict=True))
        values = {PARAMETER_NAMES[index]: state.timed.values[index] for index in state.times.free}
        return time_statistics(ages, log_rates, values)


def _clades(state: DatedState, tips: list[int]) -> list[Clade]:
    """Return the tips below each node of the state's clock, given the leaves' labels."""
    clades = [frozenset([tip]) for tip in tips] + [frozenset()] * (len(tips) - 1)
    for node in state.clock.preorder()[::-1]:
        left, right = state.clock.children[node]
        clades[node] = clades[left] | clades[right]
    return clades


def _root_like(state: DatedState, tips: list[int], ages: Ages) -> list[Clade]:
    """Root the state's tree so that it has the reference's clades, and return those by node."""
    for arc in state.tree.preorder().tolist():
        hang_from(state.clock, arc, 0.0)
        if set(clades := _clades(state, tips)) == set(ages):
            return clades
    raise AssertionError("no root gives the reference's clades")


def time_statistics(
    ages: Ages, log_rates: dict[Clade, float], values: dict[str, float]
) -> Statistics:
    """Return statistics of a time tree, whose clades are those of `ages`."""
    leaves = (len(ages) + 1) // 2
    inner = sorted(age for clade, age in ages.items() if len(clade) > 1)
    parents = {clade: time_trees.parent_of(ages, clade) for clade in ages if len(clade) < leaves}
    spans = {clade: math.log(ages[parent] - ages[clade]) for clade, parent in parents.items()}
    return {
        **{f"log {name}": math.log(value) for name, value in values.items()},
        **{f"age {rank}": age for rank, age in enumerate(inner)},
        "sum of the tips' ages": sum(age for clade, age in ages.items() if len(clade) == 1),
        "age of the first pair": ages[time_trees.common_ancestor(ages, frozenset(CALIBRATED))],
        "sum of clade sizes": sum(map(len, ages)),
        "tips beside the root": sum(len(c) == 1 and len(p) == leaves for c, p in parents.items()),
        "sum of log durations": sum(spans.values()),
        "sum of log rates": sum(log_rates[clade] for clade in parents),
        "sum of squared log rates": sum(log_rates[clade] ** 2 for clade in parents),
        "log rates by log durations": sum(log_rates[clade] * spans[clade] for clade in parents),
    }


_SPACES = (
    DatedSpace("coalescent", "strict", has_dates=True, is_calibrated=False),
    DatedSpace("growth", "lognormal", has_dates=True, is_calibrated=True),
    DatedSpace("birth-death", "lognormal", has_dates=False, is_calibrated=True),
    DatedSpace("birth-death", "lognormal", has_dates=True, is_calibrated=False),
    DatedSpace("yule", "strict", has_dates=False, is_calibrated=True),
    DatedSpace("yule", "strict", has_dates=True, is_calibrated=False),
)
DATED_SPACES: dict[str, Space] = {space.name: space for space in _SPACES}
