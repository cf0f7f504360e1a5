"""Dated runs, from the options to the result files."""

import csv
import datetime
import re
import shlex
from itertools import combinations
from pathlib import Path

import dendropy
import numpy as np
import pytest

import coalign
from coalign.models.errors import InputError
from coalign.runs.inputs.problem import state_problem
from coalign.runs.inputs.request import Request
from coalign.runs.store.keys import PROBLEM
from tests.app.test_docs import EXAMPLE, ROOT
from tests.runs.support import FAMILY, Notes, exported, write_family, write_study

pytestmark = pytest.mark.slow

NAMES = list(FAMILY)
DATES = dict(zip(NAMES, [2001.5, 2003, datetime.date(2010, 7, 2), None, "2015.25"], strict=True))
OPTIONS = {"dates": DATES, "clock_model": "lognormal", "tree_prior": "growth", "model": "JC"}
OPTIONS |= {"calibrate": {(NAMES[1], NAMES[2]): "12+exponential(9)"}, "indel": "rs07"}
QUOTED = ["'" + name.replace("'", "''") + "'" for name in NAMES]
TREE = "((({}:9,{}:9):9,{}:9):9,({}:9,{}:9):9);".format(*QUOTED)
SHORT = {"seed": 1, "chains": 1, "burn_in": 20, "thin": 1, "jobs": 1, "quiet": True}


@pytest.fixture(scope="module")
def genes(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("dated"))[::2]


@pytest.fixture(scope="module")
def dated(genes):
    return coalign.run(genes, output=genes[0].parent / "whole", draws=40, **OPTIONS, **SHORT)


def problem_of(source, config=None, **options):
    request = Request.of([source], options, config)
    return state_problem(request.sources, request.modelling, Notes())


def test_each_drawn_tree_agrees_with_the_dates_and_the_trace(dated):
    years = []
    for draw in dated.draws():
        root = draw.scalars["root_date"]
        found = [root + draw.tree.get_distance(draw.tree & name) for name in NAMES]
        assert found[::2] == pytest.approx([2001.5, 2010.5, 2015.25], abs=1e-6)
        assert max(found) - root == pytest.approx(draw.scalars["root_height"])
        ancestor = draw.tree.get_common_ancestor(NAMES[1:3])
        age = 2015.25 - root - draw.tree.get_distance(ancestor)
        assert draw.scalars["calibrated_age_1"] == pytest.approx(age) and age > 12
        years.append(found[1])
    assert 2003 < min(years) < max(years) < 2004


def test_the_summaries_are_in_time(dated):
    roots = [draw.scalars["root_date"] for draw in dated.draws()]
    expected = [np.mean(roots), *np.quantile(roots, [0.025, 0.975])]
    for tree in dated.tree, dated.mcc_tree:
        assert [tree.date, tree.date_lower, tree.date_upper] == pytest.approx(expected)
        assert tree.date + tree.get_distance(tree & NAMES[0]) == pytest.approx(2001.5)
    nexus = dendropy.Tree.get(path=dated.directory / "consensus.nex", schema="nexus")
    notes = nexus.seed_node.annotations.values_as_dict()
    assert [float(x) for x in (notes["date"], *notes["date_95%"])] == pytest.approx(expected)
    assert float(notes["height_mean"]) == pytest.approx(nexus.max_distance_from_root(), rel=1e-5)
    with (dated.directory / "ages.tsv").open(encoding="utf-8") as file:
        root = next(csv.DictReader(file, delimiter="\t"))
    assert [float(root[key]) for key in ("date", "date_lower", "date_upper")] == pytest.approx(
        expected
    )


def test_the_report_has_the_axis_the_plot_and_the_methods(dated):
    page = (dated.directory / "report.html").read_text("utf-8")
    assert page.count(">Date</text>") == 2 and page.count("<title>") == 5
    assert "<b>é" not in page and "&lt;b&gt;é" in (dated.directory / "root_to_tip.svg").read_text(
        "utf-8"
    )
    for words in ("lognormal relaxed clock", "2 were sampled", "12+exponential(9)", "Griffiths RC"):
        assert words in page


def test_a_resumed_run_has_the_same_draws(dated, genes):
    folder = genes[0].parent / "parts"
    coalign.run(genes, output=folder, draws=15, **OPTIONS, **SHORT)
    coalign.resume(folder, draws=40, jobs=1, quiet=True)
    assert exported(folder) == exported(dated.directory)


def test_flags_a_config_file_and_keywords_state_one_problem(command, tmp_path):
    source = write_family(tmp_path / "family.fasta")
    Path("study").mkdir()
    Path("study/pair").write_text("\n".join(NAMES[1:3]), "utf-8")
    Path("study/dates").write_text("".join(f"{n}\t{d}\n" for n, d in DATES.items()), "utf-8")
    Path("study/run.toml").write_text(
        'dates = "dates"\nclock-model = "lognormal"\ntree-prior = "growth"\nmodel = "JC"\n'
        'indel = "rs07"\ncalibrate = ["@pair=12+exponential(9)"]\n'
    )
    expected = problem_of(source, **OPTIONS)
    assert problem_of(source, Path("study/run.toml")) == expected
    assert PROBLEM.decode(PROBLEM.encode(expected)) == expected
    status, _, errors = command(
        "run", source, "--dates=study/dates", "--calibrate=plain,12=normal(1,1)"
    )
    assert status == 2 and "unknown sequence '12'" in errors


def test_the_defaults_suit_the_unit_and_the_plain_clock_stays(source):
    plain = problem_of(source, clock=True)
    assert plain.dating is None and problem_of(source, tree_prior="yule") == plain
    assert problem_of(source, clock_model="lognormal").priors["clock_rate"] == "fixed(1)"
    days = problem_of(source, dates=dict(zip(NAMES, range(0, 500, 100), strict=True)))
    assert days.clock and days.dating.tree_prior == "coalescent"
    assert days.priors["population_size"] == f"lognormal({np.log(400):.2f},3)"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"dates": dict.fromkeys(NAMES, 2019)}, "dates are all equal"),
        ({"dates": dict.fromkeys(NAMES, 2019) | {"plain": "2019-03"}}, "could all be equal"),
        ({"dates": dict.fromkeys(NAMES[:4], 2019)}, "no row for 'plain'"),
        ({"dates": DATES | {"plain": "03/04/2019"}}, "'plain': '03/04/2019' is ambiguous"),
        ({"dates": DATES, "state": "collapsed"}, "--state history"),
        ({"calibrate": "plain=normal(5,1)"}, "two or more"),
        ({"calibrate": "root"}, "NAMES=DIST"),
        ({"calibrate": "root=fixed(5)"}, "must be free to move"),
        ({"tree_prior": "coalesent"}, "Did you mean 'coalescent'"),
        ({"calibrate": ["root=uniform(1,2)", "123,plain=uniform(3,4)"]}, "contradict"),
        ({"dates": DATES, "calibrate": "root=uniform(1,2)"}, "contradict"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(options, cause, source, tmp_path):
    with pytest.raises(InputError, match=cause):
        coalign.run(source, output=tmp_path / "run", draws=1, **options, **SHORT)
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("place", [0, *(pytest.param(n, marks=pytest.mark.long) for n in (1, 2))])
def test_the_commands_of_the_manual_run(place, command):
    Path("examples").symlink_to(ROOT / "examples")
    text = (ROOT / "docs" / "dates.md").read_text("utf-8").replace("\\\n", "")
    lines = [line for line, _ in EXAMPLE.findall(text)]
    assert len(lines) == 3
    words = shlex.split(lines[place])
    status, output, errors = command(*words, "--chains=1", "--jobs=1", "--burn-in=3", "--draws=8")
    assert status == 0 and errors.count("Warning") == errors.count("Warning: the run has not")
    assert ("The dates carry a signal" in output) == ("--dates" in words)
    folder = words[words.index("-o") + 1]
    for path in (f"{folder}/tree.svg", *re.findall(rf"`({folder}/[\w.]+)`", text)):
        assert Path(path).exists()


@pytest.mark.long
@pytest.mark.parametrize(
    "options",
    [
        {"temperatures": 2},
        {"optimize": True},
        {"tree_prior": "birth-death", "clock_model": "strict"},
        {"dates": None, "tree_prior": "yule"},
        {"dates": None, "calibrate": None},
        {"tree": TREE, "fix_tree": True},
    ],
    ids=lambda options: " ".join(options),
)
def test_dates_go_with_other_options(options, source, tmp_path):
    whole, parts = tmp_path / "whole", tmp_path / "parts"
    result = coalign.run(source, output=whole, draws=20, debug=True, **OPTIONS | options, **SHORT)
    coalign.run(source, output=parts, draws=10, **OPTIONS | options, **SHORT)
    again = coalign.resume(parts, draws=20, jobs=1, quiet=True)
    assert again.tree.write() == result.tree.write()
    if "tree" in options:
        assert {len(child) for draw in result.draws() for child in draw.tree.children} == {2, 3}
    if "temperatures" in options:
        assert len(result.ancestors().alignment) >= 1


@pytest.mark.long
def test_a_dated_run_takes_a_constraint_a_start_from_another_and_pooling(dated, genes, command):
    """The group is one that the free run seldom has."""
    pairs = list(combinations(NAMES, 2))
    group = min(pairs, key=lambda pair: dated.clade(pair)["probability"])
    quoted = ("'" + name.replace("'", "''") + "'" for name in dict.fromkeys([*group, *NAMES]))
    held = OPTIONS | SHORT | {"constraint": "(({},{}),{},{},{});".format(*quoted), "draws": 20}
    first = coalign.run(genes, output="first", from_=dated.directory, **held)
    prior = coalign.run(genes, output="prior", prior_only=True, **held)
    assert dated.clade(group)["probability"] < 0.2
    assert first.clade(group)["probability"] == prior.clade(group)["probability"] == 1
    assert "root_to_tip" not in prior.summary
    coalign.run(genes, output="second", **held | {"seed": 2})
    assert command("combine", "first", "second", "-o", "both").status == 0
    assert coalign.load("both").tree.date < 2001.5
    assert "constraint" in command("combine", "first", dated.directory, "-o", "mixed").errors
    coalign.run(genes, output="next", from_="both", **held | {"seed": 3})
    assert "not independent" in command("combine", "first", "next", "-o", "twice").errors


def test_dates_that_end_at_zero_are_still_dates(source, tmp_path):
    dates = dict(zip(NAMES, [-300.0, -200.0, -100.0, 0.0, 0.0], strict=True))
    run = coalign.run(source, output=tmp_path / "run", dates=dates, draws=8, **SHORT)
    assert (run.tree & NAMES[0]).date == pytest.approx(-300) and run.tree.date < -300
    assert "date_lower" in (run.directory / "ages.tsv").read_text("utf-8")
