"""Draws depend on the seed, and not on processes, checkpoints, kills or damage."""

import os
import shutil
import signal
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

import coalign
from coalign.runs.launch import Launch, resume
from coalign.runs.settings import Resources, Stopping
from coalign.runs.store.run_store import RunStore, is_run
from tests.runs.support import FAMILY, Notes, all_exported, start, wait_until, write_family

DRAWS = 100
SETTINGS = {"model": "JC", "seed": 5, "burn_in": 60, "thin": 2}
OPTIONS = [f"--{name.replace('_', '-')}={value}" for name, value in SETTINGS.items()]


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    coalign.run(FAMILY, output=folder, draws=DRAWS, jobs=2, **SETTINGS)
    return folder


@contextmanager
def live_run(tmp_path, past_burn_in, *options):
    """The same run with no end in sight, once both chains have saved something."""
    folder, source = tmp_path / "run", write_family(tmp_path / "family.fasta")

    def is_under_way():
        if not is_run(folder):
            return False
        store = RunStore.open(folder)
        return bool(span := store.kept()) and not (past_burn_in and store.is_burn_in(span))

    endless = ("--draws", 10**9, "--checkpoint-every", "5ms")
    with start("run", source, "-o", folder, *OPTIONS, *endless, *options) as run:
        try:
            wait_until(is_under_way, run)
            source.unlink()
            yield run, folder
        finally:
            with suppress(ProcessLookupError):
                os.killpg(run.pid, signal.SIGKILL)


def assert_resumes_exactly(folder, undisturbed):
    notes = Notes()
    resume(folder, Stopping(draws=DRAWS), Launch(Resources(1, checkpoint_every=30), notes))
    assert all_exported(folder) == all_exported(undisturbed)
    for name in ("consensus.sto", "consensus.nwk", "columns.tsv"):
        assert (folder / name).read_bytes() == (undisturbed / name).read_bytes()
    return notes.warnings


def test_exactly_the_draws_asked_for_are_exported(undisturbed):
    first, second = all_exported(undisturbed)
    assert first["trace"].count(b"\n") == 1 + DRAWS
    assert first["trees"].count(b"\n") == DRAWS
    assert len(first["alignments"].split(b"\n\n")) == DRAWS
    assert first["trace"] != second["trace"]


def test_a_short_run_on_one_job_is_moved_and_extended(tmp_path, undisturbed):
    coalign.run(FAMILY, output=tmp_path / "here", draws=7, jobs=1, **SETTINGS)
    assert assert_resumes_exactly((tmp_path / "here").rename(tmp_path / "there"), undisturbed) == []


@pytest.mark.parametrize("past_burn_in", [False, True])
def test_a_killed_process_group_loses_nothing(tmp_path, undisturbed, past_burn_in):
    with live_run(tmp_path, past_burn_in) as (run, folder):
        os.killpg(run.pid, signal.SIGKILL)
    assert assert_resumes_exactly(folder, undisturbed) == []


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_run_cleanly(tmp_path, undisturbed, number):
    with live_run(tmp_path, False, "--jobs", 1) as (run, folder):
        os.killpg(run.pid, number)
        _, errors = run.communicate()
        assert run.returncode == 128 + number
        assert "Traceback" not in errors
        assert not RunStore.open(folder).is_live()
    assert assert_resumes_exactly(folder, undisturbed) == []


def test_a_live_run_can_be_read_and_its_chains_die_with_it(tmp_path):
    with live_run(tmp_path, False, "--jobs", 1) as (run, folder):
        assert RunStore.open(folder).is_live()
        assert coalign.load(folder).summary["draws"] > 0
        run.kill()
        wait_until(lambda: not RunStore.open(folder).is_live())  # each chain holds the lock


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="finds processes through /proc")
def test_a_dead_chain_is_reported(tmp_path):
    with live_run(tmp_path, False, "--jobs", 2) as (run, folder):
        lists = Path(f"/proc/{run.pid}/task").glob("*/children")
        workers = [int(pid) for children in lists for pid in children.read_text().split()]
        os.kill(workers[0], signal.SIGKILL)
        _, errors = run.communicate()
        assert run.returncode == 1
        assert "was ended by signal 9" in errors
        assert RunStore.open(folder).kept()


def test_a_damaged_stretch_is_made_again(tmp_path, undisturbed):
    folder = shutil.copytree(undisturbed, tmp_path / "run")
    victim = RunStore.open(folder).chains[1].files()[-1].path
    victim.write_bytes(victim.read_bytes()[:-100])
    (warning,) = assert_resumes_exactly(folder, undisturbed)
    assert str(victim) in warning


def test_a_time_limit_in_burn_in_gives_results_and_only_cuts_the_run_short(tmp_path, undisturbed):
    result = coalign.run(FAMILY, output=tmp_path, max_time="1ms", jobs=1, **SETTINGS)
    assert result.summary["in_burn_in"]
    assert not result.converged
    assert (tmp_path / "consensus.fasta").exists()
    assert_resumes_exactly(tmp_path, undisturbed)


def test_automatic_choices_come_out_the_same_by_any_route(tmp_path):
    """Burn-in, thinning and the draw of convergence, with and without a stop in burn-in."""
    direct, broken = tmp_path / "direct", tmp_path / "broken"
    settings = {"model": "JC", "seed": 5, "target_ess": 50}
    assert coalign.run(FAMILY, output=direct, **settings).converged
    coalign.run(FAMILY, output=broken, max_time="1ms", jobs=1, **settings)
    resume(broken, Stopping(target_ess=50), Launch(Resources(1)))
    converged = all_exported(direct)
    assert all_exported(broken) == converged
    resume(direct, None, Launch(Resources(1)))
    assert all_exported(direct) == converged

    more = converged[0]["trees"].count(b"\n") + 20
    for folder in (direct, broken):
        resume(folder, Stopping(draws=more), Launch(Resources(1)))
    assert all_exported(broken) == all_exported(direct)
    assert all_exported(direct)[0]["trees"].startswith(converged[0]["trees"])
    assert all_exported(direct)[0]["trees"].count(b"\n") == more
