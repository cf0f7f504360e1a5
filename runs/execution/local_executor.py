"""The local executor runs segments in a child process that writes to the run's folder itself."""

import signal
from collections.abc import Callable
from pathlib import Path

from ..errors import RunError
from .child_process import ChildProcess
from .segment import Segment
from .worker import Sweeps, serve


class LocalExecutor:
    """This is the parent's side of one worker process, which shares the run's lock."""

    def __init__(self, folder: Path, lock: int) -> None:
        self._child = ChildProcess(serve, folder, lock, inherited=[lock])

    def run_segment(self, segment: Segment, report: Callable[[int], None]) -> int:
        """Wait for the segment, passing on its progress, and return the sweeps saved."""
        self._child.send(segment)
        while True:
            try:
                answer: Sweeps | Exception = self._child.receive()
            except EOFError:
                raise WorkerDiedError(segment.chain, self._child.wait() or 0) from None
            if isinstance(answer, Exception):
                raise answer
            if answer.are_saved:
                return answer.made
            report(answer.made)

    def terminate(self) -> None:
        """Ask the process to save its work and end."""
        self._child.terminate()

    def kill(self) -> None:
        self._child.kill()

    def close(self) -> None:
        self._child.close()


class WorkerDiedError(RunError):
    def __init__(self, chain: int, status: int) -> None:
        fate = f"was ended by signal {-status}" if status < 0 else f"exited with status {status}"
        hint = " (out of memory?)" if status == -signal.SIGKILL else ""
        super().__init__(
            f"the process of chain {chain + 1} {fate}{hint}. "
            "The work saved so far is kept, and `coalign resume` goes on from it."
        )
