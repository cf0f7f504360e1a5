"""A run reports its progress and its warnings to an `Observer`."""

from dataclasses import dataclass

from ..analysis.convergence.time_left import TimeLeft


@dataclass(frozen=True)
class Progress:
    is_burn_in: bool
    count: int
    """This is the chains' mean count of sweeps in burn-in, and of draws afterwards."""
    fraction: float | None
    """This estimates how much of the current phase is done."""
    time_left: TimeLeft
    limiting: str
    """This is what held the run back at the last check, if there was one."""


def counted_so_far(progress: Progress) -> str:
    unit = "sweep" if progress.is_burn_in else "draw"
    return f"{progress.count:,} {unit}{'s' * (progress.count != 1)}"


class Observer:
    """The base observer ignores everything. A display overrides what it shows."""

    def note(self, message: str) -> None:
        """Say what is being done."""

    def warn(self, message: str) -> None:
        """Say what the user must know, even if they asked for quiet."""

    def update(self, progress: Progress) -> None:
        """Show the progress. Another thread calls this a few times a second while chains run."""


class WarningRecorder(Observer):
    """This observer passes notes and warnings on to another, and keeps the warnings."""

    def __init__(self, observer: Observer) -> None:
        self._observer = observer
        self.warnings: list[str] = []

    def note(self, message: str) -> None:
        self._observer.note(message)

    def warn(self, message: str) -> None:
        # A file's name may hold bytes that no result file could.
        self.warnings.append(message.encode(errors="replace").decode())
        self._observer.warn(message)
