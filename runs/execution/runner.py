"""Sweeping a chain, recording its states and saving them."""

import math
import time
from collections.abc import Callable
from typing import Any

from ...models.draws import Draw, Stretch
from .. import assemble
from ..choices import plugins
from ..method import Method
from ..store.run_store import RunStore
from ..store.stretch_file import Checkpoint
from .leg import Leg

STRETCH_BYTES = 16 * 2**20
"""About the most that one file's records take in memory."""


class Runner:
    """Carries out legs. It keeps the last chain in memory, for the leg that continues it."""

    def __init__(self, store: RunStore) -> None:
        self._store = store
        self._held: tuple[int, int] | None = None
        self._chain: Any = None
        self._capacity = 1

    def prepare(self, leg: Leg) -> None:
        """Bring the leg's chain into memory."""
        if self._held == (leg.chain, leg.start):
            return
        problem, sampling = self._store.manifest.problem, self._store.manifest.sampling
        self._chain = None  # never two chains in memory
        method = Method.of(sampling, plugins.received(sampling.plugins, leg.plugins), leg.debug)
        if leg.start == 0:
            assert sampling.seed is not None
            self._chain = assemble.new_chain(
                problem, sampling.moves, sampling.seed, leg.chain, method
            )
        else:
            saved = self._store.chains[leg.chain].checkpoint(leg.start).state
            self._chain = assemble.restored_chain(problem, sampling.moves, saved, method)
        self._held = (leg.chain, leg.start)
        self._capacity = max(1, STRETCH_BYTES // _size(self._chain.draw()))

    def advance(self, leg: Leg, go_on: Callable[[int], bool]) -> int:
        """Make at least one sweep, save, and return the chain's sweeps.

        `go_on` is told the count after each sweep, and may end the leg early.
        """
        chain, schedule, sweeps = self._chain, leg.schedule, leg.start
        until = min(time.time() + leg.seconds, leg.deadline or math.inf)
        records: list[Draw] = []
        while True:
            chain.sweep(sweeps < schedule.burn_in)
            sweeps += 1
            if schedule.is_recorded(sweeps):
                records.append(chain.draw())
            is_due = sweeps == leg.stop or len(records) >= self._capacity or time.time() >= until
            if is_due or not go_on(sweeps):
                break
        files = self._store.chains[leg.chain]
        checkpoint = Checkpoint(chain.save(), chain.counts())
        files.append(leg.start, sweeps, Stretch.of(records) if records else None, checkpoint)
        files.merge(schedule, self._capacity)
        self._held = (leg.chain, sweeps)
        return sweeps


def _size(draw: Draw) -> int:
    tree = draw.parents.nbytes + draw.lengths.nbytes
    return 8 * len(draw.scalars) + tree + sum(gene.nbytes for gene in draw.alignments)
