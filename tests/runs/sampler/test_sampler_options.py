"""Annealing, optimising, coupled chains and the debug setting are tested in this process."""

import numpy as np
import pytest

from coalign import Proposal
from coalign.mcmc import tempering
from coalign.mcmc.chain import Chain
from coalign.mcmc.checked.audit import AuditError
from coalign.mcmc.cooling.optimizer import LAST_POWER, SCORE
from coalign.models.compiled.random import Random
from coalign.models.problem import GeneSpec, Problem
from coalign.runs.sampler import build
from coalign.runs.sampler.options import SamplerOptions
from coalign.runs.settings import Sampling
from coalign.testing import Case
from coalign.testing.space import Space, load_sample
from coalign.testing.trial import exact_draws
from tests.runs.support import FAMILY

BURN_IN = 18
HOT = 0.1


def problem_of(state="history", clock=False):
    gene = GeneSpec("gene", "dna", tuple(FAMILY.values()), "K80", "tkf91")
    return Problem(tuple(FAMILY), (gene,), state=state, clock=clock)


def weights_of(problem):
    return build.move_weights({}, problem.state, problem.clock)


def new_chain(problem, debug=False, **choices):
    sampler_options = SamplerOptions.of(Sampling(burn_in=BURN_IN, **choices), {}, debug)
    return build.new_chain(problem, weights_of(problem), 1, 0, sampler_options), sampler_options


def advance(chain, start, stop):
    """Return the bytes of each draw, and of the chain at the end."""
    found = []
    for sweep in range(start, stop):
        chain.sweep(sweep < BURN_IN)
        draw = chain.draw()
        found.append((draw.scalars, draw.lengths.tobytes(), draw.alignments[0].tobytes()))
    return found, {key: array.tobytes() for key, array in chain.save().items()}


@pytest.mark.parametrize("choice", [{"temperatures": 3}, {"anneal": True}, {"optimize": True}])
@pytest.mark.parametrize("space", [("history", False), ("collapsed", True)])
def test_a_restored_chain_continues_bit_for_bit(space, choice):
    problem, stop = problem_of(*space), BURN_IN + 4
    draws, end = advance(new_chain(problem, **choice)[0], 0, stop)
    chain, sampler_options = new_chain(problem, **choice)
    for start, pause in ((0, 3), (3, 11), (11, BURN_IN + 1), (BURN_IN + 1, stop)):
        part, saved = advance(chain, start, pause)
        assert part == draws[start:pause]
        chain = build.restored_chain(problem, weights_of(problem), chain.save(), sampler_options)
    assert saved == end


def test_annealing_is_over_before_the_later_half_of_burn_in():
    chain, heats = new_chain(problem_of(), anneal=True)[0], []
    for _ in range(BURN_IN):
        chain.sweep(True)
        heats.append(chain.state.heat)
    assert heats == sorted(heats) and 0 < heats[0] < heats[1] < 1
    assert set(heats[BURN_IN // 3 :]) == {1.0}


def test_an_optimiser_cools_and_keeps_a_state_better_than_the_samples():
    samples = advance(new_chain(problem_of())[0], 0, 40)[0]
    optimizer = new_chain(problem_of(), optimize=True, anneal=True)[0]
    scores = [scalars[SCORE] for scalars, *_ in advance(optimizer, 0, 40)[0]]
    assert scores == sorted(scores)
    assert optimizer.chain.state.heat == optimizer.chain.state.indel_power == LAST_POWER
    best = optimizer.draw().scalars["log_likelihood"]
    assert best > np.mean([scalars["log_likelihood"] for scalars, *_ in samples]) + 2


def test_the_ladder_and_each_rung_are_tuned_in_burn_in_only():
    chain = new_chain(problem_of(), temperatures=3)[0]
    first = chain.ladder.heats()
    tuned = advance(chain, 0, BURN_IN)[1]
    later = advance(chain, BURN_IN, BURN_IN + 10)[1]
    heats = [rung.state.heat for rung in chain.chains]
    assert 1 == heats[0] > heats[1] > heats[2] > 0 and heats != first.tolist()
    steps = [f"rungs/{rung}/moves/length/step" for rung in range(3)]
    assert all(later[key] == tuned[key] for key in ("ladder/gaps", *steps))
    assert len({tuned[key] for key in steps}) == 3
    assert chain.counts()["swap"][0] == BURN_IN + 10


@pytest.fixture(scope="module")
def coupled_draws(effort, seed):
    """Return pairs of independent exact draws, one cold and one hot, by their common data."""
    options = {"letters": "ACGT", "residues": range(2, 3), "draws": 1200, "data_sets": 256}
    changes = {"branch_length": "gamma(1,0.3)", "indel_rate": "lognormal(-2,0.5)"}
    cold, hot = (
        Case(f"heat {heat}", 2, ("tkf91",), "JC", changes, heat, **options) for heat in (1.0, HOT)
    )
    hotter = {group[0].data: group for group in exact_draws(Space(), hot, effort, seed)}
    return [
        (
            Space().problem(cold, group[0].data),
            list(zip(group, hotter[group[0].data], strict=False)),
        )
        for group in exact_draws(Space(), cold, effort, seed)
        if group[0].data in hotter
    ]


def swap_drift(coupled_draws):
    """Return the change in the cold log-likelihood in standard errors, and the swap rate."""
    space, random, changes = Space(), Random(0), []
    for problem, pairs in coupled_draws:
        states = [space.blank_state(problem) for _ in range(2)]
        coupled = tempering.TemperedChain([Chain(state, [], random) for state in states])
        states[1].set_heat(HOT)
        for pair in pairs:
            for state, sample in zip(states, pair, strict=True):
                load_sample(space, state, sample, random.generator)
            before = [state.log_likelihood() for state in states]
            coupled.sweep(tune=False)
            after = [state.log_likelihood() for state in states]
            assert after in (before, before[::-1])
            changes.append(after[0] - before[0])
    return np.sum(changes) / np.linalg.norm(changes), np.mean(np.array(changes) != 0)


def test_a_swap_keeps_exact_draws_exact(coupled_draws):
    drift, swapped = swap_drift(coupled_draws)
    assert abs(drift) < 4 and swapped > 0.3


def test_a_swap_without_its_ratio_is_caught(coupled_draws, monkeypatch):
    monkeypatch.setattr(tempering, "accept", lambda random, log_ratio: True)
    assert swap_drift(coupled_draws)[0] < -5.5


@pytest.mark.parametrize("space", [("history", False), ("history", True), ("collapsed", False)])
def test_debugging_finds_nothing_and_changes_no_draw(space):
    plain, audited = (new_chain(problem_of(*space), debug)[0] for debug in (False, True))
    assert advance(audited, 0, 10) == advance(plain, 0, 10)


class Careless(Proposal):
    """This move changes the lengths without telling the caches."""

    alters = ("lengths",)

    def propose(self, state, generator):
        state.tree.lengths[:] *= 1.01
        return 0.0


def test_debugging_names_a_move_that_corrupts_a_cache():
    problem = problem_of()
    weights = weights_of(problem) | {"careless": 1.0}
    sampler_options = SamplerOptions(plugins={"careless": Careless}, debug=True)
    with pytest.raises(AuditError, match="after the move 'careless', the cached log-likelihood"):
        build.new_chain(problem, weights, 1, 0, sampler_options).sweep(True)
