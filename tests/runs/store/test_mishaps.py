"""A folder that is moved under a run, copied in part, or read-only."""

import os
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import coalign
from coalign.runs.errors import RunError
from coalign.runs.results.result_files import write_results
from coalign.runs.results.results import Results
from coalign.runs.store.folder import writing
from coalign.runs.store.run_store import RunStore
from tests.runs.support import FAMILY, advance, all_exported, contents


@pytest.fixture
def copy(result, tmp_path):
    return shutil.copytree(result.directory, tmp_path / "run")


def files_in(folder):
    return {path.relative_to(folder): content for path, content in contents(folder).items()}


class Replacer(coalign.Proposal):
    """Do, in the midst of a chain's first segment, what a user might do from another shell."""

    name = "replacer"

    def __init__(self, folder, other, removal):
        self.folder, self.other, self.removal = folder, other, removal

    def propose(self, state, generator):
        if self.other.exists():
            self.removal(self.folder)
            self.other.rename(self.folder)
        return 0.0


@pytest.mark.parametrize("removal", [shutil.rmtree, lambda folder: folder.rename(f"{folder}2")])
def test_a_run_never_writes_into_another_that_has_taken_its_name(copy, tmp_path, removal):
    folder, before = tmp_path / "name", files_in(copy)
    options = {"model": "JC", "chains": 1, "burn_in": 5, "thin": 1, "draws": 5}
    with pytest.raises(RunError, match="name was moved, deleted or replaced during the run"):
        coalign.run(FAMILY, output=folder, moves=[Replacer(folder, copy, removal)], **options)
    assert files_in(folder) == before


def test_nor_do_its_settings_and_results_go_there(copy, tmp_path):
    store = RunStore.open(copy)
    results = Results.of(store)
    with writing(copy) as lock, store.holding(lock):
        shutil.copytree(copy.rename(tmp_path / "moved"), copy)
        (copy / "consensus.fasta").write_text("the other run's")
        before = contents(tmp_path)
        for write in (lambda: store.update(checkpoint_every=7), lambda: write_results(results)):
            with pytest.raises(RunError, match="was moved"):
                write()
    assert contents(tmp_path) == before


@pytest.mark.parametrize("knows_its_length", [True, False], ids=["now", "as first released"])
@pytest.mark.parametrize("lost", [slice(-1, None), slice(None)], ids=["last", "all"])
def test_a_copy_without_some_chain_files_says_so_and_is_made_whole(
    command, copy, result, lost, knows_its_length
):
    store = RunStore.open(copy)
    if not knows_its_length:
        store.manifest = replace(store.manifest, reached=())
        store.update()
    files = store.chains[1].files()[lost]
    for file in files:
        file.path.unlink()
    before = contents(copy)
    for line in (["summarize", copy], ["status", copy], ["export", copy, "--trees", copy / "t"]):
        status, _, errors = command(*line)
        assert status == 1 and str(Path("chains/2")) in errors
        assert f"sweeps {files[0].start} to {files[-1].stop} are missing" in errors
    assert contents(copy) == before
    assert len(advance(copy, files[-1].stop)) == 1
    assert all_exported(copy) == all_exported(result.directory)


def test_results_made_after_a_kill_are_not_replaced_by_those_of_fewer_draws(command, copy):
    store = RunStore.open(copy)
    store.update(reached=(0, 0))
    store.chains[0].files()[-1].path.unlink()
    before = contents(copy)
    status, _, errors = command("summarize", copy)
    assert status == 1 and "are missing" in errors and contents(copy) == before


@pytest.mark.parametrize("name", ["summarize", "resume", "ancestors", "evidence"])
def test_a_read_only_folder_is_named_with_the_way_out(command, copy, monkeypatch, name):
    if os.geteuid() == 0:  # whom no permission stops
        monkeypatch.setattr(
            os, "access", lambda path, mode: bool(Path(path).stat().st_mode & 0o200)
        )
    before = contents(copy)
    copy.chmod(0o555)
    status, _, errors = command(name, copy)
    copy.chmod(0o755)
    assert status == 1 and f"{copy}: the folder is read-only. Make it writable" in errors
    assert contents(copy) == before
