"""`coalign batch`, and `coalign run --resume`, on local processes."""

import csv
import json
import os
import shutil
import signal
from contextlib import suppress
from pathlib import Path

import pytest

from coalign import InputError
from coalign.runs.batch.families import families_of
from coalign.runs.batch.table import Row, Status, tsv
from coalign.runs.store.run_store import RunStore, is_run
from tests.runs.support import all_exported, start, wait_until, write_family

pytestmark = pytest.mark.slow

# The settings of the `result` fixture.
OPTIONS = ["--model", "JC", "--seed", 3, "--burn-in", 50, "--thin", 2]
FILES = ["a/x.fasta", "b/x.fasta", "=bad.fasta"]


def batch(home, files, *options):
    return start("batch", *(home / file for file in files), "-o", home / "out", *OPTIONS, *options)


def finish(process):
    with process:
        output, errors = process.communicate()
    assert "Traceback" not in errors
    return process.returncode, output, errors


def table(home):
    with (home / "out" / "families.tsv").open(newline="") as file:
        return {row["family"]: row for row in csv.DictReader(file, delimiter="\t")}


def contents(folder):
    return {p: (p.stat().st_mtime_ns, p.read_bytes()) for p in folder.rglob("*") if p.is_file()}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    home = tmp_path_factory.mktemp("batch")
    for name in "ab":
        (home / name).mkdir()
    write_family(home / FILES[0])
    (home / FILES[1]).write_text(">p\nACGTACGTTA\n>q\nACGTCGTTA\n>r\nACTTACGTA\n")
    (home / FILES[2]).write_text(">alone\nACGT\n")
    return home, *finish(batch(home, FILES, "--draws", 60, "--jobs", 2))


@pytest.mark.long
def test_a_family_gets_the_draws_of_a_run_of_its_own(first, result):
    assert all_exported(first[0] / "out" / "a_x.coalign") == all_exported(result.directory)


def test_a_bad_family_stops_no_other_and_the_table_has_all(first, result):
    home, status, output, errors = first
    assert status == 2 and "1 of 3 failed" in errors and "\x1b" not in errors
    good, small, bad = table(home).values()
    assert (good["status"], small["status"], bad["status"]) == ("done", "done", "failed")
    assert (good["sequences"], small["sequences"], good["draws"]) == ("5", "3", "60")
    assert int(good["columns"]) == len(result.column_probabilities)
    assert float(good["min_ess"]) == round(result.summary["min_ess"])
    assert good["converged"] == "no" and float(good["max_r_hat"]) > 0.9
    assert "single sequence" in bad["error"] and "single sequence" in output
    assert [line.split()[0] for line in output.splitlines()] == ["family", "a_x", "b_x", "=bad"]
    assert not (home / "out" / "=bad.coalign").exists()


@pytest.mark.long
def test_a_repeat_skips_what_is_done_and_leaves_what_has_changed(first, tmp_path):
    home = shutil.copytree(first[0], tmp_path / "moved")
    (home / FILES[1]).write_text(">p\nACGTACGTTA\n>q\nACGTCGTTA\n>r\nACTTACGTT\n")
    before = [contents(folder) for folder in (home / "out").glob("*.coalign")]
    status, _, errors = finish(batch(home, FILES[:2], "--draws", 60))
    assert status == 2 and "a_x: done earlier" in errors
    assert table(home)["a_x"]["min_ess"] == table(first[0])["a_x"]["min_ess"]
    assert "differs in its sequences." in table(home)["b_x"]["error"]
    assert [contents(folder) for folder in (home / "out").glob("*.coalign")] == before


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
@pytest.mark.long
def test_a_stopped_batch_leaves_nothing_running_and_resumes_exactly(result, tmp_path, number):
    write_family(tmp_path / "x.fasta")
    folder = tmp_path / "out" / "x.coalign"
    process = batch(tmp_path, ["x.fasta"], "--draws", 10**9, "--checkpoint-every=5ms", "--jobs=1")
    try:
        wait_until(lambda: is_run(folder) and RunStore.open(folder).kept(), process)
        process.send_signal(number)
        status, _, _ = finish(process)
        wait_until(lambda: not RunStore.open(folder).is_live())
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    assert not (folder / "finished.json").exists()
    if number == signal.SIGTERM:
        assert status == 143 and table(tmp_path)["x"]["status"] == "unfinished"
        assert finish(batch(tmp_path, ["x.fasta"], "--draws", 60, "--jobs=1"))[0] == 0
        assert all_exported(folder) == all_exported(result.directory)


def test_run_resume_goes_on_with_the_same_run_and_refuses_another_run(command, source, result):
    run = ("run", source, "-o", "run", "--resume", "--jobs", 1, *OPTIONS)
    shutil.copytree(result.directory, "run")
    assert "Resuming" in command(*run, "--draws", 40).errors
    status, _, errors = command(*run, "--thin", 3)
    assert status == 2 and "differs in its thin." in errors
    assert json.loads(Path("run/summary.json").read_text())["draws"] == 40


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["x.fa"], "-o DIR"),
        (["-", "-o", "out"], "standard input"),
        (["x.fa", "-o", "families.tsv"], "not a folder"),
        (["x.fa", "-o", "."], "not written by a batch"),
    ],
)
def test_what_a_batch_refuses(command, arguments, cause):
    Path("families.tsv").write_text("mine")
    status, _, errors = command("batch", *arguments)
    assert status == 2 and cause in errors
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("files", "names"),
    [
        ("a/x.fa b/y.fa.gz ./a/../a/x.fa", "x y"),
        ("g/1/x.fa g/2/x.fa z.fa", "1_x 2_x z"),
        ("x.fa x.phy", "x.fa x.phy"),
        ("a/x.fa b/X.fa", "a_x b_X"),
    ],
)
def test_each_file_gets_a_name_of_its_own(files, names):
    families = families_of(map(Path, files.split()), Path("out"))
    assert [family.name for family in families] == names.split()


def test_files_that_cannot_be_told_apart_are_refused():
    with pytest.raises(InputError, match="would share the folder"):
        families_of([Path("x.fa"), Path("X.fa")], Path("out"))


def test_text_stays_text_in_the_table():
    row = Row("=1+1", '"a\tb\n\x1b[2J\udcff', Status.FAILED, error="é")
    _, cells = csv.reader(tsv([row]).encode().decode().splitlines(), delimiter="\t")
    assert cells == ["'=1+1", r'"a\tb\n\x1b[2J\udcff', "failed", *[""] * 6, "é"]


@pytest.mark.long
def test_a_partitioned_matrix_is_done_and_a_new_family_starts_afresh(tmp_path):
    rows = {"p": "ACGTACGTTA", "q": "ACGTCCGTTA", "r": "ACTTACGTAA"}
    (tmp_path / "parts").write_text("DNA, x = 1-6\nDNA, y = 7-10\n")
    write_family(tmp_path / "old.fasta", rows)
    write_family(tmp_path / "new.fasta", rows)
    options = "--draws", 5, "--partitions", tmp_path / "parts", "--fix-alignment", "--indel=none"
    assert finish(batch(tmp_path, ["old.fasta"], *options))[0] == 0
    assert table(tmp_path)["old"]["columns"] == "10"
    older = (tmp_path / "out").rename(tmp_path / "older")
    files = ["old.fasta", "new.fasta"]
    status, _, errors = finish(batch(tmp_path, files, *options, "--from", older))
    assert status == 0 and errors.count("starts afresh") == 1
