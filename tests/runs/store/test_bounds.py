"""A store keeps the bounds of docs/store.md on files, bytes and memory."""

import math
import os
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from coalign.models.draws import DrawChunk
from coalign.runs.execution import convergence
from coalign.runs.execution.burn_in import traces
from coalign.runs.progress import Observer
from coalign.runs.results.export import export
from coalign.runs.settings import Stopping
from coalign.runs.store.run_store import RunStore
from tests.runs.support import unpacked

FILE_BYTES, ARRAY_BYTES = 2**14, 2**10
"""HDF5 adds at most these bytes, to a file and to each array of the state."""


@pytest.fixture
def store(tmp_path):
    return RunStore.open(unpacked(tmp_path) / "collapsed")


def grow(store, files, copies, capacity):
    """Add files that each hold `copies` of the ten draws that the run has."""
    chain, schedule = store.chains[0], store.manifest.schedule
    (draws,) = chain.read(schedule, 30, 40)
    records, end = DrawChunk.joined([draws] * copies), chain.checkpoint(50)
    store.update(stopping=Stopping())
    for _ in range(files):
        start = chain.sweeps()
        chain.append(start, start + schedule.thin * len(records), records, end)
        chain.merge(schedule, capacity)
        yield schedule.records(chain.sweeps())


def test_files_and_bytes_keep_within_their_formulas(store):
    chain, capacity = store.chains[0], 200
    (sample,), state = chain.read(store.manifest.schedule, 0, 40), chain.checkpoint(50).state
    taxa, columns = 5, sample.alignments[0].widths.max()
    record = 24 * taxa + columns * math.ceil(taxa / 8) + 8 * len(sample.scalars)
    file = FILE_BYTES + sum(array.nbytes + ARRAY_BYTES for array in state.values())
    for records in grow(store, 60, 2, capacity):
        sizes = [path.stat().st_size for path in chain.folder.iterdir()]
        assert len(sizes) <= 20 + 2 * records // capacity
        assert sum(sizes) <= records * record + len(sizes) * file


def peak_memory(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_export_holds_one_file_at_a_time(store):
    def export_trace():
        export(store.folder, 1, {"trace": Path(os.devnull)}, Observer())

    list(grow(store, 2, 30, capacity=1))
    short = peak_memory(export_trace)
    list(grow(store, 10, 30, capacity=1))
    assert peak_memory(export_trace) < 1.5 * short


def test_the_test_for_drift_holds_few_draws_and_the_same_for_any_files(store, monkeypatch):
    monkeypatch.setattr(convergence, "MOST_TRACED", 15)
    list(grow(store, 3, 3, capacity=1))
    (chain,) = store.records(range(33, 130))
    everything = traces([chain])["tree_length"]
    for draws, kept in ((97, slice(None, None, 7)), (12, slice(12))):
        spaced = convergence.spaced(replace(chain, span=chain.span[:draws]), draws)
        assert np.array_equal(traces([spaced])["tree_length"], everything[:, kept])
