"""Carrying out legs in a process that can write to the run's folder."""

from collections.abc import Callable

from ..store.run_store import RunStore
from .segment import Segment, SegmentRunner


class Runner:
    def __init__(self, store: RunStore) -> None:
        self._store = store
        self._sweeper = SegmentRunner(store.manifest)

    def prepare(self, segment: Segment) -> None:
        """Bring the leg's chain into memory."""
        self._sweeper.prepare(
            segment, lambda: self._store.chains[segment.chain].checkpoint(segment.start)
        )

    def advance(self, segment: Segment, go_on: Callable[[int], bool]) -> int:
        """Make at least one sweep, save, and return the chain's sweeps."""
        return self._sweeper.advance(segment, go_on).save(self._store, segment)
