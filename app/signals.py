"""This module turns SIGINT and SIGTERM into one exception, so that the chains save on the way
out.
"""

import os
import signal
import sys
import time
from contextlib import suppress
from typing import Any, NoReturn

_PATIENCE = 4.6
"""`_PATIENCE` is the seconds until the process ends, come what may.

The chains have had their time to save by then.
"""
_TICK = 0.1


class Interruption:
    """`Interruption` raises `KeyboardInterrupt` at the first signal, and ignores repeats while that
    unwinds.

    Python drops an exception raised in a finaliser or in a callback of the compiler, and some
    libraries swallow one. So a timer raises it again whenever none is being handled.
    """

    def __init__(self) -> None:
        self.number: int | None = None
        self._deadline = 0.0

    def install(self) -> None:
        signal.signal(signal.SIGINT, self._begin)
        signal.signal(signal.SIGTERM, self._begin)
        sys.unraisablehook = _report_lost

    def leave(self) -> NoReturn:
        """End the process at once: an orderly exit would wait for other threads."""
        signal.setitimer(signal.ITIMER_REAL, 0)
        with suppress(OSError, RuntimeError, ValueError):  # closed, or interrupted in mid-write
            print("Stopped. `coalign resume DIR` continues a run.", file=sys.stderr, flush=True)
        os._exit(128 + (self.number or signal.SIGINT))

    def _begin(self, number: int, _: object) -> None:
        if self.number is None:
            self.number, self._deadline = number, time.monotonic() + _PATIENCE
            signal.signal(signal.SIGALRM, self._insist)
            signal.setitimer(signal.ITIMER_REAL, _TICK, _TICK)
            raise KeyboardInterrupt

    def _insist(self, *_: object) -> None:
        if time.monotonic() >= self._deadline:
            self.leave()
        if sys.exception() is None:
            raise KeyboardInterrupt


def _report_lost(lost: Any) -> None:
    if lost.exc_type is not KeyboardInterrupt:
        sys.__unraisablehook__(lost)
