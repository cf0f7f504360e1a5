"""The schedule says which sweeps are recorded, and at which draws convergence is checked."""

from dataclasses import dataclass

from ..settings import Sampling

FIRST_CHECK = 200
SHORTEST_BURN_IN = 100
SHORTEST_ANNEALED_BURN_IN = 300
"""Annealing is laid over this length, which stored runs therefore rely on."""


@dataclass(frozen=True)
class Schedule:
    """A state is recorded after every sweep of burn-in, and then after every `thin` sweeps.

    All the chains of a run share one schedule. A chain's records are numbered from 0, so its
    draws are the records from `burn_in` on.
    """

    burn_in: int
    thin: int | None
    """This is None while burn-in is open: the chains wait at `burn_in`, which may then grow."""

    def records(self, sweeps: int) -> int:
        """Return how many states are recorded in the first `sweeps` sweeps."""
        return min(sweeps, self.burn_in) + self.draws(sweeps)

    def draws(self, sweeps: int) -> int:
        """Return how many of the records of the first `sweeps` sweeps come after burn-in."""
        return max(0, sweeps - self.burn_in) // self.thin if self.thin else 0

    def sweeps(self, draws: int) -> int:
        """Return the sweeps that it takes to make `draws` draws."""
        return self.burn_in + draws * (self.thin or 0)

    def is_recorded(self, sweep: int) -> bool:
        """Return whether the state after the given sweep, counted from 1, is recorded."""
        return sweep <= self.burn_in or (sweep - self.burn_in) % (self.thin or 1) == 0


@dataclass(frozen=True)
class Checks:
    """This says where the convergence checks stand."""

    due: int = FIRST_CHECK
    """The next check is made, or the last one passed, at this number of draws."""
    passed: bool = False
    skipped: int = 0
    """This many early draws had a clearly lower log posterior. They count as burn-in."""
    set_aside: int = 0
    """More such draws were found when time ran out. A resume judges them afresh."""

    @property
    def unused(self) -> int:
        return self.skipped + self.set_aside


def first_schedule(sampling: Sampling) -> Schedule:
    if sampling.burn_in is None:
        return Schedule(SHORTEST_ANNEALED_BURN_IN if sampling.anneal else SHORTEST_BURN_IN, None)
    return Schedule(sampling.burn_in, sampling.thin)
