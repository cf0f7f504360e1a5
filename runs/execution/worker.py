"""The program of a chain's process.

It takes one leg a line from one pipe, and answers on another with lines of JSON: `sweeps` as it
goes, and then `saved`, or `error`. It ends at once when the first closes, as when its parent dies.
"""

import ctypes
import json
import os
import signal
import sys
import threading
import time
from pathlib import Path
from queue import SimpleQueue

from ...mcmc.checked.audit import AuditError
from ...models.errors import InputError
from ..errors import RunError
from ..store.run_store import RunStore
from .runner import Runner
from .segment import Segment

FROM_MAIN_THREAD = "from-main-thread"

_REPORT_EVERY = 0.2
_PR_SET_PDEATHSIG = 1


class Worker:
    def __init__(self, segments: int, answers: int) -> None:
        self._segments: SimpleQueue[str] = SimpleQueue()
        self._incoming, self._answers = segments, answers
        self._is_terminated = False
        self._next_report = 0.0

    def serve(self, folder: Path) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGTERM})
        threading.Thread(target=self._listen, daemon=True).start()
        try:
            runner = Runner(RunStore.open(folder))
            while True:
                self._carry_out(runner, Segment.from_json(self._segments.get()))
        except InputError as error:
            self._answer(error=str(error), kind="input")
        except OSError as error:
            self._answer(error=error.strerror, kind="os", errno=error.errno, path=error.filename)
        except MemoryError:
            self._answer(error="a chain ran out of memory.", kind="run")
        except (RunError, AuditError) as error:
            self._answer(error=str(error), kind="run")

    def _carry_out(self, runner: Runner, segment: Segment) -> None:
        """SIGTERM ends the process: after a checkpoint if there is unsaved work, else at once."""
        runner.prepare(segment)
        signal.signal(signal.SIGTERM, self._terminate)
        self._answer(saved=runner.advance(segment, self._go_on))
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        if self._is_terminated:
            signal.raise_signal(signal.SIGTERM)

    def _terminate(self, *_: object) -> None:
        self._is_terminated = True

    def _go_on(self, sweeps: int) -> bool:
        if (now := time.monotonic()) >= self._next_report:
            self._next_report = now + _REPORT_EVERY
            self._answer(sweeps=sweeps)
        return not self._is_terminated

    def _answer(self, **fields: object) -> None:
        try:
            os.write(self._answers, json.dumps(fields, default=str).encode() + b"\n")
        except BrokenPipeError:
            os._exit(1)

    def _listen(self) -> None:
        with os.fdopen(self._incoming) as lines:
            for line in lines:
                self._segments.put(line)
        os._exit(0)


def die_with_parent() -> None:
    """Have Linux kill this process when the thread that started it ends.

    The closed pipe alone is noticed only between kernels, and on a large input one takes long.
    """
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))


if __name__ == "__main__":
    if sys.argv[4:] == [FROM_MAIN_THREAD]:
        die_with_parent()
    Worker(int(sys.argv[2]), int(sys.argv[3])).serve(Path(sys.argv[1]))
