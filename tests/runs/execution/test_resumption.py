"""Draws depend on the seed, and not on processes, checkpoints, kills or damage."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

import coalign
from coalign.runs.launch import Launch, resume
from coalign.runs.results.loading import results_of
from coalign.runs.results.result_files import write_results
from coalign.runs.results.status import status
from coalign.runs.settings import Resources, Stopping
from coalign.runs.store.folder import is_vacant
from coalign.runs.store.run_store import RunStore, is_run
from tests.runs.support import FAMILY, Notes, all_exported, start, wait_until, write_family

pytestmark = pytest.mark.slow

DRAWS = 100
SETTINGS = {"model": "JC", "seed": 5, "burn_in": 60, "thin": 2}
OPTIONS = [f"--{name.replace('_', '-')}={value}" for name, value in SETTINGS.items()]
NEVER_SAVING = ("--jobs=2", "--checkpoint-every=1h")

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="finds processes through /proc")


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    coalign.run(FAMILY, output=folder, draws=DRAWS, jobs=2, **SETTINGS)
    return folder


def has_saved(run, folder):
    return is_run(folder) and bool(RunStore.open(folder).kept())


def is_past_burn_in(run, folder):
    return has_saved(run, folder) and not (store := RunStore.open(folder)).is_burn_in(store.kept())


def are_both_sweeping(run, folder):
    """A job ignores SIGINT once it has started, and catches SIGTERM while it has unsaved work."""
    sweeping = 0
    for worker in workers_of(run):
        with suppress(FileNotFoundError, ProcessLookupError):  # a library's short-lived child
            lines = Path(f"/proc/{worker}/status").read_text().splitlines()
            fields = dict(line.split(":", 1) for line in lines)
            is_caught = int(fields["SigCgt"], 16) >> (signal.SIGTERM - 1) & 1
            sweeping += is_caught and int(fields["SigIgn"], 16) >> (signal.SIGINT - 1) & 1
    return sweeping == 2


@contextmanager
def live_run(tmp_path, is_ready, *options):
    """Give a run of the usual settings with no end in sight."""
    folder, source = tmp_path / "run", write_family(tmp_path / "family.fasta")
    endless = ("--draws", 10**9, "--checkpoint-every", "5ms")
    with start("run", source, "-o", folder, *OPTIONS, *endless, *options) as run:
        try:
            wait_until(lambda: is_ready(run, folder), run)
            source.unlink()
            yield run, folder
        finally:
            with suppress(ProcessLookupError):
                os.killpg(run.pid, signal.SIGKILL)


def workers_of(run):
    children = Path(f"/proc/{run.pid}/task/{run.pid}/children")
    return list(map(int, children.read_text().split()))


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


@pytest.mark.long
def test_kills_in_each_narrow_window_and_each_kind_of_run_change_nothing():
    command, root = [sys.executable, "-m", "tests.kills", "--tour"], Path(__file__).parents[3]
    tour = subprocess.run(command, cwd=root, capture_output=True, text=True)
    assert tour.returncode == 0, tour.stderr
    assert "SIGKILL, aimed: merge" in tour.stdout


def test_a_killed_process_group_loses_nothing(tmp_path, undisturbed):
    with live_run(tmp_path, is_past_burn_in) as (run, folder):
        os.killpg(run.pid, signal.SIGKILL)
    assert assert_resumes_exactly(folder, undisturbed) == []


@on_linux
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.long
def test_a_signal_saves_and_stops_the_run(tmp_path, undisturbed, number):
    with live_run(tmp_path, are_both_sweeping, *NEVER_SAVING) as (run, folder):
        os.killpg(run.pid, number)
        _, errors = run.communicate()
        assert run.returncode == 128 + number
        assert "Traceback" not in errors
        wait_until(lambda: not RunStore.open(folder).is_live())
        assert all(chain.sweeps() for chain in RunStore.open(folder).chains)
    assert assert_resumes_exactly(folder, undisturbed) == []


@pytest.mark.long
def test_a_signal_stops_the_compiler_and_leaves_the_folder_free(tmp_path):
    source = write_family(tmp_path / "family.fasta")
    cold = {**os.environ, "COALIGN_CACHE_DIR": str(tmp_path / "cache")}
    with start("run", source, "-o", tmp_path / "run", env=cold) as run:
        assert any("Compiling" in line for line in run.stderr)
        run.terminate()
        assert "Traceback" not in run.stderr.read()
        assert run.wait() == 128 + signal.SIGTERM
    assert is_run(tmp_path / "run") or is_vacant(tmp_path / "run")


@on_linux
@pytest.mark.long
def test_a_live_run_is_read_through_its_merges_and_its_chains_die_with_it(tmp_path):
    with live_run(tmp_path, has_saved, "--jobs=1", "--checkpoint-every=0.01ms") as (run, folder):
        with pytest.raises(coalign.InputError, match="in use"):
            coalign.resume(folder)
        firsts = set()

        def has_seen_a_merge():
            firsts.add(RunStore.open(folder).chains[0].files()[0].stop)
            state = status(folder)
            assert state["running"] and state["draws"] and not state["damaged"]
            return len(firsts) > 1

        wait_until(has_seen_a_merge, run)
        write_results(results_of(RunStore.open(folder)))
        assert (folder / "summary.json").exists()
        for worker in workers_of(run):
            os.kill(worker, signal.SIGSTOP)  # as deaf as it is inside a long kernel
        run.kill()
        wait_until(lambda: not RunStore.open(folder).is_live())  # each chain holds the lock


@on_linux
@pytest.mark.long
def test_a_dead_chain_is_reported_and_the_others_keep_their_work(tmp_path):
    with live_run(tmp_path, are_both_sweeping, *NEVER_SAVING) as (run, folder):
        os.kill(workers_of(run)[0], signal.SIGKILL)
        _, errors = run.communicate()
        assert run.returncode == 1
        assert "was ended by signal 9" in errors
        lost, kept = sorted(chain.sweeps() for chain in RunStore.open(folder).chains)
        assert lost == 0 < kept


def test_a_damaged_chunk_file_is_made_again(tmp_path, undisturbed):
    folder = shutil.copytree(undisturbed, tmp_path / "run")
    victim = RunStore.open(folder).chains[1].files()[-1].path
    victim.write_bytes(victim.read_bytes()[:-100])
    (warning,) = assert_resumes_exactly(folder, undisturbed)
    assert str(victim) in warning


@pytest.mark.long
def test_a_time_limit_in_burn_in_gives_results_and_only_cuts_the_run_short(tmp_path, undisturbed):
    result = coalign.run(FAMILY, output=tmp_path, max_time="1ms", jobs=1, **SETTINGS)
    assert result.summary["in_burn_in"]
    assert not result.converged
    assert (tmp_path / "consensus.fasta").exists()
    assert_resumes_exactly(tmp_path, undisturbed)


@pytest.mark.long
def test_automatic_choices_come_out_the_same_by_any_route(tmp_path):
    """A stop in burn-in changes neither burn-in, nor thinning, nor the draw of convergence."""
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
