"""The precision rule is tested with its loop of checks, and as a user meets it."""

import csv
import json
import re
import shutil

import numpy as np
import pytest

from coalign.runs.inputs.request import Request
from coalign.runs.results.status import status
from coalign.runs.store.run_store import RunStore
from coalign.status_text import status_lines
from tests.runs.execution.simulated_runs import true_over_stated, wrong_share
from tests.runs.support import FAMILY, unpacked


@pytest.mark.parametrize("stay", [300, 1500])
def test_two_modes_are_seldom_called_converged_with_the_wrong_weights(stay, effort, seed):
    """A false pass needs the chains to meet in one mode, and to stay there. So it comes early."""
    assert wrong_share(np.random.default_rng(seed), stay, round(200 * effort), draws=500) < 0.05


def test_stopping_at_a_low_estimate_leaves_the_stated_errors_true(effort, seed):
    pairs, split = true_over_stated(np.random.default_rng(seed), 5, round(20 * effort))
    assert 0.7 < pairs < 1.15 and split < 1.5


@pytest.mark.parametrize(
    ("given", "chains"),
    [
        ({}, 4),
        ({"precision": 0.1, "draws": 9}, 4),
        ({"chains": 3}, 3),
        ({"target_ess": 9}, 2),
        ({"draws": 9}, 2),
        ({"max_time": 9}, 2),
        ({"optimize": True}, 2),
    ],
)
def test_a_run_that_stops_on_precision_has_four_chains(given, chains):
    assert Request.of([FAMILY], given).sampling.chains == chains


def test_a_flag_replaces_the_other_rule_of_a_config_file(tmp_path):
    (config := tmp_path / "run.toml").write_text("precision = 0.02\n")
    assert Request.of([FAMILY], {}, config).stopping.precision == 0.02
    stopping = Request.of([FAMILY], {"target_ess": 9}, config).stopping
    assert (stopping.precision, stopping.target_ess) == (None, 9)


@pytest.mark.slow
@pytest.mark.long
def test_a_run_stops_on_precision_with_the_same_draws_by_any_route(command, source, tmp_path):
    run = "run", source, "--model=JC", "--seed=1", "--json", "--require-converged"
    code, output, _ = command(*run, "-o", "direct", "--precision=0.1", "--jobs=2")
    direct = json.loads(output)
    assert (code, direct["converged"], direct["settings"]["chains"]) == (0, True, 4)
    assert 0 < max(direct["precision"][kind] for kind in ("pairs", "columns", "splits")) <= 0.1

    code, output, errors = command(*run, "-o", "cut", "--chains=4", "--draws=1", "--jobs=1")
    assert (code, json.loads(output)["precision"]["pairs"]) == (3, None)
    assert "too few draws" in errors
    assert "too few draws to tell what is sure" in command("summarize", "cut").output
    assert "Time left: too early to tell." in command("status", "cut").output
    output = command("resume", "cut", "--precision=0.1", "--jobs=1").output
    assert output.startswith("Converged: ") and "error of at most 0.1" in output
    for name in ("splits.tsv", "columns.tsv", "summary.json"):
        assert (tmp_path / "cut" / name).read_text() == (tmp_path / "direct" / name).read_text()


def test_the_table_of_splits_has_the_draws_frequencies_under_their_names(result):
    trees = [draw.tree for draw in result.draws()]
    with (result.directory / "splits.tsv").open(encoding="utf-8") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    assert len(rows) > 2
    for row in rows:
        side = set(next(csv.reader([row["taxa"]])))
        sides = side, FAMILY.keys() - side
        has = [any(set(node.get_leaf_names()) in sides for node in t.traverse()) for t in trees]
        one, other = np.reshape(has, (2, -1)).mean(axis=1)
        found = [float(row[key]) for key in ("probability", "chain_1", "chain_2")]
        assert found == pytest.approx([(one + other) / 2, one, other], abs=1e-5)
        assert abs(one - other) / 2 - 1e-5 <= float(row["standard_error"]) < 0.3


def test_status_turns_the_draws_needed_into_time_at_the_stored_speed(result, tmp_path):
    store = RunStore.open(shutil.copytree(result.directory, tmp_path / "run"))
    store.update(speed=0.5)
    state = status(store.folder)
    least, most = state["draws_needed"]
    thin = store.manifest.schedule.thin
    assert state["seconds_left"] == [(least - 60) * thin / 0.5, most and (most - 60) * thin / 0.5]
    lines = status_lines(state)
    assert any(re.fullmatch(r"Time left: .*\d (minutes|hours)\.", line) for line in lines)
    assert f"To go on until it converges: coalign resume {store.folder} --precision 0.03" in lines


def test_a_run_of_format_1_keeps_the_strict_rule_until_it_is_given_another(command, tmp_path):
    folder = unpacked(tmp_path) / "history"
    assert status(folder)["command"].endswith("--target-ess 200")
    for options, precision in ((), None), (["--precision=0.05"], 0.05):
        summary = json.loads(command("resume", folder, "--draws=12", "--json", *options).output)
        assert (summary["settings"]["precision"], summary["draws"]) == (precision, 12)
    assert json.loads((folder / "chains" / "run.json").read_text())["format"] == 2
    headers = {file.path.read_bytes()[:25] for file in RunStore.open(folder).chains[0].files()}
    assert headers == {b"coalign stretch, format 1", b"coalign stretch, format 2"}
