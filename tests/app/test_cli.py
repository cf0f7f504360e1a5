import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.runs.support import exported

SHORT = ("--chains", 1, "--burn-in", 0, "--draws", 5, "--seed", 1)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_run_says_what_it_read_and_found(command, source):
    status, output, errors = command("run", source, *SHORT, "--model", "K80", "--move", "nni=0")
    assert status == 0
    assert "dna (detected)" in errors
    assert "\x1b" not in errors + output and "\r" not in errors + output
    assert output.startswith("Not converged")
    assert "Results in family.coalign" in output
    summary = json.loads(Path("family.coalign/summary.json").read_text())
    assert summary["settings"]["genes"][0]["model"] == "K80"
    assert summary["moves"]["nni"]["proposed"] == 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--model", "HKX"], "HKX"),
        (["--indel", "tkf93"], "Did you mean"),
        (["--alphabet", "protien"], "Did you mean 'protein'"),
        (["--prior", "alhpa=fixed(1)"], "Did you mean 'alpha'"),
        (["--prior", "alpha"], "NAME=DIST"),
        (["--move", "nnj=1"], "Did you mean 'nni'"),
        (["--move", "nni=often"], "NAME=WEIGHT"),
        (["--chain", "2"], "--chains"),
        (["--chains", "0"], "chains must be"),
        (["--draws", "-1"], "draws must be"),
        (["--seed", "-1"], "seed must be"),
        (["--target-ess", "nan"], "target-ess must be"),
        (["--precision", "0"], "precision must be"),
        (["--precision", "3"], "such as 0.03"),
        (["--precision", "0.1", "--target-ess", "9"], "Choose one"),
        (["--precision", "0.1", "--optimize"], "no meaning"),
        (["--max-time", "soon"], "not a duration"),
        (["second.fasta"], "cannot read second.fasta"),
    ],
)
def test_bad_usage_exits_2_and_leaves_nothing(command, source, tmp_path, options, cause):
    status, _, errors = command("run", source, *options)
    assert (status, list(tmp_path.iterdir())) == (2, [])
    assert cause in errors


def test_bad_sequences_exit_2_and_leave_nothing(command, tmp_path):
    assert command("run", "bad.fasta").status == 2
    Path("bad.fasta").write_text(">a\nACGT\n>a\nACGT\n")
    status, _, errors = command("run", "bad.fasta")
    assert (status, [path.name for path in tmp_path.iterdir()]) == (2, ["bad.fasta"])
    assert "bad.fasta: the name 'a' is repeated" in errors


def test_a_run_is_replaced_only_on_request(command, source, result):
    folder = shutil.copytree(result.directory, Path("run"))
    (folder / "notes.txt").write_text("mine")
    before = contents(folder)
    assert command("run", source, "-o", folder, *SHORT).status == 2
    assert command("run", source, "-o", folder, "--overwrite", "--model", "none").status == 2
    assert contents(folder) == before
    assert command("run", source, "-o", folder, "--overwrite", "-q", *SHORT)[:2] == (0, "")
    assert exported(folder)["trees"].count(b"\n") == 5
    assert (folder / "notes.txt").read_text() == "mine"
    assert not (folder / "chains" / "2").exists()


def test_a_folder_that_is_no_run_is_never_touched(command, source):
    Path("data/chains").mkdir(parents=True)
    Path("data/summary.json").write_text("mine")
    before = contents(Path("data"))
    for arguments in (
        ["run", source, "--overwrite", "-o"],
        ["resume"],
        ["status"],
        ["summarize"],
        ["export", "--trace", "-"],
    ):
        status, _, errors = command(*arguments, "data")
        assert (status, "not a coalign run" in errors) == (2, True)
    assert contents(Path("data")) == before


def test_summarize_writes_the_same_results_again(command, result):
    shutil.copytree(result.directory / "chains", "run/chains")
    assert command("summarize", "run").status == 0
    for name in ("consensus.fasta", "consensus.nwk", "columns.tsv", "summary.json"):
        assert Path("run", name).read_bytes() == (result.directory / name).read_bytes()


def test_resume_takes_a_new_total(command, result):
    folder = shutil.copytree(result.directory, Path("run"))
    assert command("resume", folder, "--draws", 70, "--jobs", 1).status == 0
    trees = exported(folder)["trees"]
    assert trees.count(b"\n") == 70
    assert trees.startswith(exported(result.directory)["trees"])


def test_export(command, result):
    status, output, _ = command("export", result.directory, "--chain", 2, "--trees", "-")
    assert (status, output.encode()) == (0, exported(result.directory, 2)["trees"])
    for options in (
        [],
        ["--chain", 3, "--trace", "t"],
        ["--trace", "nowhere/t"],
        ["--trace", "t", "--trees", "t"],
        ["--trace", result.directory / "chains" / "run.json"],
    ):
        assert command("export", result.directory, *options).status == 2


def test_status(command, result):
    status = json.loads(command("status", result.directory, "--json").output)
    assert (status["running"], status["sweeps"], status["draws"]) == (False, [170, 170], 60)
    assert status["diagnostics"] == result.summary["diagnostics"]
    assert "tree_length" in command("status", result.directory).output


@pytest.mark.parametrize(
    ("old", "new", "status", "cause"),
    [('"format": 2', '"format": 3', 2, "newer"), ('"seed": 3', '"seed": 4', 1, "checksum")],
)
def test_a_newer_or_edited_run_is_refused(command, result, old, new, status, cause):
    manifest = shutil.copytree(result.directory, Path("run")) / "chains" / "run.json"
    manifest.write_text(manifest.read_text().replace(old, new))
    outcome = command("resume", "run")
    assert (outcome.status, cause in outcome.errors) == (status, True)


def test_moves_are_listed(command):
    names = {line.split()[0] for line in command("moves").output.splitlines()}
    assert {"branch", "node", "nni", "spr"} <= names


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("coalign.cli", {"numpy", "numba", "h5py", "rich"}),
        ("coalign.runs.execution.worker", {"arviz", "ete3", "Bio", "rich"}),
    ],
)
def test_slow_libraries_stay_out(module, unwanted):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert module in loaded
    assert not unwanted & set(loaded)
