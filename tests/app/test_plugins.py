"""Moves that users write: passed in Python, and registered by a package."""

import html
import json
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import coalign
from coalign.models.problem import GeneSpec, Problem
from coalign.runs.sampler import build
from coalign.runs.sampler.options import SamplerOptions
from coalign.testing import TINY_CASES
from examples.stretch_move import Stretch
from tests.runs.support import FAMILY, all_exported

EXAMPLE = Path(__file__).parents[2] / "examples" / "stretch_move.py"
SETTINGS = {"model": "JC", "chains": 1, "seed": 2, "burn_in": 10, "thin": 1}
OPTIONS = [f"--{name.replace('_', '-')}={value}" for name, value in SETTINGS.items()]
QUICK = {"spaces": ["history"], "cases": [replace(TINY_CASES[3], draws=250)]}


@pytest.fixture(scope="module")
def passed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("passed")
    return coalign.run(FAMILY, output=folder, moves={Stretch(0.5): 2}, draws=12, **SETTINGS)


@pytest.fixture
def package(tmp_path_factory, monkeypatch):
    """An installed package with one good move and two broken ones."""
    site = tmp_path_factory.mktemp("site")
    shutil.copy(EXAMPLE, site / "good_moves.py")
    (site / "bad_moves.py").write_text("import a_library_that_is_missing\n")
    (info := site / "my_moves-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: my-moves\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[coalign.moves]\nstretch = good_moves:Stretch\nbad = bad_moves:Bad\nodd = good_moves:np\n"
    )
    monkeypatch.syspath_prepend(site)


def test_the_example_is_exact(effort, seed):
    assert coalign.testing.check_move(Stretch, **QUICK, effort=effort, seed=seed).moved > 0.5


@pytest.mark.long
def test_the_example_without_its_jacobian_is_caught():
    class Wrong(Stretch):
        def propose(self, state, generator):
            super().propose(state, generator)
            return 0.0

    with pytest.raises(AssertionError, match="not exact"):
        coalign.testing.check_move(Wrong, **QUICK)


def test_a_passed_move_is_weighted_and_counted(passed):
    counts = passed.summary["moves"]["stretch"]
    assert 0 < counts["accepted"] < counts["proposed"] == 2 * 22
    assert passed.summary["settings"]["plugins"] == {"stretch": "Stretch(step=0.5)"}


def test_a_run_resumes_with_its_move_and_says_how_without(command, passed):
    coalign.run(FAMILY, output="run", moves={Stretch(0.5): 2}, draws=3, **SETTINGS)
    status, _, errors = command("resume", "run", "--draws", 12)
    assert status == 2 and "'stretch'" in errors and "coalign.resume(DIR, moves=" in errors
    assert command("summarize", "run").status == 0
    coalign.resume("run", moves=[Stretch(0.5)], draws=12)
    assert all_exported(Path("run")) == all_exported(passed.directory)


class Counting(Stretch):
    def __init__(self, size, label="it's", verbose=None):
        super().__init__(size)
        self._size, self.label, self.calls = size, label, 0


def test_the_suggested_way_to_resume_works_as_printed(command, capsys):
    coalign.run(FAMILY, output="my run", moves=[Counting(0.3)], draws=3, **SETTINGS)
    line = re.search("converges: (.*)", command("summarize", "my run").output)[1]
    assert "coalign.resume(" in html.unescape(Path("my run/report.html").read_text("utf-8"))
    names = {"coalign": SimpleNamespace(resume=partial(coalign.resume, draws=8))}
    resumed = eval(line, globals() | names)
    assert resumed.summary["draws"] == 8 and "draws may differ" not in capsys.readouterr().err


def test_a_registered_move_is_listed_and_used_beside_broken_ones(command, source, package, passed):
    status, output, errors = command("moves")
    assert status == 0 and "plug-in good_moves:Stretch" in output
    assert "'bad' failed: ModuleNotFoundError" in errors and "'odd' failed" in errors
    status, _, errors = command("run", source, "--move", "bad=1")
    assert (status, "'bad' failed" in errors, list(Path().iterdir())) == (2, True, [])
    use = ("--move", "stretch=2", "--move-setting", "stretch.step=0.5")
    status, output, _ = command("run", source, "-o", "run", *OPTIONS, *use, "--draws", 12)
    assert status == 0 and "converges: coalign resume run" in output
    assert all_exported(Path("run")) == all_exported(passed.directory)


@pytest.mark.long
def test_a_move_in_a_script_without_a_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        EXAMPLE.read_text().partition("if __name__")[0]
        + "pair = {'a': 'ACGTTGCA', 'b': 'ACGTGCA'}\n"
        + "found = coalign.run(pair, moves=[Stretch], chains=1, burn_in=5, draws=5, quiet=True)\n"
        + "print(found.summary['moves']['stretch']['proposed'])\n"
    )
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True)
    assert (done.stdout, done.stderr) == (b"10\n", b"")
    stored = json.loads((tmp_path / "sequences.coalign/chains/run.json").read_text())
    assert stored["run"]["sampling"]["plugins"] == {"stretch": "Stretch"}


def variant(**changes):
    return type("Variant", (Stretch,), changes)


@pytest.mark.parametrize(
    ("moves", "cause"),
    [
        (Stretch, "a list or a dict"),
        ([print], "subclass of coalign.Proposal"),
        ([coalign.Proposal], "does not define propose"),
        ([Stretch, Stretch(0.1)], "two moves are named 'stretch'"),
        ([variant(name="nni")], "built-in"),
        ([variant(name="a/b")], "letters, digits"),
        ([variant(alters="lengths")], "`alters` must be a tuple"),
        ([variant(__init__=lambda self, needed: None)], "'stretch' failed: TypeError"),
        ([variant(prepare=lambda self, state: None)], "True or False"),
        ([variant(memory=lambda self: {"step": np.array(self.step)})], "no copy"),
        ([variant(propose=lambda *_: 1 / 0)], "'stretch' failed: ZeroDiv.*<lambda>, line"),
    ],
)
def test_a_broken_move_is_named_and_leaves_nothing(tmp_path, moves, cause):
    with pytest.raises(coalign.InputError, match=cause):
        coalign.run(FAMILY, output=tmp_path / "run", moves=moves, draws=1, **SETTINGS)
    assert not any(tmp_path.iterdir())


def nudge_fixed_value(self, state, generator):
    state.set_values({"sequence_length": state.values["sequence_length"] * 1.001})
    return np.inf


@pytest.mark.parametrize(
    ("move", "cause"),
    [(variant(alters=()), "needs `alters"), (variant(propose=nudge_fixed_value), "holds fixed")],
)
def test_a_move_may_not_change_what_it_should_not(move, cause):
    problem = Problem(tuple(FAMILY), (GeneSpec("g", "dna", tuple(FAMILY.values()), "JC", "tkf91"),))
    chain = build.new_chain(
        problem, {"stretch": 30}, 1, 0, SamplerOptions(plugins={"stretch": move})
    )
    with pytest.raises(coalign.InputError, match=cause):
        chain.sweep(True)
