"""The window move by itself, against lists of all the states that it should reach."""

from collections import Counter

import numpy as np
import pytest

from coalign.mcmc.start import starting_state
from coalign.models.compiled.random import Random
from coalign.models.posterior.posterior import Posterior
from coalign.models.problem import GeneSpec, Problem
from coalign.models.trees.tree import Tree
from coalign.moves.library import moves_on
from coalign.moves.windows import sampler
from coalign.runs.sampler.build import move_weights
from coalign.testing.chains import phylogeny_of
from coalign.testing.reference.enumeration import Enumeration, describe
from coalign.testing.reference.histories import paths_of
from coalign.testing.reference.indels import Indels
from coalign.testing.reference.substitution import letters_of
from tests.mcmc.averages import LIMIT, assert_small, z_of_frequencies
from tests.models.structures import QUARTET, all_structures, collapsed_state

VALUES = {"indel_rate": 1.0, "indel_length": 1.5, "sequence_length": 1.5, "branch_length": 0.5}
RAREST_HISTORY = 0.002
"""The move alone enters a rarer history seldom and stays long, so batches understate its error."""


@pytest.fixture(autouse=True)
def small_windows(monkeypatch):
    """So that most windows leave part of even these sequences alone."""
    monkeypatch.setattr(sampler, "MEAN_SIZE", 1.5)


def passes(state, count, seed):
    move, random = moves_on(state.posterior.problem.state)["window"](), Random(seed)
    assert move.applies(state) and move.prepare(state)
    for _ in range(count):
        yield move.run(state, random)


def z_of_events(seen, exact):
    common = [event for event, p in exact.items() if 50 < p * len(seen) < len(seen) - 50]
    assert len(common) > 5
    flags = [[event in happened for event in common] for happened in seen]
    return common, z_of_frequencies(flags, np.array([exact[event] for event in common]))


def compare_structures(count, seed, heat=1.0, **limit):
    sequences = ["AC", "GA", "C", "AT"]
    state = collapsed_state(sequences, Tree(QUARTET, [0.3, 0.5, 0.8, 0.2, 0.4]), 0.6, 2.0, **limit)
    state.set_heat(heat)
    weights = {}
    for columns in all_structures([len(sequence) for sequence in sequences]):
        state.set_columns(columns)
        weights[columns.tobytes()] = np.exp(state.log_target())
    state.set_columns(np.frombuffer(max(weights, key=weights.get), np.uint8).reshape(-1, 4).copy())
    seen = [{state.columns[0].tobytes()} for _ in passes(state, count, seed)]
    assert all(weights[structure] > 0 for (structure,) in seen)
    assert (min(weights.values()) == 0) == bool(limit)
    total = sum(weights.values())
    return z_of_events(seen, {structure: weight / total for structure, weight in weights.items()})


@pytest.mark.parametrize("options", [{}, {"heat": 2.5}, {"most_terms": 5}], ids=str)
@pytest.mark.long
def test_structures_are_visited_as_often_as_their_probabilities_say(options, effort, seed):
    assert_small(*compare_structures(round(15000 * effort), seed, **options))


def compare_histories(indel, count, seed):
    sequences, priors = ("AC", "G", "CA"), {name: f"fixed({x})" for name, x in VALUES.items()}
    problem = Problem(tuple("abc"), (GeneSpec("gene", "dna", sequences, "JC", indel),), priors)
    state = starting_state(Posterior(problem), Random(seed))
    listed, exact = Enumeration(sequences, VALUES["branch_length"], longest=2), Counter()
    posterior = listed.posterior(Indels(indel, VALUES), letters_of("JC", {}), 1.0)
    for history, probability in zip(listed.histories, posterior, strict=True):
        for event in (history, history.homology, history.ancestors):
            exact[event] += probability
    tree, seen = phylogeny_of(state), []
    for _ in passes(state, count, seed):
        rows = state.rows()
        history = describe(tree, paths_of(tree, rows), rows)
        if max(history.ancestors) <= listed.longest:
            seen.append({history, history.homology, history.ancestors})
    return z_of_events(seen, {event: p for event, p in exact.items() if p > RAREST_HISTORY})


@pytest.mark.parametrize("indel", ["tkf91", "rs07"])
def test_histories_are_visited_as_often_as_enumerated(indel, effort, seed):
    assert_small(*compare_histories(indel, round(10000 * effort), seed))


@pytest.mark.long
def test_both_comparisons_notice_a_dropped_hastings_ratio(monkeypatch, seed):
    monkeypatch.setattr(sampler.WindowSampler, "log_hastings", lambda self: 0.0)
    for _, z in (compare_structures(4000, seed), compare_histories("tkf91", 4000, seed)):
        assert abs(z).max() > LIMIT


def test_it_is_on_by_default_for_the_collapsed_state_alone():
    assert move_weights({}, "collapsed")["window"] > 0 == move_weights({})["window"]
