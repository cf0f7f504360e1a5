"""This module runs a command once, until it ends or its process group is signalled."""

import os
import select
import signal
import sys
import traceback
from contextlib import suppress
from dataclasses import dataclass

from coalign import cli
from coalign.runs.store.run_store import is_run
from tests.runs.support import COMMAND

WINDOWS = {
    "recovery": ("run_store.py", "recover"),
    "merge": ("chain_store.py", "merge"),
    "checkpoint": ("chain_store.py", "append"),
    "decision": ("run_store.py", "update"),
    "convergence check": ("convergence.py", "check"),
    "summary": ("loading.py", "results_of"),
    "results": ("result_files.py", "write_results"),
}
"""A window is open while its function runs. The first that is on the stack counts."""
BEFORE_RUN = "before run.json"

_FILE_EVENTS = {"open", "os.rename", "os.remove", "os.mkdir", "os.scandir"}
_LONGEST_ATTEMPT = 900


@dataclass(frozen=True)
class Aim:
    """The group is signalled at one operation on the run's files, counting those in a window."""

    window: str
    operation: int
    number: signal.Signals = signal.SIGKILL


def run_once(arguments, folder, log, aim=None, seconds=None, fresh=False):
    """Run the command, and say whether it was killed. Any other end but success is an error.

    It is a fork of this process, which has the kernels loaded, unless it is to be `fresh`.
    """
    ended, kept_open = os.pipe()  # every process of the group holds one end until it is gone
    sys.stdout.flush()
    log.write_text("")
    if (leader := os.fork()) == 0:
        _become(list(map(str, arguments)), folder, log, aim, kept_open if fresh else None)
    os.close(kept_open)
    with suppress(OSError):
        os.setpgid(leader, leader)
    try:
        is_over = select.select([ended], [], [], _LONGEST_ATTEMPT if seconds is None else seconds)[
            0
        ]
    except KeyboardInterrupt:
        os.killpg(leader, signal.SIGKILL)
        raise
    if not is_over:
        os.killpg(leader, signal.SIGKILL)
    os.read(ended, 1)
    os.close(ended)
    status = os.waitstatus_to_exitcode(os.waitpid(leader, 0)[1])
    is_polite = aim and aim.number != signal.SIGKILL
    is_foreseen = status in (0, 128 + aim.number if is_polite else -signal.SIGKILL)
    if not (is_foreseen and (is_over or seconds is not None)) or "Traceback" in log.read_text():
        raise AssertionError(
            f"{arguments} hung or failed, with status {status}:\n{log.read_text()}"
        )
    return status != 0


def _become(arguments, folder, log, aim, descriptor_for_exec):
    status = 1
    try:
        os.setpgid(0, 0)
        with log.open("a") as file:
            os.dup2(file.fileno(), 1)
            os.dup2(file.fileno(), 2)
        if descriptor_for_exec is not None:
            os.set_inheritable(descriptor_for_exec, True)
            os.execv(COMMAND[0], [*COMMAND, *arguments])
        if aim:
            sys.addaudithook(_trap(aim, folder))
        sys.argv = ["coalign", *arguments]
        cli.main()
    except SystemExit as ending:
        status = ending.code or 0
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(status)


def _trap(aim, folder):
    """Return an audit hook that sends the signal. The chains' processes inherit it."""
    left = aim.operation

    def hook(event, details):
        nonlocal left
        if left and event in _FILE_EVENTS and str(folder) in str(details[0]):
            left -= _window(folder) == aim.window
            if left == 0:
                os.killpg(0, aim.number)

    return hook


def _window(folder):
    if not is_run(folder):
        return BEFORE_RUN
    codes = (frame.f_code for frame, _ in traceback.walk_stack(sys._getframe()))
    running = {(code.co_filename.rpartition("/")[2], code.co_name) for code in codes}
    return next((name for name, function in WINDOWS.items() if function in running), None)
