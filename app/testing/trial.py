"""A trial takes statistics of one case's exact draws, before one move and after it."""

import math
import zlib
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..mcmc.move import Move, Proposal
from ..mcmc.state import State
from ..models.compiled.random import Random
from ..models.embedding.vectors import pack
from ..models.problem import EmbeddingSpec, Problem
from .cases import CASES, Case
from .exact_draws import Sample, draw_sample
from .reference.embedding import DIMENSIONS, precisions
from .reference.histories import homology
from .space import Space, load_sample

MoveFactory = Callable[[], Move[Any]]

# Likelihoods are computed in single precision: a smaller change is rounding, or may be.
_ROUNDING = 1e-4
# In place of a case's passes, for a `Proposal`: each costs as much as many compiled passes.
_PROPOSALS = 4


class Trial(NamedTuple):
    name: str
    changes: dict[str, NDArray[np.float64]]
    """This has each statistic's value after the move less its value before, draw by draw."""


@lru_cache(maxsize=16 * len(CASES))  # two entries a case in each space, and room for others
def exact_draws(space: Space, case: Case, effort: float, seed: int) -> list[list[Sample]]:
    """Return independent draws, grouped by their data. All moves share them."""
    generator = np.random.default_rng([seed, zlib.crc32(case.name.encode())])
    groups: dict[object, list[Sample]] = {}
    kept = 0
    while kept < max(1, effort * case.draws):
        sample = draw_sample(case, space.draw_tree, generator)
        given = _given(case, sample)
        has_room = given in groups or len(groups) < max(1, effort * case.data_sets)
        if has_room and space.holds(sample):
            groups.setdefault(given, []).append(sample)
            kept += 1
    return list(groups.values())


def _given(case: Case, sample: Sample) -> object:
    """Return all that the posterior is conditioned on."""
    fixed = sample.genes[: _fixed_count(case)]
    vectors = tuple(own.tobytes() for own in sample.genes[-1].vectors)
    return sample.data, vectors, *(homology(gene.rows[: case.leaves]) for gene in fixed)


def _fixed_count(case: Case) -> int:
    return len(case.indels) if case.fix_alignment else case.holds_first


def _problem(space: Space, case: Case, sample: Sample) -> Problem:
    problem = space.problem(case, sample.data)
    genes = list(problem.genes)
    for index, gene in enumerate(sample.genes[: _fixed_count(case)]):
        genes[index] = replace(genes[index], rows=gene.aligned())
    if vectors := tuple(map(pack, sample.genes[-1].vectors)):
        weights = tuple(precisions(case.leaves).tolist())
        embedding = EmbeddingSpec(
            "made up", DIMENSIONS, case.embedding_power, 1.0, weights, vectors
        )
        genes[-1] = replace(genes[-1], embedding=embedding)
    fixed = ("alignment",) * case.fix_alignment + ("gene0.alignment",) * case.holds_first
    return replace(problem, genes=tuple(genes), fixed=fixed)


@lru_cache(maxsize=256)
def _adapted(space: Space, case: Case) -> Case | None:
    """Adapt a case, and always return the same object, so that its draws are found again."""
    return space.adapt(case)


def run_trial(
    factory: MoveFactory, space: Space, original: Case, effort: float, seed: int
) -> Trial | None:
    """Try a move on a case, or return None if it has nothing to do there."""
    case = _adapted(space, original)
    if case is None:
        return None
    random = Random([seed, zlib.crc32(case.name.encode()), 1])
    if not _set_up(factory, space, case, exact_draws(space, case, 0.0, seed)[0][0], random):
        return None
    changes = []
    for group in exact_draws(space, case, effort, seed):
        if ready := _set_up(factory, space, case, group[0], random):
            changes += [_change(*ready, space, case, sample, random) for sample in group]
    names = changes[0] if changes else {}
    table = {name: np.array([change[name] for change in changes]) for name in names}
    rounded = {name: np.where(abs(x) < _ROUNDING, 0.0, x) for name, x in table.items()}
    return Trial(f"{space.name}: {case.name}", rounded)


def _set_up(
    factory: MoveFactory, space: Space, case: Case, sample: Sample, random: Random
) -> tuple[Move[Any], State] | None:
    """Make a move and a state for the sample's data. Tuning never sees the sample itself."""
    move, problem = factory(), _problem(space, case, sample)
    state = space.starting_state(problem, random) if case.tuning else space.blank_state(problem)
    state.set_heat(case.heat)
    if case.cherry_weight != 1:
        state.posterior.tree_prior.weigh_splits({2: math.log(case.cherry_weight)})
    if not case.tuning:
        load_sample(space, state, sample, random.generator)
    if not (move.applies(state) and move.prepare(state)):
        return None
    for _ in range(case.tuning):
        tally = move.run(state, random)
        state.grow_buffers()
        move.tune(state, tally)
    return move, state


def _change(
    move: Move[Any], state: State, space: Space, case: Case, sample: Sample, random: Random
) -> dict[str, float]:
    load_sample(space, state, sample, random.generator)
    before = space.statistics(state)
    passes = max(1, _PROPOSALS // move.repeats) if isinstance(move, Proposal) else case.passes
    for _ in range(passes):
        move.run(state, random)
        state.grow_buffers()
    after = space.statistics(state)
    return {name: after[name] - value for name, value in before.items()}
