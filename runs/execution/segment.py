"""A segment, the unit of work, advances one chain from one checkpoint to the next.

Running one needs no access to the run's folder.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ...models.draws import DrawChunk, StoredDraw
from ..sampler import build, plugins
from ..sampler.options import SamplerOptions
from ..store.chunk_file import Checkpoint
from ..store.manifest import Manifest
from ..store.run_store import RunStore
from ..store.schedule import Schedule

CHUNK_BYTES = 16 * 2**20
"""One file's records take at most about this much memory."""


@dataclass(frozen=True)
class Segment:
    """Where a segment ends has no effect on the draws, so any process may run any segment."""

    chain: int
    schedule: Schedule
    start: int
    """The chain has saved this many sweeps."""
    stop: int | None
    """The segment ends at this sweep, unless time or memory ends it sooner."""
    seconds: float
    deadline: float | None
    """The whole run must end at this value of `time.time`."""
    debug: bool = False
    plugins: dict[str, str] = field(default_factory=dict)
    """These are the pickled moves that were passed in Python. They never reach the store."""


@dataclass(frozen=True)
class SegmentResult:
    """A segment's result is its records, and a checkpoint of the chain at its end."""

    sweeps: int
    """The chain has made this many sweeps at the segment's end."""
    records: DrawChunk | None
    checkpoint: Checkpoint
    capacity: int
    """This many records fit in one file."""

    def save(self, store: RunStore, segment: Segment) -> int:
        """Append the result to its chain's files, and return the sweeps saved."""
        files = store.chains[segment.chain]
        files.append(segment.start, self.sweeps, self.records, self.checkpoint)
        files.merge(segment.schedule, self.capacity)
        return self.sweeps


class SegmentRunner:
    """A runner keeps its last chain in memory, for the segment that continues it."""

    def __init__(self, manifest: Manifest) -> None:
        self._manifest = manifest
        self._in_memory: tuple[int, int] | None = None
        self._chain: Any = None
        self._capacity = 1

    def prepare(self, segment: Segment, checkpoint: Callable[[], Checkpoint]) -> None:
        """Bring the segment's chain into memory. `checkpoint` gives the one at its start."""
        if self._in_memory == (segment.chain, segment.start):
            return
        problem, sampling = self._manifest.problem, self._manifest.sampling
        self._chain = None  # never two chains in memory
        options = SamplerOptions.of(
            sampling, plugins.received(sampling.plugins, segment.plugins), segment.debug
        )
        if segment.start == 0:
            assert sampling.seed is not None
            start = self._manifest.start_of(segment.chain)
            self._chain = build.new_chain(
                problem, sampling.moves, sampling.seed, segment.chain, options, start
            )
        else:
            saved = checkpoint().state
            self._chain = build.restored_chain(problem, sampling.moves, saved, options)
        self._in_memory = (segment.chain, segment.start)
        self._capacity = max(1, CHUNK_BYTES // _size(self._chain.draw()))

    def advance(self, segment: Segment, should_continue: Callable[[int], bool]) -> SegmentResult:
        """Make at least one sweep. `should_continue` gets the count after each, and may end it."""
        chain, schedule, sweeps = self._chain, segment.schedule, segment.start
        until = min(time.time() + segment.seconds, segment.deadline or math.inf)
        records: list[StoredDraw] = []
        while True:
            chain.sweep(sweeps < schedule.burn_in)
            sweeps += 1
            if schedule.is_recorded(sweeps):
                records.append(chain.draw())
            is_due = (
                sweeps == segment.stop or len(records) >= self._capacity or time.time() >= until
            )
            if is_due or not should_continue(sweeps):
                break
        self._in_memory = (segment.chain, sweeps)
        checkpoint = Checkpoint(chain.save(), chain.counts())
        return SegmentResult(
            sweeps, DrawChunk.of(records) if records else None, checkpoint, self._capacity
        )


def _size(draw: StoredDraw) -> int:
    tree = draw.parents.nbytes + draw.lengths.nbytes
    return 8 * len(draw.scalars) + tree + sum(gene.nbytes for gene in draw.alignments)
