"""The draws stay in memory from one check to the next, since reading them costs the most."""

from collections.abc import Sequence

from ...analysis.draws.streaming import IN_MEMORY_BYTES, Chain, bytes_of
from ...models.draws import DrawChunk
from ..store.run_store import RunStore


class DrawCache:
    """This cache holds one growing range of every chain's records, until they outgrow memory."""

    def __init__(self, store: RunStore) -> None:
        self._store = store
        self._span = range(0)
        self._chains: list[list[DrawChunk]] = []
        self._bytes = 0

    def records(self, span: range) -> Sequence[Chain]:
        """Return what `RunStore.records` does, and read only the records that are new."""
        if not self._span or span.start != self._span.start or span.stop < self._span.stop:
            self._span, self._bytes = span[:0], 0
            self._chains = [[] for _ in self._store.chains]
        new, self._span = range(self._span.stop, span.stop), span
        if self._bytes <= IN_MEMORY_BYTES:
            self._read(new)
        return self._chains or self._store.records(span)

    def _read(self, span: range) -> None:
        for chunks, chain in zip(self._chains, self._store.records(span), strict=True):
            for chunk in chain:
                chunks.append(chunk)
                self._bytes += bytes_of(chunk)
                if self._bytes > IN_MEMORY_BYTES:
                    self._chains = []
                    return
