"""A manifest is all that a run needs beside its chains' files. It is stored as `run.json`."""

import math
from dataclasses import dataclass

from ...models.problem import Problem, Start
from ..settings import Sampling, Stopping
from .ancestry import Origin, Part
from .schedule import FIRST_CHECK, Checks, Schedule

_SHORTEST_STEP = 100
"""Chains save, and take turns, wherever a check may be made. That costs as much as 25 sweeps."""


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
    default_precision: float | None = None
    """This applies while `stopping` names no rule. Without it, the strict rule does."""
    speed: float | None = None
    """Each chain made this many sweeps a second, when last measured. It affects no draw."""
    warnings: tuple[str, ...] = ()
    """These warnings were given about the input, when the run began."""
    reached: tuple[int, ...] = ()
    """Each chain had saved this many sweeps when sampling last ended. None may have fewer."""
    outgroup: tuple[int, ...] = ()
    """The summary trees are rooted on these taxa. It affects no draw."""
    origin: Origin | None = None
    parts: tuple[Part, ...] = ()
    """If there are any parts, the first draws of this run's chains were copied from theirs."""

    def start_of(self, chain: int) -> Start | None:
        """Return the other run's draw from which a chain begins, unless it begins afresh."""
        starts = self.origin.starts if self.origin else ()
        return starts[chain] if chain < len(starts) else None

    @property
    def lineages(self) -> tuple[str, ...]:
        """Return the identities of the runs whose chains ours continue, with no check between."""
        older = self.origin.lineages if self.origin and not self.origin.is_converged else ()
        return self.identity, *older, *(own for part in self.parts for own in part.lineages)

    @property
    def precision(self) -> float | None:
        """Return the precision by which the run is judged, or None under the strict rule."""
        if self.stopping.target_ess:
            return None
        return self.stopping.precision or self.default_precision

    def check_after(self, draws: float) -> int:
        """Return the first count above `draws` at which a check may be made.

        Counts grow by a tenth, or by a fifth under the strict rule, whose checks cost more.
        """
        count = FIRST_CHECK
        while count <= draws:
            count += max(count // 10, _SHORTEST_STEP) if self.precision else count // 5
        return count

    @property
    def last_draw(self) -> int | None:
        """Return the number of draws, skipped ones included, at which the run ends, if known."""
        if self.checks.passed:
            return self.checks.due
        return self.stopping.draws and self.checks.skipped + self.stopping.draws

    def sweeps(self, draws: int) -> int:
        """Return the sweeps that it takes to make `draws` draws: the fewest, if burn-in is open."""
        return self.schedule.burn_in + draws * (self.schedule.thin or self.sampling.thin or 1)

    def sweeps_needed(self, draws: tuple[int, int | None] | None) -> tuple[float, float]:
        """Return the range of sweeps that gives a range of kept draws, which may not be known."""
        least, most = draws or (0, None)
        unused = self.checks.unused
        return self.sweeps(unused + least), self.sweeps(unused + most) if most else math.inf

    def next_pause(self, sweeps: int) -> int | None:
        """Return the sweep at which a chain that has made `sweeps` must next save, if any.

        A chain that is there already has nothing to do. Chains do not wait for a check: they save
        wherever one may be made, and run ahead.
        """
        if self.schedule.thin is None:
            return self.schedule.burn_in
        pauses = [self.last_draw] if self.last_draw else []
        if self.stopping.at_convergence:
            draws, due = self.schedule.draws(sweeps), self.checks.due
            pauses.append(due if draws < due else self.check_after(draws))
        return self.schedule.sweeps(min(pauses)) if pauses else None
