"""Carrying out legs in a process that can write to the run's folder."""

from collections.abc import Callable

from ..store.run_store import RunStore
from .segment import Leg
from .sweeper import Sweeper


class Runner:
    def __init__(self, store: RunStore) -> None:
        self._store = store
        self._sweeper = Sweeper(store.manifest)

    def prepare(self, leg: Leg) -> None:
        """Bring the leg's chain into memory."""
        self._sweeper.prepare(leg, lambda: self._store.chains[leg.chain].checkpoint(leg.start))

    def advance(self, leg: Leg, go_on: Callable[[int], bool]) -> int:
        """Make at least one sweep, save, and return the chain's sweeps."""
        return self._sweeper.advance(leg, go_on).save(self._store, leg)
