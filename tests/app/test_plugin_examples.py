"""The plug-ins that change the topology and the alignment are exact, and their controls are not."""

import runpy
from pathlib import Path

import pytest

import coalign
from coalign.mcmc.start import starting_state
from coalign.models.compiled.random import Random
from coalign.models.posterior.posterior import Posterior
from coalign.models.problem import GeneSpec, Problem
from coalign.runs.sampler.build import new_chain
from coalign.runs.sampler.options import SamplerOptions
from coalign.testing import CASES, check_move
from tests.runs.support import FAMILY

EXAMPLES = Path(__file__).parents[2] / "examples"
Swap = runpy.run_path(str(EXAMPLES / "swap_move.py"))["Swap"]
Slide = runpy.run_path(str(EXAMPLES / "slide_move.py"))["Slide"]
PROBLEM = Problem(tuple(FAMILY), (GeneSpec("gene", "dna", tuple(FAMILY.values()), "JC", "rs07"),))


class TiltedSwap(Swap):
    repeats = 4

    def propose(self, state, generator):
        before = self.neighbours(state)
        return super().propose(state, generator) + 3.0 * (self.neighbours(state) - before)

    def neighbours(self, state):
        nodes = state.branches()
        return int(len({nodes[(nodes == leaf).any(axis=1)].max() for leaf in (0, 1)}) == 1)


class InvertedSlide(Slide):
    def propose(self, state, generator):
        log = super().propose(state, generator)
        return log if log == -float("inf") else -4 * log


@pytest.mark.long
@pytest.mark.parametrize(
    ("move", "control", "name"),
    [(Swap, TiltedSwap, "rs07 quartet"), (Slide, InvertedSlide, "blind triple")],
)
def test_an_example_is_exact_and_its_control_is_not(move, control, name, effort, seed):
    cases = [case for case in CASES if case.name == name]
    options = {"spaces": ["history"], "cases": cases, "effort": effort / 2, "seed": seed}
    check_move(move, **options)
    with pytest.raises(AssertionError, match="is not exact"):
        check_move(control, **options)


@pytest.mark.long
@pytest.mark.parametrize("move", [Swap, Slide])
def test_an_example_is_exact_with_missing_taxa_held_genes_and_partial_sequences(move):
    names = "absent leaves", "one gene held", "partial quartet", "blind two-class quartet"
    cases = [case for case in CASES if case.name in names]
    assert check_move(move, spaces=["history"], cases=cases, effort=0.5).moved > 0.1


def test_the_operations_keep_the_caches_right():
    options = SamplerOptions(plugins={"swap": Swap, "slide": Slide}, debug=True)
    chain = new_chain(PROBLEM, {"swap": 5, "slide": 5, "length": 1}, 1, 0, options)
    for _ in range(20):
        chain.sweep(tune=False)
    assert all(accepted for _, accepted in chain.counts().values())


def test_an_undeclared_change_of_the_topology_is_stopped():
    options = SamplerOptions(plugins={"swap": type("Sly", (Swap,), {"alters": ()})})
    chain = new_chain(PROBLEM, {"swap": 200}, 1, 0, options)
    with pytest.raises(coalign.InputError, match="changed the topology"):
        chain.sweep(tune=False)


def test_an_impossible_operation_is_refused():
    state = starting_state(Posterior(PROBLEM), Random(1))
    for one, other in ((0, 0), (0, 99), (-1, 2)):
        with pytest.raises(ValueError, match="not at the two ends"):
            state.swap_subtrees(one, other)
    with pytest.raises(ValueError, match="keep their residues"):
        state.set_pairwise(0, state.pairwise(0)[:, 1:])
    with pytest.raises(ValueError, match="no branch"):
        state.pairwise(7)
