"""A chain's bookkeeping: caches, capacity, saving, and where it starts."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from coalign.mcmc.chain import Chain
from coalign.models.compiled.random import Random
from coalign.models.problem import GeneSpec, Problem
from coalign.models.trees.tree import Tree
from coalign.moves.library import MOVES
from coalign.runs.sampler.build import move_weights, new_chain, restored_chain
from coalign.testing import Case
from coalign.testing.chains import homology_of, phylogeny_of, splits_of, tuned_chain
from coalign.testing.exact_draws import draw_sample
from coalign.testing.reference.histories import log_history, rows_of
from coalign.testing.reference.indels import Indels, indels_of
from coalign.testing.reference.substitution import letters_of
from coalign.testing.reference.trees import hang
from coalign.testing.spaces import SPACES
from tests.models.states import globins, state_of

HISTORY = SPACES["history"]
PRIORS = {
    "branch_length": "gamma(1,0.3)",
    "indel_rate": "lognormal(-2,0.3)",
    "sequence_length": "gamma(20,1.2)",
}
CASE = Case("two genes", 7, ("tkf92", "two-class"), "HKY+G4", PRIORS, residues=range(15, 31))


@cache
def problem_in(space):
    case = space.adapt(replace(CASE, letters="ACGT"))
    return space.problem(case, draw_sample(case, space.draw_tree, np.random.default_rng(0)).data)


def assert_same(one, other):
    assert one.keys() == other.keys()
    for name in one:
        np.testing.assert_array_equal(one[name], other[name], err_msg=name)


@pytest.mark.parametrize("space", SPACES.values(), ids=SPACES)
def test_cached_posterior_equals_one_from_nothing_after_each_move(space):
    chain = tuned_chain(space, problem_in(space), seed=0, burn_in=0)
    state, accepted = chain.state, dict.fromkeys(chain.counts(), 0)
    for sweep in range(200):
        if sweep >= 20 and all(accepted.values()):
            break
        for move, _ in chain.moves:
            tally = move.run(state, chain.random)
            accepted[move.name] += tally[1]
            state.grow_buffers()
            move.tune(state, tally)
            fresh = space.blank_state(problem_in(space))
            fresh.restore(state.save())
            assert state.log_target() == pytest.approx(fresh.log_target(), abs=1e-9), move.name
    assert all(accepted.values()), accepted


def test_cached_posterior_equals_the_references_after_each_move():
    problem = problem_in(HISTORY)
    chain = tuned_chain(HISTORY, problem, seed=1, burn_in=0)
    state = chain.state
    for move, _ in chain.moves * 10:
        move.run(state, chain.random)
        state.grow_buffers()
        tree, likelihood, history = phylogeny_of(state), 0.0, 0.0
        for index, gene in enumerate(problem.genes):
            values = {name.removeprefix(f"{gene.name}."): x for name, x in state.values.items()}
            letters, rows = letters_of(gene.model, values), state.rows(index)
            own = tree._replace(lengths=tree.lengths * 2 * values["gene_rates"][index])
            likelihood += letters.log_likelihood(own, rows, gene.sequences)
            history += log_history(own, rows, indels_of(gene.indel, values))
        assert state.log_likelihood() == pytest.approx(likelihood, abs=2e-3), move.name
        assert state.log_alignment_prior() == pytest.approx(history, abs=1e-8), move.name


@pytest.mark.parametrize("space", SPACES.values(), ids=SPACES)
@pytest.mark.parametrize("stop", [0, 25, 50], ids=["at the start", "in burn-in", "after it"])
def test_a_restored_chain_continues_bit_for_bit(space, stop):
    problem, weights = problem_in(space), dict.fromkeys(MOVES, 0.7)
    chain = new_chain(problem, weights, seed=3, index=0)
    for sweep in range(stop):
        chain.sweep(tune=sweep < 45)
    twin = restored_chain(problem, weights, chain.save())
    for sweep in range(stop, stop + 20):
        chain.sweep(tune=sweep < 45)
        twin.sweep(tune=sweep < 45)
        assert chain.draw().scalars == twin.draw().scalars
    assert_same(chain.save(), twin.save())


def test_undo_takes_back_every_kind_of_change():
    state, other = (tuned_chain(HISTORY, problem_in(HISTORY), s, burn_in=5).state for s in (0, 1))
    saved, target = state.save(), state.log_target()
    state.set_lengths(2 * state.tree.lengths)
    state.set_history(other.tree, [other.rows(0), other.rows(1)])
    state.set_values(other.values)
    assert state.log_target() == pytest.approx(other.log_target(), abs=1e-3)
    state.set_values({"gene0.indel_length": 0.5})
    assert state.log_target() == -np.inf
    state.undo()
    assert_same(state.save(), saved)
    assert state.log_target() == target


def test_chains_start_apart_and_a_seed_repeats():
    names, sequences = zip(*globins().items(), strict=True)
    problem = Problem(names, (GeneSpec("globin", "protein", sequences, "LG", "rs07"),))
    starts = [
        new_chain(problem, move_weights({}), seed, index).draw()
        for seed, index in [(0, 0), (0, 1), (1, 0), (0, 0)]
    ]
    for describe in (homology_of, lambda draw: frozenset(splits_of(draw).items())):
        assert len({describe(start) for start in starts[:3]}) == 3
        assert describe(starts[0]) == describe(starts[3])


def test_a_long_ancestor_can_be_set_and_read_back():
    tree = hang([(0, 3), (3, 1), (3, 2)], [0.5] * 3)
    rows = rows_of(tree, ["M" + "I" * 999, "M" + "D" * 999, "D" * 999 + "M"])
    values = {"indel_rate": 0.1, "indel_length": 3.0}
    state = state_of(tree, rows, "ACG", values=values)
    assert state.log_alignment_prior() == pytest.approx(
        log_history(tree, rows, Indels("rs07", values))
    )
    state.set_history(Tree(tree.branches[::-1], tree.lengths), [state.rows()])
    np.testing.assert_array_equal(state.rows(), rows)


def test_capacity_grows_until_ancestors_have_their_full_length():
    """On very long branches the ancestor forgets the leaves, and has TKF91's geometric lengths."""
    tree, mean = hang([(0, 3), (3, 1), (3, 2)], [2e4] * 3), 100.0
    values = {"indel_rate": 1.0, "sequence_length": mean}
    state = state_of(tree, rows_of(tree, ["ID"] * 3), "ACG", "JC", "tkf91", values)
    first_capacity = state.genes[0].history.capacity
    chain, lengths = Chain(state, [(MOVES["node"](), 1.0)], Random(0)), []
    for _ in range(2000):
        chain.sweep(tune=False)
        lengths.append(state.rows()[3].sum())
    assert max(lengths) > 4 * first_capacity
    assert np.mean(lengths) == pytest.approx(mean, abs=6 * mean / np.sqrt(len(lengths)))
