"""A manifest is all that a run needs beside its chains' files. It is stored as `run.json`."""

from dataclasses import dataclass

from ...models.problem import Problem
from ..settings import Sampling, Stopping
from .schedule import Checks, Schedule, check_after


@dataclass(frozen=True)
class Manifest:
    identity: str
    """This random tag ties the chains' files to the run."""
    version: str
    """This version of coalign began the run."""
    problem: Problem
    sampling: Sampling
    """These settings have the seed and every move's weight filled in."""
    stopping: Stopping
    checkpoint_every: float
    schedule: Schedule
    checks: Checks

    @property
    def last_draw(self) -> int | None:
        """Return the number of draws, skipped ones included, at which the run ends, if known."""
        if self.checks.passed:
            return self.checks.due
        return self.stopping.draws and self.checks.skipped + self.stopping.draws

    def next_pause(self, sweeps: int) -> int | None:
        """Return the sweep at which a chain that has made `sweeps` must next save, if any.

        A chain that is there already has nothing to do. Chains do not wait for a check: they save
        wherever one may be made, and run ahead.
        """
        if self.schedule.thin is None:
            return self.schedule.burn_in
        pauses = [self.last_draw] if self.last_draw else []
        if self.stopping.at_convergence:
            draws = self.schedule.draws(sweeps)
            pauses.append(self.checks.due if draws < self.checks.due else check_after(draws))
        return self.schedule.sweeps(min(pauses)) if pauses else None
