"""Clock trees in whole chains: the start, what is held, undoing and resuming."""

from dataclasses import replace

import numpy as np
import pytest

from coalign.models.errors import InputError
from coalign.models.problem import GeneSpec, Problem, TreeSpec
from coalign.models.trees.clock import Clock
from coalign.runs.sampler.build import complete, move_weights, new_chain, restored_chain

SEQUENCES = ("ACGTAC", "ACTAC", "AGGTC", "CGTTAC", "ACGAC")
# ((a,b),(c,(d,e))), and the same without its root.
ULTRAMETRIC = TreeSpec((5, 5, 7, 6, 6, 8, 7, 8, -1), (0.1, 0.1, 0.5, 0.2, 0.2, 0.6, 0.3, 0.2, 0.0))
UNROOTED = TreeSpec((5, 5, 7, 6, 6, 7, 7, -1), (0.1, 0.1, 0.5, 0.2, 0.2, 0.8, 0.3, 0.0))
HEIGHTS = {"ab": 0.1, "de": 0.2, "cde": 0.5, "abcde": 0.7}
UNEVEN = replace(ULTRAMETRIC, lengths=(2.0, 0.1, 0.01, 0.2, 0.9, 0.01, 0.01, 0.0, 0.0))

both_states = pytest.mark.parametrize("state", ["history", "collapsed"])


def problem(sequences=SEQUENCES, **changes):
    gene = GeneSpec("gene", "dna", sequences, "HKY", "tkf91")
    return Problem(tuple("abcde"[: len(sequences)]), (gene,), **{"clock": True, **changes})


def weights(given, **overrides):
    return move_weights(overrides, given.state, given.clock)


def chain_of(given, **overrides):
    return new_chain(given, weights(given, **overrides), seed=3, index=0)


def run(chain, sweeps):
    found = []
    for _ in range(sweeps):
        chain.sweep(tune=chain.sweeps < 20)
        found.append(chain.draw())
    return found


def clades(parents, lengths):
    """Each clade's height. Fails unless the tree is ultrametric and numbered as a draw must be."""
    leaves = (len(parents) + 1) // 2
    names, heights = [*"abcde"[:leaves], *[""] * (leaves - 1)], dict.fromkeys(range(leaves), 0.0)
    for node, parent in enumerate(parents[:-1]):
        assert parent > node and lengths[node] > 0
        height = heights[node] + lengths[node]
        assert heights.setdefault(parent, height) == pytest.approx(height)
        names[parent] += names[node]
    return {"".join(sorted(names[n])): heights[n] for n in range(leaves, len(parents))}


def splits(parents):
    below = [{name} for name in "abcde"] + [set() for _ in parents[5:]]
    for node, parent in enumerate(parents[:-1]):
        below[parent] |= below[node]
    return frozenset(frozenset(below[-1] - side if "a" in side else side) for side in below)


def assert_same(saved, other):
    assert saved.keys() == other.keys()
    for name, array in saved.items():
        np.testing.assert_array_equal(array, other[name], err_msg=name)


@pytest.mark.parametrize("given", [ULTRAMETRIC, UNROOTED])
def test_an_ultrametric_tree_is_taken_as_it_is(given):
    assert clades(*Clock.from_parents(given).as_parents()) == pytest.approx(HEIGHTS)


@both_states
def test_an_uneven_start_keeps_its_root_and_clades(state):
    draw = chain_of(problem(state=state, tree=UNEVEN)).draw()
    heights = clades(draw.parents, draw.lengths)
    assert heights.keys() == HEIGHTS.keys()
    assert heights["ab"] == pytest.approx(1.05)


@both_states
@pytest.mark.parametrize("sequences", [SEQUENCES[:2], SEQUENCES[:3], SEQUENCES, ("ACGT",) * 4])
def test_draws_are_ultrametric_and_match_the_unrooted_tree(state, sequences):
    chain = chain_of(problem(sequences, state=state))
    for _ in range(30):
        (draw,) = run(chain, 1)
        heights = clades(draw.parents, draw.lengths)
        assert draw.scalars["root_height"] == pytest.approx(max(heights.values()))
        assert draw.scalars["tree_length"] == pytest.approx(draw.lengths.sum())
        assert np.isfinite(draw.scalars["log_posterior"])
        np.testing.assert_allclose(chain.state.tree.lengths, chain.state.clock.lengths())
        if len(sequences) == 5:
            assert splits(draw.parents) == splits(chain.state.tree.as_parents()[0])


@both_states
@pytest.mark.parametrize("clock", [True, False])
def test_a_restored_chain_goes_on_bit_for_bit(state, clock):
    given = problem(state=state, clock=clock)
    chain = chain_of(given, mau=1.0)
    run(chain, 12)
    for _ in range(4):
        twin = restored_chain(given, weights(given, mau=1.0), chain.save())
        assert [d.scalars for d in run(twin, 5)] == [d.scalars for d in run(chain, 5)]
        assert_same(chain.save(), twin.save())


@both_states
def test_undo_takes_back_heights_and_birth_rate(state):
    own = chain_of(problem(state=state)).state
    saved, log_target = own.save(), own.log_target()
    own.set_heights(2 * own.clock.heights)
    own.set_birth_rate(0.1)
    assert own.log_target() != log_target
    own.undo()
    assert_same(own.save(), saved)
    assert own.log_target() == log_target


def test_a_node_above_its_parent_has_no_probability():
    state = chain_of(problem(tree=ULTRAMETRIC)).state
    heights = state.clock.heights.copy()
    heights[state.clock.root] = 0.45  # the two top branches still have a positive sum
    state.set_heights(heights)
    assert state.log_target() == -np.inf


@both_states
@pytest.mark.parametrize("given", [ULTRAMETRIC, UNROOTED])
def test_a_fixed_topology_holds_the_root_if_it_has_one(state, given):
    draws = run(chain_of(problem(state=state, tree=given, fixed=("topology",))), 60)
    assert {splits(draw.parents) for draw in draws} == {splits(given.parents)}
    rootings = {frozenset(clades(draw.parents, draw.lengths)) for draw in draws}
    assert (rootings == {frozenset(HEIGHTS)}) == given.is_rooted
    assert len({draw.scalars["root_height"] for draw in draws}) > 20


@both_states
def test_a_fixed_tree_keeps_its_heights_but_not_its_birth_rate(state):
    draws = run(chain_of(problem(state=state, tree=ULTRAMETRIC, fixed=("topology", "lengths"))), 10)
    for draw in draws:
        assert clades(draw.parents, draw.lengths) == pytest.approx(HEIGHTS)
    assert len({draw.scalars["birth_rate"] for draw in draws}) > 5


@both_states
def test_a_fixed_alignment_stays_while_the_tree_moves(state):
    free = problem(state=state, fixed=("alignment",))
    gene = replace(free.genes[0], rows=("ACGT-AC", "AC-T-AC", "AGGT--C", "-CGTTAC", "ACG--AC"))
    draws = run(chain_of(replace(free, genes=(gene,))), 60)
    assert len({draw.alignments[0].tobytes() for draw in draws}) == 1
    assert len({splits(draw.parents) for draw in draws}) > 3


def test_lengths_that_are_not_ultrametric_cannot_be_held():
    with pytest.raises(InputError, match="ultrametric"):
        complete(problem(tree=UNEVEN, fixed=("topology", "lengths")))


def test_the_birth_rate_takes_the_place_of_the_branch_prior():
    given = problem(priors={"branch_length": "fixed(0.1)", "birth_rate": "fixed(2)"})
    assert "branch_length" not in complete(given).priors
    assert "birth_rate" not in complete(replace(given, clock=False)).priors
    chain = chain_of(given)
    draws = run(chain, 10)
    assert chain.state.clock.birth_rate == 2 and "birth_rate" not in draws[0].scalars
    assert len({draw.scalars["root_height"] for draw in draws}) > 3


@both_states
def test_each_kind_of_tree_gets_its_own_moves(state):
    with_clock = chain_of(problem(state=state)).counts().keys()
    without = chain_of(problem(state=state, clock=False)).counts().keys()
    assert with_clock - without == {"mau", "height", "exchange", "root", "scale", "birth_rate"}
    assert {"nni", "spr", "length"} <= without - with_clock
