"""Turning SIGINT and SIGTERM into one exception, so that the chains save on the way out."""

import signal
import sys
import threading
from typing import Any

_RETRY = 0.05


class Interruption:
    """Raises `KeyboardInterrupt` at the first signal, and ignores repeats while that unwinds."""

    def __init__(self) -> None:
        self.number: int | None = None
        self._is_raised = False

    def install(self) -> None:
        signal.signal(signal.SIGINT, self._handle)
        signal.signal(signal.SIGTERM, self._handle)
        sys.unraisablehook = self._retry

    def _handle(self, number: int, _: object) -> None:
        self.number = self.number or number
        if not self._is_raised:
            self._is_raised = True
            raise KeyboardInterrupt

    def _retry(self, lost: Any) -> None:
        """Python drops an exception raised in a finaliser, or in a callback of the compiler."""
        if lost.exc_type is not KeyboardInterrupt:
            sys.__unraisablehook__(lost)
            return
        timer = threading.Timer(_RETRY, signal.raise_signal, [self.number])
        timer.daemon = True
        timer.start()
        self._is_raised = False
