"""Each indel model, through the probability that a state gives to its history."""

import math
from collections import Counter

import numpy as np
import pytest

from coalign.models.indel import INDEL_MODELS
from coalign.models.indel.base import DELETE, END, INSERT, MATCH, START, IndelProcess
from coalign.models.trees.tree import Tree
from coalign.testing.reference.enumeration import all_paths
from coalign.testing.reference.histories import draw_history, log_history, paths_of, rows_of
from coalign.testing.reference.indels import Indels, indels_of
from coalign.testing.reference.pairwise import forward_backward, match_odds
from coalign.testing.reference.trees import draw_topology, hang
from coalign.testing.space import shuffled_tree
from tests.models.states import globins, protein_letters, state_of

VALUES = {"indel_rate": 0.3, "indel_length": 1.8, "sequence_length": 4.0}
VALUES |= {"long_share": 0.3, "long_length": 5.0, "indel_spacing": 0.5}
VALUES |= {"overhang_share": 0.3, "overhang_length": 3.0}
TIMES = [1e-6, 0.2, 3.0, 40.0]
each_model = pytest.mark.parametrize("indel", INDEL_MODELS)


def pair_state(path, time, indel):
    tree = hang([(0, 1)], [time])
    rows = rows_of(tree, [path])
    return state_of(tree, rows, ["N" * n for n in rows.sum(axis=1)], "JC", indel, VALUES)


def transition_matrix(state):
    """The engine's pair HMM, where the last probability of a history left it."""
    state.log_alignment_prior()
    return state.genes[0].indels.hmm.copy()


@pytest.mark.parametrize("indel", ["tkf91", "tkf92", "km03", "rs07"])
@pytest.mark.parametrize("time", TIMES)
def test_transitions_are_the_papers(indel, time):
    expected = Indels(indel, VALUES).matrix(time)
    found = transition_matrix(pair_state("M", time, indel))
    np.testing.assert_allclose(found, [expected[state] for state in "MIDS"], rtol=1e-7, atol=1e-9)


@each_model
@pytest.mark.parametrize("time", TIMES)
def test_the_distribution_of_lengths_does_not_depend_on_time(indel, time):
    hmm = transition_matrix(pair_state("M", time, indel))
    states = np.array(["M", *np.repeat(["I", "D"], INDEL_MODELS[indel].gap_classes), "E"])
    insertions, residue = hmm * (states == "I"), hmm * np.isin(states, ["M", "D"])
    any_insertions = np.linalg.inv(np.eye(len(hmm)) - insertions)
    reached, phi = any_insertions[-1], indels_of(indel, VALUES).phi
    for length in range(30):
        assert reached @ hmm[:, -1] == pytest.approx(phi(length), rel=1e-8)
        reached = reached @ residue @ any_insertions


@each_model
def test_no_values_make_a_weight_negative(indel):
    model, generator = INDEL_MODELS[indel], np.random.default_rng(0)
    process = IndelProcess(model)
    for _ in range(2000):
        values = {p.name: p.low + 10 ** generator.uniform(-4, 3) for p in model.parameters}
        values |= {name: generator.random() for name in values if "share" in name}
        process.set_values(values)
        assert process.hmm_at(10 ** generator.uniform(-8, 2)).min() >= 0, values
        assert process.matrix.min() >= 0, values


@pytest.mark.parametrize("length", [1.0, 3.0, 10.0, 300.0])
@pytest.mark.parametrize("time", [0.1, 1.0, 10.0, 1000.0])
def test_km03_has_flat_lengths_however_saturated(length, time):
    process = IndelProcess(INDEL_MODELS["km03"])
    process.set_values({"indel_rate": 0.5, "indel_length": length})
    hmm = process.hmm_at(time)
    assert hmm[:, :END].sum(axis=1) == pytest.approx(1)
    ending_by_insertion = hmm[:, INSERT] * hmm[INSERT, END] / (1 - hmm[INSERT, INSERT])
    assert (hmm[:, END] + ending_by_insertion)[[MATCH, DELETE, START]] == pytest.approx(1)


@each_model
def test_a_path_has_one_probability_from_either_end(indel):
    """The engine stores a path along its branch's direction, so turning that turns the path."""
    state, tree = pair_state("MMMD", 0.8, indel), hang([(0, 1)], [0.8])
    for path in all_paths(4, 3):
        for branch in [(0, 1), (1, 0)]:
            state.set_history(Tree([branch], [0.8]), [rows_of(tree, [path])])
            expected = indels_of(indel, VALUES).log_path(path, 0.8)
            assert state.log_alignment_prior() == pytest.approx(expected, abs=1e-10)
            assert paths_of(tree, state.rows()) == [path]


@each_model
def test_histories_on_trees_whatever_the_numbering(indel):
    generator, indels, empty = np.random.default_rng(0), indels_of(indel, VALUES), 0
    for _ in range(25):
        tree, rows = hang(draw_topology(5, generator), generator.exponential(6.0, 7)), None
        while rows is None:
            rows = draw_history(tree, 1, range(1, 50), indels, generator)
        state = state_of(tree, rows, ["N" * n for n in rows[:5].sum(axis=1)], "JC", indel, VALUES)
        shuffled, old_node = shuffled_tree(tree, generator)
        state.set_history(shuffled, [rows[old_node]])
        assert state.log_alignment_prior() == pytest.approx(log_history(tree, rows, indels))
        assert paths_of(tree.relabelled(old_node), state.rows()) == paths_of(tree, rows)
        empty += not rows.any(axis=1).all()
    assert empty


@each_model
def test_the_reference_draws_paths_by_their_probability(indel):
    generator, indels, draws = np.random.default_rng(0), indels_of(indel, VALUES), 20_000
    seen = Counter(indels.draw_path(2, 2.0, generator) for _ in range(draws))
    for path in (path for child in range(4) for path in all_paths(2, child)):
        expected = draws * math.exp(indels.log_path(path, 2.0)) / indels.phi(2)
        assert abs(seen[path] - expected) < 4.5 * math.sqrt(expected) + 1, path


BETA, MYOGLOBIN = "HBB_HUMAN", "MYG_HUMAN"
GIVEN = {"indel_rate": 0.03744, "sequence_length": 0.03718 / (0.03744 - 0.03718)}


@pytest.mark.parametrize(
    ("other", "prefix", "indel", "values", "time", "expected"),
    [
        # The published value, for sequences that keep their first methionine.
        (BETA, "M", "tkf91", GIVEN, 0.91618, -735.859),
        # From a separate implementation, at its fits by maximum likelihood.
        (BETA, "", "tkf91", {"indel_rate": 0.04083}, 0.9170, -730.4280),
        (MYOGLOBIN, "", "tkf91", {"indel_rate": 0.04058}, 1.950, -822.2094),
        (BETA, "", "tkf92", {"indel_rate": 0.03557, "indel_length": 1 / 0.463}, 0.9188, -721.3177),
        (BETA, "", "km03", {"indel_rate": 0.01647, "indel_length": 1 / 0.448}, 0.8769, -726.7688),
    ],
)
def test_sums_over_all_alignments_of_two_globins(other, prefix, indel, values, time, expected):
    """The engine's pair HMM, summed by the reference's Forward algorithm."""
    pair = [prefix + globins()[name] for name in ("HBA_HUMAN", other)]
    values = {"sequence_length": np.mean([len(x) for x in pair])} | values
    model, tree = "JTT" if indel == "km03" else "Dayhoff", hang([(0, 1)], [time])
    rows = rows_of(tree, ["D" * len(pair[0]) + "I" * len(pair[1])])
    state = state_of(tree, rows, pair, model, indel, values, "protein")
    odds, log_unrelated = match_odds(protein_letters(model, {}), *pair, time)
    log_sum, matches = forward_backward(
        dict(zip("MIDS", transition_matrix(state), strict=True)), odds
    )
    assert state.log_likelihood() == pytest.approx(log_unrelated, abs=1e-3)
    assert log_unrelated + log_sum == pytest.approx(expected, abs=0.002)
    assert math.isclose(matches.sum(axis=1).max(), 1, abs_tol=1e-3)
