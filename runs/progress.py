"""What a run tells whoever is watching it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    is_burn_in: bool
    count: int
    """The slowest chain's sweeps in burn-in, and its draws afterwards."""
    fraction: float | None
    """An estimate of how much of this phase is done."""
    seconds_left: float | None
    ess: float | None
    """The smallest effective sample size at the last check."""


def counted_so_far(progress: Progress) -> str:
    unit = "sweep" if progress.is_burn_in else "draw"
    return f"{progress.count:,} {unit}{'s' * (progress.count != 1)}"


class Observer:
    """Ignores everything. A display overrides what it shows."""

    def note(self, message: str) -> None:
        """What is being done."""

    def warn(self, message: str) -> None:
        """What the user must know, even if they asked for quiet."""

    def update(self, progress: Progress) -> None:
        """Called a few times a second while the chains run, from another thread."""
