"""A batch reports its progress in plain lines that suit a terminal and a log file alike."""

import time
from pathlib import Path

from ..progress import Observer, Progress, counted_so_far
from .run_family import FamilyResult, LogMessage
from .table import Status, printable

_REPORT_EVERY = 30.0
_MOST_NAMED = 4


class BatchLog:
    def __init__(self, observer: Observer, families: int) -> None:
        self._observer, self._families, self._ended = observer, families, 0
        self._sampling: dict[str, Progress] = {}
        self._report_at = time.monotonic() + _REPORT_EVERY

    def begin(self, folder: Path) -> None:
        families = f"{self._families} famil{'ies' if self._families > 1 else 'y'}"
        self._say(f"Running {families} into {folder}.")

    def interrupt(self) -> None:
        self._say("To go on with the batch, repeat the command.")

    def message(self, name: str, message: LogMessage) -> None:
        self._say(f"{name}: {message.text}", message.is_warning)

    def progress(self, name: str, progress: Progress) -> None:
        """After a silence, say where the longest-running families stand."""
        self._sampling[name] = progress
        if time.monotonic() >= self._report_at:
            parts = [f"{name}: {_stage(latest)}" for name, latest in self._sampling.items()]
            if len(parts) > _MOST_NAMED:
                parts[_MOST_NAMED:] = [f"and {len(parts) - _MOST_NAMED} more"]
            self._say(f"[{self._ended}/{self._families}] {'; '.join(parts)}.")

    def end(self, result: FamilyResult) -> None:
        row = result.row
        self._ended += 1
        self._sampling.pop(row.family, None)
        label = f"[{self._ended}/{self._families}] {row.family}"
        if row.status is Status.FAILED:
            self._say(f"{label} failed: {row.error}", is_warning=True)
        else:
            verdict = {True: ", converged", False: ", not converged", None: ""}[row.converged]
            self._say(f"{label}: done{' earlier' * result.was_skipped}{verdict}.")

    def _say(self, text: str, is_warning: bool = False) -> None:
        (self._observer.warn if is_warning else self._observer.note)(printable(text))
        self._report_at = time.monotonic() + _REPORT_EVERY


def _stage(progress: Progress) -> str:
    return counted_so_far(progress) + " of burn-in" * progress.is_burn_in
