"""Chains on a real Dask cluster make the draws of local ones, whatever befalls the workers."""

import os
import signal
import socket
import sys
import time

import numpy as np
import pytest

import coalign
from coalign.runs import launch
from coalign.runs.execution import dask_client, dask_executor
from coalign.runs.execution.dask_client import ClusterError, in_background
from coalign.runs.execution.segment import Segment
from coalign.runs.inputs.request import Request
from coalign.runs.sampler.plugins import adopt
from coalign.runs.settings import Resources, Stopping
from coalign.runs.store.folder import writing
from coalign.runs.store.run_store import RunStore, is_run
from tests.runs.execution.loopback import Loopback
from tests.runs.support import FAMILY, Notes, all_exported, start, wait_until, write_family

pytestmark = pytest.mark.slow

SETTINGS = {"model": "JC", "seed": 5, "burn_in": 20, "thin": 2}
OPTIONS = [f"--{name.replace('_', '-')}={value}" for name, value in SETTINGS.items()]
DRAWS = 30


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    """On a loaded machine, even loopback can be slow."""
    monkeypatch.setattr(dask_client, "_CONNECT_SECONDS", 300)


@pytest.fixture(scope="module")
def loopback(tmp_path_factory):
    loopback = Loopback(tmp_path_factory.mktemp("cluster"))
    try:
        loopback.open()
        yield loopback
    finally:
        loopback.close()


@pytest.fixture
def cluster(loopback):
    loopback.scale(2)
    return loopback


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    folder = tmp_path_factory.mktemp("local")
    run(folder, None, draws=DRAWS, jobs=1)
    return all_exported(folder)


def requested(folder, address, move=None, observer=None, **options):
    plugins = dict([adopt(move)]) if move else {}
    given = {"output": folder, "scheduler": address, "moves": dict.fromkeys(plugins, 1)}
    request = Request.of([FAMILY], SETTINGS | given | options)
    return request, launch.Launch(request.resources, observer or Notes(), plugins=plugins)


def run(*arguments, **options):
    return launch.begin(*requested(*arguments, **options))


def trap(sweep, sign):
    """Return a move that changes nothing.

    The first chain to reach the sweep waits there for the death of its worker, and leaves that
    worker's process number in `sign`.
    """

    class Trap(coalign.Proposal):
        name, alters = "trap", ("lengths",)

        def __init__(self):
            self.count = np.array(0)

        def memory(self):
            return {"count": self.count}

        def propose(self, state, generator):
            self.count += 1
            if self.count == sweep:
                worker = os.getppid()
                try:
                    sign.symlink_to(str(worker))
                except FileExistsError:
                    return 0.0
                while os.getppid() == worker:
                    time.sleep(0.01)
            return 0.0

    return Trap


def test_a_run_waits_for_workers_and_makes_the_local_draws(loopback, local, tmp_path):
    loopback.scale(0)
    notes, folder = Notes(), tmp_path / "run"
    running = in_background(lambda: run(folder, loopback.address, observer=notes, draws=DRAWS))
    wait_until(lambda: notes.warnings or running.done())
    assert "no workers yet" in notes.warnings[0]
    assert not folder.exists()
    loopback.scale(2)
    running.result()
    assert all_exported(folder) == local
    wait_until(loopback.is_clear)


def test_a_time_limit_only_cuts_the_run_short(cluster, local, tmp_path):
    assert run(tmp_path, cluster.address, max_time="1ms").description["in_burn_in"]
    resources = Resources(jobs=1, scheduler=cluster.address)
    launch.resume(tmp_path, Stopping(draws=DRAWS), launch.Launch(resources))
    assert all_exported(tmp_path) == local


def test_a_segment_without_end_comes_back_with_its_work_when_asked(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(dask_executor, "_GRACE", 300)
    store, _ = launch.plan(*requested(tmp_path, cluster.address))
    with dask_client.connected(cluster.address) as connection, writing(tmp_path):
        store.recover()
        executor = dask_executor.DaskExecutor(connection, store)
        executor.terminate()
        sweeps = executor.run_segment(
            Segment(0, store.manifest.schedule, 0, None, 3600, None), print
        )
    assert store.chains[0].sweeps() == sweeps > 0


def test_a_mistake_in_a_plug_in_comes_back_by_name(cluster, tmp_path):
    class Broken(coalign.Proposal):
        name, alters = "broken", ("lengths",)

        def propose(self, state, generator):
            return 1 / 0

    with pytest.raises(coalign.InputError, match="'broken' failed: ZeroDivisionError"):
        run(tmp_path / "run", cluster.address, Broken, draws=DRAWS)
    assert not (tmp_path / "run").exists()


@pytest.mark.long
def test_a_batch_makes_the_local_draws(cluster, local, tmp_path):
    files = [write_family(tmp_path / f"{name}.fasta") for name in "ab"]
    options = (*OPTIONS, "--draws", DRAWS, "--scheduler", cluster.address)
    with start("batch", *files, "-o", tmp_path / "out", *options) as process:
        _, errors = process.communicate()
    assert process.returncode == 0, errors
    assert [all_exported(tmp_path / "out" / f"{name}.coalign") for name in "ab"] == [local] * 2


def test_workers_of_another_version_are_refused(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(dask_client, "version", lambda _: "99")
    with pytest.raises(ClusterError, match=r"worker at tcp://127\.0\.0\.1.* Install coalign 99"):
        run(tmp_path / "run", cluster.address)
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("accepts_calls", [False, True])
def test_an_unreachable_scheduler_leaves_no_folder(tmp_path, monkeypatch, accepts_calls):
    monkeypatch.setattr(dask_client, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        if accepts_calls:
            deaf.listen()
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(ClusterError, match=f"no Dask scheduler answered at {address}"):
            run(tmp_path / "run", address)
    assert not (tmp_path / "run").exists()


def test_slow_imports_after_the_first_answer_are_waited_for(loopback, monkeypatch):
    """Dask may import pandas to learn its version. Here that outlasts the limit on connecting."""
    from distributed import versions

    greet, get_versions = dask_client._greet, versions.get_versions

    async def greet_and_lower_the_limit(address):
        await greet(address)
        dask_client._CONNECT_SECONDS = 0.01

    def slow_versions():
        time.sleep(2 * dask_client._CLOSE_SECONDS)
        return get_versions()

    monkeypatch.setattr(dask_client, "_greet", greet_and_lower_the_limit)
    monkeypatch.setattr(versions, "get_versions", slow_versions)
    with dask_client.connected(loopback.address) as connection:
        assert connection.threads() == len(loopback.workers)
    assert dask_client._CONNECT_SECONDS == 0.01


def test_an_address_without_a_port_is_bad_input(tmp_path):
    with pytest.raises(coalign.InputError, match=r"not a usable scheduler address \(missing port"):
        run(tmp_path / "run", "tcp://127.0.0.1")


def test_without_dask_the_extra_is_named(loopback, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(coalign.InputError, match=r"coalign\[dask\]"):
        run(tmp_path / "run", loopback.address)


# These come last, because what they kill takes seconds to start again.


@pytest.mark.long
def test_the_chain_of_a_killed_worker_continues_from_its_checkpoint(cluster, tmp_path):
    sign, folder = tmp_path / "sign", tmp_path / "cluster"
    move = trap(35, sign)
    options = {"draws": DRAWS, "thin": None}  # chains save after burn-in, to have it chosen
    running = in_background(lambda: run(folder, cluster.address, move, **options))
    wait_until(lambda: sign.is_symlink() or running.done())
    (victim,) = [worker for worker in cluster.workers if str(worker.pid) == str(sign.readlink())]
    victim.kill()
    victim.wait()
    assert running.result().store.chains[0].files()[0].stop == SETTINGS["burn_in"]
    run(tmp_path / "local", None, move, jobs=1, **options)
    assert all_exported(folder) == all_exported(tmp_path / "local")


@pytest.mark.long
def test_a_killed_client_leaves_no_segment_running(loopback, tmp_path):
    loopback.scale(1)
    source = write_family(tmp_path / "family.fasta")
    endless = ("--thin", 10**9, "--checkpoint-every", "1d", "--scheduler", loopback.address)
    with start("run", source, "-o", tmp_path / "run", *OPTIONS, *endless) as process:
        try:
            wait_until(
                lambda: is_run(tmp_path / "run") and any(loopback.client.processing().values()),
                process,
            )
        finally:
            process.send_signal(signal.SIGKILL)
    wait_until(loopback.is_clear)
    assert not RunStore.open(tmp_path / "run").is_live()
