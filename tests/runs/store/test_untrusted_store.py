"""An untrusted run may have good checksums and any content. It is refused, and does no harm."""

import hashlib
import io
import json
import os
import sys
import zlib
from contextlib import contextmanager

import h5py
import numpy as np
import pytest

import coalign
from coalign import InputError
from coalign.runs.progress import Observer
from coalign.runs.results.export import export
from coalign.runs.results.loading import results_of
from coalign.runs.results.result_files import write_results
from coalign.runs.store.layout import ResultFile
from coalign.runs.store.run_store import RunStore
from tests.runs.support import advance, all_exported, contents, unpacked

HEADER = 512
SWEEPS = 52
"""This is a little more than the stored runs have."""


@pytest.fixture
def runs(tmp_path):
    return unpacked(tmp_path / "runs")


def last_file(folder):
    return RunStore.open(folder).chains[0].files()[-1].path


@contextmanager
def forging(folder):
    """Edit the first chain's last file, and correct its checksum."""
    path = last_file(folder)
    buffer = io.BytesIO(content := path.read_bytes())
    with h5py.File(buffer, "r+") as file:
        yield file
    body = buffer.getvalue()[HEADER:]
    old, new = (hashlib.sha256(part).hexdigest().encode() for part in (content[HEADER:], body))
    path.write_bytes(content[:HEADER].replace(old, new) + body)


def forge_array(folder, name, change):
    with forging(folder) as file:
        array, attributes = file[name][...], dict(file[name].attrs)
        del file[name]
        if (changed := change(array)) is not None:
            file.create_dataset(name, data=changed).attrs.update(attributes)


def forge_manifest(folder, keys, value):
    path = folder / "chains" / "run.json"
    part = run = json.loads(path.read_text())["run"]
    for key in keys[:-1]:
        part = part[key]
    part[keys[-1]] = value
    checksum = hashlib.sha256(json.dumps(run, separators=(",", ":")).encode()).hexdigest()
    path.write_text(json.dumps({"format": 1, "sha256": checksum, "run": run}))


def first_is(value):
    def change(array):
        array.flat[0] = value
        return array

    return change


def test_forging_alone_spoils_nothing(runs):
    expected = all_exported(runs / "history")
    forge_array(runs / "history", "records/parents", np.copy)
    forge_array(runs / "history", "state/state/tree/arcs", np.copy)
    forge_manifest(runs / "history", ["version"], "0")
    assert advance(runs / "history", SWEEPS) == []
    assert all_exported(runs / "history") == expected


def virtual(file, name, other):
    layout = h5py.VirtualLayout((1,), float)
    layout[:] = h5py.VirtualSource(other, "x", (1,))
    file.create_virtual_dataset(name, layout)


def filtered(file, name, _):
    options = {"chunks": (1, 1), "compression": 399, "allow_unknown_filter": True}
    file.create_dataset(name, (1, 1), float, **options).id.write_direct_chunk((0, 0), bytes(8))


TRICKS = {
    "is a link": lambda file, name, other: file.update({name: h5py.ExternalLink(other, "x")}),
    "link": lambda file, name, _: file.update({name: h5py.SoftLink("/moves")}),
    "in another file": virtual,
    "another file": lambda file, name, other: file.create_dataset(name, 8, "u1", external=other),
    "gzip alone": filtered,
    "far more": lambda file, name, _: file.create_dataset(name, (10**6, 10**6), float, chunks=True),
    "of numbers": lambda file, name, _: file.create_dataset(name, data="text"),
}


@pytest.mark.parametrize("cause", TRICKS)
@pytest.mark.parametrize("name", ["records/lengths", "state/random"])
def test_hdf5_reaches_nothing_outside_the_file(runs, tmp_path, name, cause):
    with h5py.File(other := str(tmp_path / "private.h5"), "w") as file:
        file["x"] = [1.0]
    with forging(runs / "history") as file:
        del file[name]
        TRICKS[cause](file, name, other)
    with pytest.raises(InputError, match=f"h5 is refused.*{cause}"):
        coalign.load(runs / "history")


def test_a_chunk_is_not_inflated_beyond_its_size(runs):
    expected = all_exported(runs / "history")
    with forging(runs / "history") as file:
        parents = file["records/parents"]
        parents.id.write_direct_chunk((0, 0), zlib.compress(parents[...].tobytes() + bytes(10**7)))
    assert all_exported(runs / "history") == expected


def test_a_group_that_holds_itself_is_read_once(runs):
    expected = RunStore.open(runs / "history").chains[0].checkpoint(50).state.keys()
    with forging(runs / "history") as file:
        file["state/state/again"] = file["state"]
    assert RunStore.open(runs / "history").chains[0].checkpoint(50).state.keys() >= expected


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("parents", first_is(10**6), "out of range"),
        ("parents", first_is(0), "out of range"),
        ("parents", lambda a: np.where(a < 0, a, 7), "not binary"),
        ("parents", lambda a: a[1:], "do not go together"),
        ("lengths", first_is(np.nan), "not finite"),
        ("lengths", lambda a: None, "lacks 'lengths'"),
        ("scalars", lambda a: a[:, 1:], "one value of each"),
        ("scalars", lambda a: a[1:], "a name for each row"),
        ("genes/0/widths", first_is(-3), "one alignment for each"),
        ("genes/0/widths", first_is(10**9), "do not go together"),
        ("genes/0/columns", first_is(0), "is empty"),
        ("genes/0/columns", first_is(255), "a taxon that the run lacks"),
        ("genes/0/columns", lambda a: a | 1, "the residues of sequence 1"),
    ],
)
def test_records_that_make_no_sense_are_refused(runs, name, change, cause):
    forge_array(runs / "history", f"records/{name}", change)
    with pytest.raises(InputError, match=f"h5 is refused.*{cause}"):
        all_exported(runs / "history")


@pytest.mark.parametrize(
    ("kind", "name", "change", "cause"),
    [
        ("history", "random", np.zeros_like, "increment"),
        ("history", "sweeps", lambda a: None, "'sweeps' is missing"),
        ("history", "state/tree/source", first_is(10**9), "nodes and arcs disagree"),
        ("history", "state/tree/arcs", first_is(-5), "out of range"),
        ("history", "state/tree/arcs", lambda a: a[:1], "wrong type or shape"),
        ("history", "state/tree/lengths", first_is(np.inf), "not finite"),
        ("history", "state/values/0", lambda a: -a, "rules out"),
        ("history", "state/genes/0/steps", first_is(10**9), "wrong type or shape"),
        ("history", "state/genes/0/steps", lambda a: a - (a == a.min()), "disagree|shape"),
        ("history", "state/genes/0/paths", first_is(7), "unknown step"),
        ("history", "state/genes/0/paths", np.ones_like, "disagree on the length"),
        ("history", "state/genes/0/capacity", np.ones_like, "room"),
        ("history", "state/genes/0/capacity", first_is(10**12), "room"),
        ("collapsed", "state/genes/0/columns", first_is(2), "unfit"),
        ("collapsed", "state/genes/0/columns", lambda a: a[1:], "residues"),
        ("clock", "state/clock/parents", first_is(99), "clock tree"),
        ("clock", "state/clock/children", lambda a: a[::-1], "clock tree"),
        ("clock", "state/clock/down", first_is(99), "clock tree"),
        ("clock", "state/clock/down", lambda a: a ^ 1, "clock tree"),
        ("clock", "state/clock/heights", lambda a: -a, "above its parent"),
        ("clock", "state/clock/birth_rate", first_is(1e308), "probability is 0"),
        ("heated", "rungs/1/state/tree/source", first_is(-1), "disagree"),
        ("heated", "ladder/gaps", lambda a: np.ones(5), "wrong type or shape"),
        ("optimum", "best/parents", lambda a: None, "lacks 'parents'"),
    ],
)
def test_a_checkpoint_that_makes_no_sense_reaches_no_kernel(runs, kind, name, change, cause):
    forge_array(runs / kind, f"state/{name}", change)
    before = contents(runs / kind)
    with pytest.raises(InputError, match=f"checkpoint is refused.*({cause})"):
        advance(runs / kind, SWEEPS)
    assert contents(runs / kind) == before


def test_a_tree_in_two_pieces_is_refused(runs):
    """Every node has the right number of branches, but three of them form a ring."""
    source = np.array([0, 1, 2, 5, 3, 6, 4, 7, 5, 6, 6, 7, 7, 5])
    arcs = [[*np.flatnonzero(source == node), -1, -1][:3] for node in range(8)]
    forge_array(runs / "history", "state/state/tree/source", lambda _: source)
    forge_array(runs / "history", "state/state/tree/arcs", lambda _: arcs)
    with pytest.raises(InputError, match="not connected"):
        advance(runs / "history", SWEEPS)


GENE = ["problem", "genes", 0]


@pytest.mark.parametrize(
    ("keys", "value", "cause"),
    [
        (["problem"], None, ""),
        (["problem", "taxa"], ["a"] * 5, "repeated"),
        (["problem", "taxa", 0], "a\n>b", "unfit"),
        (["problem", "tree"], {"parents": [99] * 7 + [-1], "lengths": [1] * 8}, "out of range"),
        ([*GENE, "sequences", 0], "AC!", "outside its alphabet"),
        ([*GENE, "sequences", 0], 5, "wrong type"),
        ([*GENE, "rows"], ["A"] * 5, "held alignment"),
        ([*GENE, "matrix"], "", "matrix is empty"),
        (["sampling", "chains"], 10**9, "at most"),
        (["schedule", "thin"], 0, "thinning"),
        (["checks", "skipped"], -4, "out of range"),
    ],
)
def test_a_description_that_makes_no_sense_is_refused(runs, keys, value, cause):
    forge_manifest(runs / "history", keys, value)
    with pytest.raises(InputError, match=f"json is refused.*{cause}"):
        RunStore.open(runs / "history")


def test_a_model_is_never_read_from_a_path(runs, tmp_path):
    os.mkfifo(tmp_path / "matrix.dat")  # opening it would never end
    forge_manifest(runs / "history", [*GENE, "model"], str(tmp_path / "matrix.dat"))
    with pytest.raises(InputError, match="unknown model"):
        advance(runs / "history", SWEEPS)


def test_a_plugin_is_never_imported_by_its_stored_name(runs, monkeypatch):
    folder = runs / "history"
    (folder / "their_move.py").write_text("class Move: pass")
    monkeypatch.syspath_prepend(folder)
    forge_manifest(folder, ["sampling", "plugins"], {"their_move": "their_move:Move"})
    with pytest.raises(InputError, match="not installed"):
        coalign.resume(folder)
    assert coalign.load(folder).summary["draws"] == 10
    assert "their_move" not in sys.modules


def test_results_and_exports_replace_links_that_came_with_the_run(runs, tmp_path):
    folder, private = runs / "history", tmp_path / "private"
    private.write_text("mine")
    for name in (*ResultFile, "trace.log"):
        (folder / name).symlink_to(private)
    write_results(results_of(RunStore.open(folder)))
    export(folder, 1, {"trace": folder / "trace.log"}, Observer())
    assert private.read_text() == "mine"
    assert not any(path.is_symlink() for path in folder.iterdir())


@pytest.mark.parametrize("name", ["chains", "chains/lock", "chains/1", "chains/1/damaged"])
def test_nothing_is_written_through_a_link_in_the_store(runs, tmp_path, name):
    link, elsewhere = runs / "history" / name, tmp_path / "elsewhere"
    if link.exists():
        link.rename(elsewhere)
    link.symlink_to(elsewhere)
    before = contents(tmp_path)
    with pytest.raises(InputError, match="symbolic link"):
        advance(runs / "history", SWEEPS)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("make", [os.mkfifo, os.mkdir, lambda path: path.symlink_to("nowhere")])
def test_a_chunk_file_that_is_no_regular_file_is_not_read(runs, make):
    path = last_file(runs / "history")
    path.unlink()
    make(path)
    (finding,) = RunStore.open(runs / "history").recover()
    assert path.name in finding
