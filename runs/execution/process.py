"""The parent's handle on one worker process."""

import json
import os
import signal
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...models.errors import InputError
from ..errors import RunError
from .segment import Segment
from .spawn import start_worker


class WorkerProcess:
    def __init__(self, folder: Path, lock: int) -> None:
        (their_segments, segments), (answers, their_answers) = os.pipe(), os.pipe()
        self._segments, self._answers = os.fdopen(segments, "w"), os.fdopen(answers)
        try:
            self._child = start_worker(
                folder, (their_segments, their_answers), (segments, answers), lock
            )
        finally:
            os.close(their_segments)
            os.close(their_answers)

    def run_segment(self, segment: Segment, report: Callable[[int], None]) -> int:
        """Wait for the leg, passing on its progress. Returns the sweeps saved."""
        with suppress(BrokenPipeError):  # a dead process is reported below
            print(segment.to_json(), file=self._segments, flush=True)
        for line in self._answers:
            answer = json.loads(line)
            if "error" in answer:
                raise _rebuilt(answer)
            if "saved" in answer:
                return int(answer["saved"])
            report(answer["sweeps"])
        raise WorkerDiedError(segment.chain, self._child.wait())

    def terminate(self) -> None:
        """Ask the process to save its work and end."""
        self._child.terminate()

    def kill(self) -> None:
        self._child.kill()
        self._child.wait()

    def close(self) -> None:
        with suppress(BrokenPipeError):
            self._segments.close()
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
