"""The harness as the author of a plug-in meets it."""

import ast
import math
from pathlib import Path

import numpy as np
import pytest

from coalign.mcmc.move import Proposal
from coalign.testing import Case, check_move, reference
from coalign.testing.exact_draws import GeneSample, Sample
from coalign.testing.reference.trees import hang
from coalign.testing.spaces import SPACES

pytestmark = pytest.mark.xdist_group("history-draws")

CASES = [Case("triple", 3, ("tkf91",), draws=300, data_sets=10)]


class Stretch(Proposal):
    """Multiply one branch's length by a random factor."""

    name = "stretch"
    alters = ("lengths",)

    def propose(self, state, generator):
        lengths, log_factor = state.tree.lengths.copy(), generator.normal()
        lengths[generator.integers(len(lengths))] *= math.exp(log_factor)
        state.set_lengths(lengths)
        return log_factor


class WithoutJacobian(Stretch):
    def propose(self, state, generator):
        super().propose(state, generator)
        return 0.0


class NeverAccepted(Stretch):
    def propose(self, state, generator):
        super().propose(state, generator)
        return -math.inf


class NeverReady(Stretch):
    def prepare(self, state):
        return False


class Corrupting(Stretch):
    def run(self, state, random):
        state.set_lengths(-abs(state.tree.lengths))
        return 1, 1


@pytest.mark.statistical
def test_an_exact_plug_in_passes(seed):
    report = check_move(Stretch, spaces=["history"], cases=CASES, seed=seed)
    assert report.draws == 300
    assert report.moved > 0.9


@pytest.mark.parametrize(
    ("move", "message"),
    [
        (WithoutJacobian, r"(?s)'stretch' is not exact.*sum of log lengths changed by -"),
        (NeverAccepted, "hardly moves: it changed 0 of"),
        (NeverReady, "applies to none of the cases"),
        (Corrupting, "changed by [+-]nan"),
    ],
)
@pytest.mark.statistical
def test_a_faulty_plug_in_is_told_why(move, message, seed):
    with pytest.raises(AssertionError, match=message):
        check_move(move, cases=CASES, seed=seed)


def test_an_unknown_space_is_refused():
    with pytest.raises(ValueError, match="Did you mean 'history'"):
        check_move(Stretch, spaces=["histories"])


def test_the_reference_imports_nothing_from_the_engine():
    sources = list(Path(reference.__file__).parent.glob("*.py"))
    nodes = [node for source in sources for node in ast.walk(ast.parse(source.read_bytes()))]
    assert max(node.level for node in nodes if isinstance(node, ast.ImportFrom)) == 1


@pytest.mark.parametrize("run", [23, 24])
def test_a_draw_beyond_the_collapsed_limit_is_no_draw_of_that_space(run):
    rows = np.eye(4, 3, dtype=bool).repeat(run, axis=1)
    star = hang([(0, 3), (1, 3), (2, 3)], [1.0] * 3)
    sample = Sample(star, (GeneSample({}, rows, ("A" * run,) * 3),))
    is_within = (2 * run + 1) ** 3 - (run + 1) ** 3 <= 100_000
    assert SPACES["history"].holds(sample)
    assert SPACES["collapsed"].holds(sample) == is_within == (run == 23)
