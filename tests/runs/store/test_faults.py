"""Full disks, damage and moves give a clear error at worst, and the same draws afterwards."""

import errno
import json
import os
import resource
import shutil
import sys
from pathlib import Path

import pytest

import coalign
from coalign import InputError
from coalign.models.substitution.paml import published_matrix
from coalign.runs.errors import RunError
from coalign.runs.execution.convergence import check
from coalign.runs.execution.segment import Segment
from coalign.runs.execution.worker import SavingRunner
from coalign.runs.progress import Observer
from coalign.runs.results.export import export
from coalign.runs.results.results import Results
from coalign.runs.results.status import status
from coalign.runs.settings import Stopping
from coalign.runs.store.run_store import RunStore
from coalign.runs.store.schedule import Checks
from tests.runs.support import FAMILY, advance, all_exported, contents, start, unpacked

SWEEPS = 74


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """Return a run of one chain, in a merged file and several more."""
    folder = unpacked(tmp_path_factory.mktemp("whole")) / "collapsed"
    shutil.rmtree(folder / "chains" / "1")
    advance(folder, SWEEPS, every=3)
    RunStore.open(folder).update(stopping=Stopping(draws=22))
    assert RunStore.open(folder).chains[0].files()[0].stop > 30
    return folder


@pytest.fixture
def folder(whole, tmp_path):
    return shutil.copytree(whole, tmp_path / "run")


def truncated(content):
    return content[: len(content) // 2]


def flipped(content):
    return content[:-9] + bytes([content[-9] ^ 4]) + content[-8:]


@pytest.mark.parametrize(
    ("place", "damage"),
    [(0, flipped), (3, truncated), (-1, flipped)],
    ids=["first and merged", "middle", "last"],
)
def test_damage_is_named_by_every_reader_and_then_made_good(folder, whole, place, damage):
    victim = RunStore.open(folder).chains[0].files()[place]
    victim.path.write_bytes(damage(victim.path.read_bytes()))
    (folder / "trees").write_text("an earlier export")
    before = contents(folder)

    state = status(folder)
    assert state["sweeps"] == [victim.start]
    assert [victim.path.name in finding for finding in state["damaged"]] == [True]
    with pytest.raises(RunError, match=f"{victim.path.name}.*coalign resume"):
        coalign.load(folder)
    with pytest.raises(RunError, match=victim.path.name):
        export(folder, 1, {"trees": folder / "trees"}, Observer())
    assert contents(folder) == before

    (finding,) = advance(folder, SWEEPS)
    assert victim.path.name in finding
    assert set(before.values()) <= set(contents(folder).values())
    assert all_exported(folder) == all_exported(whole)


def test_status_tells_of_a_missing_file_and_fails(folder):
    victim = RunStore.open(folder).chains[0].files()[2]
    victim.path.unlink()
    with start("status", folder, "--json") as command:
        output, errors = command.communicate()
    assert (command.returncode, json.loads(output)["sweeps"]) == (1, [victim.start])
    assert f"sweeps {victim.start} to {victim.stop} is missing" in errors
    assert f"Sweeps intact: {victim.start}." in errors


def test_a_check_is_made_even_if_damage_left_only_draws_that_were_skipped(folder):
    store = RunStore.open(folder)
    store.update(checks=Checks(due=20, skipped=100))
    checks, _ = check(store.manifest, store.records)
    assert (checks.skipped, checks.passed) == (0, False)


def shortened(folder):
    for file in RunStore.open(folder).chains[0].files()[1:]:
        file.path.unlink()
    RunStore.open(folder).note_reached()  # as if it had stopped there
    return contents(folder)


def test_a_chain_that_cannot_write_says_why_and_spoils_nothing(folder, whole):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2**13, 2**13))

    shortened(folder)
    coalign.resume(folder)  # so that nothing is left to compile, and to write to the cache
    before = shortened(folder)
    with start("resume", folder, "-q", preexec_fn=limit_files) as command:
        _, errors = command.communicate()
    assert command.returncode == 1
    assert errors.endswith(".h5: File too large. Saved draws are unharmed.\n")
    assert contents(folder) == before
    assert advance(folder, SWEEPS) == []
    assert all_exported(folder) == all_exported(whole)


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk_under_the_posterior_file_is_an_ordinary_error(whole):
    with pytest.raises(OSError, match=os.strerror(errno.ENOSPC)):
        Results.of(RunStore.open(whole)).summary.write_netcdf("/dev/full")


@pytest.mark.parametrize("number", [errno.ENOSPC, errno.EROFS])
@pytest.mark.parametrize("step", ["os.fsync", "pathlib.Path.replace"])
def test_a_write_that_fails_late_spoils_nothing(folder, monkeypatch, number, step):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    before = shortened(folder)
    monkeypatch.setattr(step, fail)
    with pytest.raises(OSError, match=f"{os.strerror(number)}.*sweeps-"):
        advance(folder, SWEEPS)
    with pytest.raises(OSError, match=f"{os.strerror(number)}.*run.json"):
        RunStore.open(folder).update(checkpoint_every=1)
    assert contents(folder) == before


def test_a_file_system_without_locks_is_read_but_not_written(folder, tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", unsupported)
    assert status(folder)["draws"] == 22
    before = contents(tmp_path)
    with pytest.raises(InputError, match="no file locks"):
        coalign.resume(folder)
    with pytest.raises(InputError, match="no file locks"):
        coalign.run(FAMILY, output=tmp_path / "new")
    assert contents(tmp_path) == before
    assert not (tmp_path / "new").exists()


def test_a_segment_that_is_told_to_stop_saves_every_sweep_that_it_made(folder):
    store = RunStore.open(folder)
    runner, segment = (
        SavingRunner(store),
        Segment(0, store.manifest.schedule, SWEEPS, None, 10**9, None),
    )
    runner.prepare(segment)
    runner.advance(segment, lambda sweeps: sweeps < SWEEPS + 5)
    assert store.chains[0].sweeps() == SWEEPS + 5


def test_a_moved_run_needs_none_of_its_input_files(tmp_path, monkeypatch):
    inputs = tmp_path / "inputs"
    inputs.mkdir()
    monkeypatch.chdir(inputs)
    Path("p.fasta").write_text(">a\nMKVLEF\n>b\nMKILEF\n>c\nMRVEF\n>d\nMRVLDF\n")
    Path("t.nwk").write_text("((a:0.1,c:0.1):0.1,b:0.1,d:0.1);")
    Path("own.dat").write_text(published_matrix("WAG"))
    Path("run.toml").write_text(
        'sequences = "p.fasta"\ntree = "t.nwk"\nfix-tree = true\nmodel = "own.dat+G4"\n'
    )
    coalign.run(config="run.toml", output="run", chains=1, seed=1, burn_in=5, thin=1, draws=5)
    moved = shutil.copytree("run", tmp_path / "moved")

    def extended(folder):
        RunStore.open(folder).update(stopping=Stopping(draws=15))
        advance(folder, 20)
        return all_exported(folder)

    expected = extended(Path("run"))
    monkeypatch.chdir(tmp_path)
    shutil.rmtree(inputs)
    assert extended(moved) == expected
    assert coalign.load(moved).summary["draws"] == 15
