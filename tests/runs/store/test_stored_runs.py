"""Earlier versions stored these runs. If one fails here, fix the code and never the archive."""

import json

import pytest

import coalign
from coalign.runs.settings import Stopping
from coalign.runs.store.run_store import RunStore
from coalign.runs.store.schedule import Checks
from tests.data.store_runs import digests
from tests.runs.support import STORED_RUNS, advance, all_exported, unpacked

RUNS = [
    pytest.param(path.stem, kind, expected, id=f"{path.stem}-{kind}")
    for path in sorted(STORED_RUNS.glob("*.json"))
    for kind, expected in json.loads(path.read_text()).items()
]


@pytest.mark.parametrize(("archive", "kind", "expected"), RUNS)
def test_a_stored_run_opens_exports_and_resumes(tmp_path, archive, kind, expected):
    folder = unpacked(tmp_path, f"{archive}.tar.xz") / kind
    assert digests(folder) == expected
    assert len(coalign.load(folder).alignment) == 5

    before, store = all_exported(folder), RunStore.open(folder)
    if kind == "history":
        coalign.resume(folder, draws=15, jobs=1)
    else:
        store.update(stopping=Stopping(draws=15))
        advance(folder, store.manifest.schedule.sweeps(15))
    for old, new in zip(before, all_exported(folder), strict=True):
        assert new["trees"].count(b"\n") == 15
        assert all(new[name].startswith(old[name]) for name in old)


@pytest.mark.parametrize(
    ("archive", "kind", "precision"),
    [("format-1", "history", None), ("format-2", "history", 0.03), ("format-2", "precision", 0.1)],
)
def test_a_stored_run_keeps_its_rule(tmp_path, archive, kind, precision):
    folder = unpacked(tmp_path, f"{archive}.tar.xz") / kind
    assert RunStore.open(folder).manifest.precision == precision


def test_draws_that_were_set_aside_return_when_the_run_continues(tmp_path):
    store = RunStore.open(unpacked(tmp_path) / "history")
    store.update(checks=Checks(set_aside=4))
    summary = coalign.load(store.folder).summary
    assert (summary["draws"], summary["settings"]["burn_in"]) == (6, 30 + 4 * 2)
    summary = coalign.resume(store.folder, draws=12, jobs=1).summary
    assert (summary["draws"], summary["settings"]["burn_in"]) == (12, 30)
