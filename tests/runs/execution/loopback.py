"""This cluster has a real Dask scheduler and workers, which listen on loopback alone."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress

from tests.runs.support import wait_until

_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Loopback:
    def __init__(self, folder):
        self._folder = folder
        self._processes = []
        self.workers = []
        self.client = None

    def open(self):
        from distributed import Client

        file = self._folder / "scheduler.json"
        scheduler = self._start("scheduler", "--port", 0, "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"), scheduler)
        self.address = json.loads(file.read_text())["address"]
        self.client = Client(self.address, set_as_default=False)

    def close(self):
        if self.client:
            self.client.close()
        for process in list(self._processes):
            self._end(process)

    def scale(self, count):
        """End or start workers, and wait until the scheduler knows."""
        for worker in [w for i, w in enumerate(self.workers) if i >= count or w.poll() is not None]:
            self.workers.remove(worker)
            self._end(worker)
        wait_until(lambda: len(self.client.nthreads()) == len(self.workers))
        options = ["--nthreads", 1, "--no-nanny", "--death-timeout", 300]
        while len(self.workers) < count:
            self.workers.append(self._start("worker", self.address, *options))
        wait_until(lambda: len(self.client.nthreads()) == count)

    def is_clear(self):
        """Return whether no task is known to the scheduler, and none is running on a worker."""
        known = self.client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))
        running = self.client.run(lambda dask_worker: len(dask_worker.state.tasks))
        return not known and not any(running.values())

    def _start(self, *arguments):
        with (self._folder / "log").open("ab") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *map(str, arguments), *_LOOPBACK],
                stdout=log,
                stderr=log,
                cwd=self._folder,
                env={**os.environ, "DASK_TEMPORARY_DIRECTORY": str(self._folder)},
                start_new_session=True,
            )
        self._processes.append(process)
        return process

    def _end(self, process):
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        self._processes.remove(process)
