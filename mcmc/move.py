"""What a move is."""

from abc import ABC, abstractmethod
from typing import ClassVar, Generic, TypeVar

import numpy as np

from ..models.compiled.random import Random
from .metropolis import accept
from .state import Saved, State

Space = TypeVar("Space", bound=State)
Tally = tuple[int, int]
"""How many proposals were made, and how many of them accepted."""


class Move(ABC, Generic[Space]):
    """A kernel that leaves the target invariant. The first line of its docstring describes it."""

    name: ClassVar[str]
    weight: ClassVar[float] = 1.0
    """Passes in a sweep, on average, by default."""
    weight_with_clock: ClassVar[float | None] = None
    """The same with a clock, if it differs."""

    space: ClassVar[type] = State
    """The state space that it works on."""
    alters: ClassVar[tuple[str, ...]] = ()
    """Which of "topology", "lengths" and "alignment" it may change. It is off if one is fixed."""
    keeps_clock: ClassVar[bool] = False
    """Whether its changes of the tree are right for a clock tree too."""

    @classmethod
    def default_weight(cls, clock: bool) -> float:
        return cls.weight_with_clock if clock and cls.weight_with_clock is not None else cls.weight

    def applies(self, state: State) -> bool:
        posterior = state.posterior
        breaks_clock = not self.keeps_clock and {"topology", "lengths"}.intersection(self.alters)
        allowed = posterior.fixed.isdisjoint(self.alters)
        return (
            isinstance(state, self.space)
            and allowed
            and not (posterior.problem.clock and breaks_clock)
        )

    def prepare(self, state: Space) -> bool:
        """Called once for each chain. False if this posterior leaves the move nothing to do."""
        return True

    @abstractmethod
    def run(self, state: Space, random: Random) -> Tally:
        """Make one pass."""

    def tune(self, state: Space, tally: Tally) -> None:
        """Learn from the pass just made. Called in burn-in only."""

    def memory(self) -> Saved:
        """The arrays that hold all that the move has learnt. Resuming writes into them."""
        return {}


class Proposal(Move[Space]):
    """A move in Python that proposes, and leaves the decision to the kernel."""

    repeats = 1

    @abstractmethod
    def propose(self, state: Space, generator: np.random.Generator) -> float:
        """Change the state, and return log q(old | new) - log q(new | old)."""

    def _log_target(self, state: Space) -> float:
        """A move may leave out the terms that it cannot change."""
        return state.log_target()

    def run(self, state: Space, random: Random) -> Tally:
        return self._repeat(state, random, self.repeats)

    def _repeat(self, state: Space, random: Random, times: int) -> Tally:
        current, accepted = self._log_target(state), 0
        for _ in range(times):
            log_hastings = self.propose(state, random.generator)
            proposed = self._log_target(state)
            if accept(random, proposed - current + log_hastings):
                state.commit()
                current, accepted = proposed, accepted + 1
            else:
                state.undo()
        return times, accepted
