"""Run coalign with these arguments and one job, and print the overhead of sampling.

That is the CPU time of recording, checkpoints and convergence checks. The timers live in the job
too, which Linux forks.
"""

import multiprocessing
import os
import sys
import time
from typing import Any

from coalign import cli
from coalign.runs.execution.threads import ONE_THREAD


def main() -> None:
    os.environ.update(ONE_THREAD)
    from coalign.analysis.libraries import library
    from coalign.mcmc.chain import Chain
    from coalign.runs import launch

    library("arviz")  # a cost of start-up, which the summary would pay otherwise
    sweeping, in_job = (multiprocessing.RawValue("d") for _ in range(2))
    sweep, drive = Chain.sweep, launch.drive

    def timed_sweep(chain: Chain, tune: bool) -> None:
        started = time.process_time()
        sweep(chain, tune)
        in_job.value = time.process_time()
        sweeping.value += in_job.value - started

    def timed_drive(*arguments: Any) -> None:
        started, sweeping.value = time.process_time(), 0.0
        drive(*arguments)
        whole = time.process_time() - started + in_job.value
        print(f"{1 - sweeping.value / whole:.0%} of {whole:.0f} s")

    for owner, name, timed in ((Chain, "sweep", timed_sweep), (launch, "drive", timed_drive)):
        setattr(owner, name, timed)
    sys.argv += ["--jobs", "1", "--quiet"]
    cli.main()


if __name__ == "__main__":
    main()
