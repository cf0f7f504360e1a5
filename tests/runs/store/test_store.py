from dataclasses import replace

import h5py
import numpy as np
import pytest

from coalign import InputError
from coalign.runs.store import atomic
from coalign.runs.store.chain_store import MERGE_AT, NEVER_MERGED, ChainStore
from coalign.runs.store.chunk_file import Checkpoint, DamagedFileError
from coalign.runs.store.lock import is_locked, locked
from coalign.runs.store.schedule import Schedule
from tests.runs.support import made_up_chunk

SCHEDULE = Schedule(burn_in=4, thin=5)


def checkpoint(sweeps):
    state = {"rng/key": np.array([sweeps, 2**63], np.uint64), "n": np.array(0.5), "e": np.zeros(0)}
    return Checkpoint(state, {"nni": (sweeps, 1), "branch": (2, 2)})


def grow(chain, sweeps, capacity=None):
    """Save every third sweep, so that some files hold no record. A record's value is its sweep."""
    for start in range(chain.sweeps(), sweeps, 3):
        recorded = [s for s in range(start + 1, start + 4) if SCHEDULE.is_recorded(s)]
        records = made_up_chunk(recorded) if recorded else None
        chain.append(start, start + 3, records, checkpoint(start + 3))
        if capacity:
            chain.merge(SCHEDULE, capacity)


def values(chunks):
    draws = [draw for chunk in chunks for draw in chunk]
    assert all(len(draw.alignments[0]) == 1 + draw.scalars["x"] % 3 for draw in draws)
    return [draw.scalars["x"] for draw in draws]


@pytest.fixture
def chain(tmp_path):
    store = ChainStore(tmp_path, "run 0, chain 1")
    grow(store, 30)
    return store


def test_records_read_back_across_files(chain):
    assert values(chain.read(SCHEDULE, 0, 9)) == [1, 2, 3, 4, 9, 14, 19, 24, 29]
    assert values(chain.read(SCHEDULE, 2, 6)) == [3, 4, 9, 14]


def test_a_checkpoint_reads_back_with_its_types_and_shapes(chain):
    found, expected = chain.checkpoint(29), checkpoint(30)
    assert found.counts == expected.counts
    assert found.state.keys() == expected.state.keys()
    for key, array in expected.state.items():
        np.testing.assert_array_equal(found.state[key], array, strict=True)


def test_a_chunk_file_is_ordinary_hdf5(chain):
    with h5py.File(chain.files()[0].path) as file:
        assert file["records/scalars"][0].tolist() == [1, 2, 3]


@pytest.mark.parametrize("capacity", [5, 1000])
def test_merging_bounds_the_files_and_loses_nothing(chain, capacity):
    grow(chain, 180, capacity)
    count = SCHEDULE.records(180)
    assert len(list(chain.folder.iterdir())) <= 2 * count // capacity + MERGE_AT + NEVER_MERGED
    assert values(chain.read(SCHEDULE, 4, count)) == list(range(9, 181, 5))
    assert max(map(len, chain.read(SCHEDULE, 0, count))) <= capacity


def test_a_reader_outlives_a_merge(chain):
    reader = chain.read(SCHEDULE, 0, 9)
    first = next(reader)
    grow(chain, 75, capacity=1000)
    assert chain.files()[0].stop > 30
    assert values([first, *reader]) == [1, 2, 3, 4, 9, 14, 19, 24, 29]


def test_a_merge_killed_before_its_deletions_is_finished_later(chain):
    grow(chain, 75)
    before = {file.path: file.path.read_bytes() for file in chain.files()}
    chain.merge(SCHEDULE, 1000)
    merged = set(chain.folder.iterdir())
    for path, content in before.items():
        path.write_bytes(content)
    assert values(chain.read(SCHEDULE, 4, 18)) == list(range(9, 76, 5))
    assert chain.recover() == []
    assert set(chain.folder.iterdir()) == merged


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: content[: len(content) // 2],
        lambda content: b"",
        lambda content: content[:900] + bytes([content[900] ^ 1]) + content[901:],
    ],
    ids=["truncated", "emptied", "one bit"],
)
def test_damage_is_named_and_nothing_is_deleted(chain, damage):
    victim = chain.files()[4].path
    victim.write_bytes(damage(victim.read_bytes()))
    with pytest.raises(DamagedFileError, match=victim.name):
        values(chain.read(SCHEDULE, 0, 9))
    (finding,) = chain.recover()
    assert victim.name in finding
    assert chain.sweeps() == 12
    assert len(list((chain.folder / "damaged").iterdir())) == 6


def test_a_missing_file_is_noticed(chain):
    chain.files()[2].path.unlink()
    with pytest.raises(DamagedFileError, match="sweeps 6 to 9 is missing"):
        chain.sweeps()
    assert "missing" in chain.recover()[0]
    assert chain.sweeps() == 6


def test_a_file_of_another_chain_is_not_taken(chain):
    with pytest.raises(DamagedFileError, match="label"):
        replace(chain, owner="run 0, chain 2").checkpoint(3)


def test_a_newer_format_is_refused_and_left_alone(chain):
    path = chain.files()[0].path
    path.write_bytes(path.read_bytes().replace(b"format 2\n", b"format 9\n", 1))
    with pytest.raises(InputError, match="newer"):
        chain.recover()
    assert path.exists()


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "result"
    atomic.write_text(path, "old")
    with pytest.raises(OSError, match="result"), atomic.replacing(path) as partial:
        partial.write_text("half")
        raise OSError(28, "No space left on device")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_there_is_one_writer_at_a_time(tmp_path):
    path = tmp_path / "lock"
    with locked(path, tmp_path):
        assert is_locked(path)
        with pytest.raises(InputError, match="in use"), locked(path, tmp_path):
            pass
    assert not is_locked(path)
