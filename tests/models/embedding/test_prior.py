"""The embedding's factor, against a multivariate normal density of each column."""

from dataclasses import replace

import numpy as np
import pytest

from coalign.mcmc.start import starting_state
from coalign.models.compiled.jit import kernel
from coalign.models.compiled.random import Random
from coalign.models.compiled.struct import Float32s
from coalign.models.embedding.columns import ColumnSums, Matchable, multiply_by_odds
from coalign.models.embedding.projection import sequence_weights
from coalign.models.embedding.vectors import pack, unpack
from coalign.models.errors import InputError
from coalign.models.posterior.posterior import Posterior
from coalign.models.problem import EmbeddingSpec, GeneSpec, Problem
from coalign.runs.sampler import build
from coalign.testing.reference.embedding import DIMENSIONS, log_odds, precisions

SEQUENCES = ("ACDEFGHIKLMN", "ACDFGHIKMN", "CDEFGWWIKLM", "ACEFGHKLMNP", "DEFGHIKL", "ACDEHIKLMN")
POWER = 0.3


def embedded(sequences=SEQUENCES):
    generator = np.random.default_rng(0)
    by_letter = {letter: generator.normal(size=DIMENSIONS) for letter in "ACDEFGHIKLMNPW"}
    plain = (np.reshape([by_letter[x] for x in own], (-1, DIMENSIONS)) for own in sequences)
    noisy = map(generator.normal, plain)
    weights = tuple(precisions(len(sequences)))
    spec = EmbeddingSpec("made up", DIMENSIONS, POWER, 1.0, weights, tuple(map(pack, noisy)))
    gene = GeneSpec("gene", "protein", sequences, "LG", "two-class", embedding=spec)
    return Problem(tuple("abcdef"[: len(sequences)]), (gene,))


def without(problem):
    return replace(problem, genes=(replace(problem.genes[0], embedding=None),))


@pytest.mark.parametrize("sequences", [SEQUENCES, SEQUENCES[:2], (*SEQUENCES[:4], "")])
def test_the_cached_factor_is_the_normal_density_after_every_move(sequences):
    problem = embedded(sequences)
    vectors = unpack(problem.genes[0].embedding, problem.genes[0].residues)
    chain = build.new_chain(problem, build.move_weights({}), 1, 0)
    state, plain = chain.state, starting_state(Posterior(without(problem)), Random(0))
    state.set_heat(0.0)
    plain.set_heat(0.0)
    factors = set()
    for move, _ in chain.moves * 12:
        move.run(state, chain.random)
        plain.restore(state.save())
        expected = POWER * log_odds(state.rows()[: len(sequences)], vectors)
        assert state.log_target() - plain.log_target() == pytest.approx(expected, abs=1e-3)
        factors.add(round(expected, 6))
    assert len(factors) > 2


def test_cooling_raises_the_factor_to_the_power_of_the_whole_posterior():
    state = starting_state(Posterior(embedded()), Random(0))
    before = state.log_target() - state.log_prior()
    state.cool(3.0)
    assert state.log_target() - state.log_prior() == pytest.approx(3.0 * before)


def test_the_start_has_the_odds_of_two_residues_alone():
    problem = embedded(SEQUENCES[:2])
    spec = replace(problem.genes[0].embedding, weights=(1.0, 1.0), precision=2.0)
    embedding = Posterior(replace(problem, genes=(replace(problem.genes[0], embedding=spec),)))
    odds = embedding.genes[0].embedding.pair_odds(0, 1)
    one, other = unpack(spec, problem.genes[0].residues)
    x, y, variance = one[4], other[7], 1.5
    joint = np.linalg.inv([[variance, 1.0], [1.0, variance]])
    log = -0.5 * np.einsum("id,ij,jd", [x, y], joint - np.eye(2) / variance, [x, y])
    log += 0.5 * DIMENSIONS * np.log(np.linalg.det(joint) * variance**2)
    assert odds[4, 7] == pytest.approx(np.exp(POWER * log), rel=1e-4)


@kernel
def _odds_of_a_row(rows: ColumnSums, positions: ColumnSums, out: Float32s, spare: Float32s) -> None:
    multiply_by_odds(Matchable(rows, positions, POWER), 1, 1, out, spare)


def test_a_lattice_has_the_odds_of_the_normal_density():
    one, other = (np.random.default_rng(n).normal(0, 3, (n, DIMENSIONS)) for n in (1, 40))
    rows, positions = map(ColumnSums.of_residues, (one, other), precisions(2))
    odds = np.ones(len(other), np.float32)
    _odds_of_a_row(rows, positions, odds, np.zeros(2 * len(other), np.float32))
    expected = [POWER * log_odds(np.ones((2, 1), bool), (one, x[None])) for x in other]
    assert np.log(odds) == pytest.approx(expected, abs=1e-4)


def test_copies_of_a_sequence_count_once_together():
    one, other = np.random.default_rng(0).normal(size=(2, 100, 64)).astype(np.float32)
    weights = sequence_weights([one, one, one[:40], other, other[:0]])
    assert weights == pytest.approx([1 / 3, 1 / 3, 1 / 3, 1, 1], abs=0.01)


def test_a_state_without_the_factor_refuses_an_embedding():
    with pytest.raises(InputError, match="collapsed state has no prior"):
        Posterior(replace(embedded(), state="collapsed"))
