"""Pooling runs, discarding draws, and exporting every chain."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import coalign
from coalign.runs.store.run_store import RunStore
from tests.runs.support import FAMILY, advance, contents, exported, sampled, write_family

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="module")
def runs(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    longer = {"draws": 40, "seed": 2, "chains": 1, "burn_in": 7, "thin": 2}
    return sampled(source, folder / "one"), sampled(source, folder / "other", **longer)


def trees(folder, chain):
    return exported(folder, chain)["trees"].splitlines()


def test_the_runs_chains_are_judged_together_and_can_go_on(command, runs):
    before = contents(runs[0].parent)
    status, output, errors = command(
        "combine", *runs, "-o", "both", "--json", "--require-converged"
    )
    summary, both = json.loads(output), Path("both")
    assert status == 3 and "only 20 of the 40 draws" in errors
    assert contents(runs[0].parent) == before
    assert [trees(both, 1), trees(both, 2)] == [trees(runs[0], 1), trees(runs[0], 2)]
    assert trees(both, 3) == trees(runs[1], 1)[1::2]
    assert [(part["seed"], part["burn_in"]) for part in summary["combined"]] == [(1, 4), (2, 7)]
    lengths = [draw.scalars["tree_length"] for draw in coalign.load(both).draws()]
    assert summary["diagnostics"]["tree_length"]["mean"] == pytest.approx(np.mean(lengths))
    assert "We pooled 3 chains from 2 separate runs" in (both / "report.html").read_text("utf-8")

    store = RunStore.open(both)
    advance(both, store.manifest.sweeps(22))
    expected = sampled(FAMILY, Path("on"), draws=42, seed=2, chains=1, burn_in=7, thin=2)
    last = [draw.lengths for chunk in store.records(range(20, 22))[2] for draw in chunk]
    (records,) = RunStore.open(expected).records(range(47, 49))
    assert np.array_equal(last, [draw.lengths for chunk in records for draw in chunk])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"model": "K80"}, r"model \(JC against K80\)"),
        ({"priors": {"indel_rate": "fixed(0.1)"}}, r"prior on indel_rate .* against fixed\(0.1\)"),
        ({"sequences": dict(list(FAMILY.items())[:4])}, "only one has 'plain'"),
        ({"sequences": FAMILY | {"plain": "ACTTTGCAAGTCGATAGGCTT"}}, "in their sequences"),
        ({"constraint": "(('sp|P1|a:b',123),plain,'<b>é&');"}, "constraint"),
        ({"seed": 1}, "both have the seed 1"),
    ],
)
def test_other_posteriors_and_dependent_runs_are_refused(runs, tmp_path, changes, cause):
    options = {"sequences": FAMILY, "seed": 5, "chains": 1, "draws": 1} | changes
    other = sampled(output=tmp_path / "other", **options)
    with pytest.raises(coalign.InputError, match=cause):
        coalign.combine([runs[0], other], output=tmp_path / "both")
    assert not (tmp_path / "both").exists()


def test_no_run_is_overwritten_by_its_own_combination(command, runs):
    status, _, errors = command("combine", *runs, "-o", runs[0], "--overwrite")
    assert status == 2 and "one of the runs" in errors


@pytest.mark.long
def test_runs_with_other_moves_are_pooled_but_not_resumed(command, runs):
    other = sampled(FAMILY, Path("other"), seed=5, chains=1, moves={"spr": 0})
    assert coalign.combine([runs[0], other], output="both").summary["settings"]["chains"] == 3
    status, _, errors = command("resume", "both", "--draws=30")
    assert status == 2 and "moves or temperatures differ" in errors


def test_a_share_of_the_first_draws_is_discarded(command, runs):
    lengths = [draw.scalars["tree_length"] for draw in coalign.load(runs[1]).draws()]
    summary = json.loads(command("summarize", runs[1], "--discard=0.25", "--json").output)
    assert (summary["draws"], summary["settings"]["burn_in"]) == (30, 7 + 2 * 10)
    assert summary["diagnostics"]["tree_length"]["mean"] == pytest.approx(np.mean(lengths[10:]))
    assert json.loads(command("clade", runs[1], "123,plain", "--json").output)["draws"] == 30
    for share in ("1", "-0.1", "25", "nan"):
        assert command("summarize", runs[1], f"--discard={share}").status == 2


def test_every_chain_is_exported(command, runs):
    assert command("export", runs[0], "--chain=all", "--trace=log", "--trees=trees").status == 0
    assert Path("trees").read_bytes().splitlines() == trees(runs[0], 1) + trees(runs[0], 2)
    table = np.genfromtxt("log", names=True)
    assert table["draw"].tolist() == list(range(40))
    assert table["chain"].tolist() == [1] * 20 + [2] * 20
    assert command("export", runs[0], "--chain=some", "--trace=log").status == 2


@pytest.mark.long
@pytest.mark.peer("snakemake")
def test_the_snakemake_example_ends_only_with_converged_results(tmp_path):
    (tmp_path / "families").mkdir()
    write_family(tmp_path / "families" / "small.fasta")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])

    def snakemake(options):
        arguments = ["--snakefile", EXAMPLES / "Snakefile", "--cores=1", "--config", options]
        environment = os.environ | {"PATH": path}
        return subprocess.run(["snakemake", *arguments], cwd=tmp_path, env=environment).returncode

    assert snakemake("options=--model JC --draws 20") != 0
    assert not (tmp_path / "results" / "small.json").exists()
    assert snakemake("options=--model JC --draws 1000") == 0
    summary = json.loads((tmp_path / "results" / "small.json").read_text("utf-8"))
    assert summary["converged"] and [part["seed"] for part in summary["combined"]] == [1, 2]
