"""The parent's handle on one worker process.

It is a plain subprocess. `multiprocessing` would import the user's script again in each child, or
fork a process that has threads.
"""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...models.errors import InputError
from ..errors import RunError
from .leg import Leg
from .threads import ONE_THREAD


class WorkerProcess:
    def __init__(self, folder: Path, lock: int) -> None:
        search_path = os.pathsep.join(entry or str(Path.cwd()) for entry in sys.path)
        # Ctrl-C reaches the whole process group, but is the parent's to act on. The child
        # inherits this mask, so it is deaf to it from its first instruction.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.worker", str(folder.absolute())],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                pass_fds=[lock],
                env={**os.environ, **ONE_THREAD, "PYTHONPATH": search_path},
                text=True,
            )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        assert self._process.stdin and self._process.stdout
        self._legs, self._answers = self._process.stdin, self._process.stdout

    def carry_out(self, leg: Leg, report: Callable[[int], None]) -> int:
        """Wait for the leg, passing on its progress. Returns the sweeps saved."""
        with suppress(BrokenPipeError):  # a dead process is reported below
            print(leg.to_json(), file=self._legs, flush=True)
        for line in self._answers:
            answer = json.loads(line)
            if "error" in answer:
                raise _rebuilt(answer)
            if "saved" in answer:
                return int(answer["saved"])
            report(answer["sweeps"])
        raise WorkerDiedError(leg.chain, self._process.wait())

    def terminate(self) -> None:
        """Ask the process to save its work and end."""
        self._process.terminate()

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        with suppress(BrokenPipeError):
            self._legs.close()
        self._answers.close()


class WorkerDiedError(RunError):
    def __init__(self, chain: int, status: int) -> None:
        fate = f"was ended by signal {-status}" if status < 0 else f"exited with status {status}"
        hint = " (out of memory?)" if status == -signal.SIGKILL else ""
        super().__init__(
            f"the process of chain {chain + 1} {fate}{hint}. "
            "The work saved so far is kept, and `coalign resume` goes on from it."
        )


def _rebuilt(answer: dict[str, Any]) -> Exception:
    if answer["kind"] == "os":
        return OSError(answer["errno"], answer["error"], answer["path"])
    return (InputError if answer["kind"] == "input" else RunError)(answer["error"])
