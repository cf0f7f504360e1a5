"""A `RunStore` is a run's folder, as its readers and its one writer see it."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...models.draws import DrawChunk
from ...models.errors import InputError
from ..errors import RunError
from . import atomic
from .chain_store import ChainStore
from .layout import ALL_FILES, STORE, gene_folders
from .lock import NoLocksError, is_locked, locked
from .manifest import Manifest
from .manifest_file import read_manifest, write_manifest
from .plain_files import refuse_links
from .schedule import Schedule
from .valid_records import RecordCheck

_MANIFEST = "run.json"
_LOCK = "lock"


@dataclass(frozen=True)
class Records:
    """This range of one chain's records is read from disk afresh on every pass."""

    store: ChainStore
    schedule: Schedule
    span: range
    check: RecordCheck | None = None

    def __iter__(self) -> Iterator[DrawChunk]:
        return self.store.read(self.schedule, self.span.start, self.span.stop, self.check)


class RunStore:
    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self.folder = folder
        self.manifest = manifest
        self.chains = [
            ChainStore(folder / STORE / str(number), f"run {manifest.identity}, chain {number}")
            for number in range(1, manifest.sampling.chains + 1)
        ]

    @classmethod
    def open(cls, folder: Path) -> "RunStore":
        require_run(folder)
        return cls(folder, read_manifest(folder / STORE / _MANIFEST))

    def update(self, **changes: Any) -> None:
        """Change fields of the manifest, and save it. Needs the lock."""
        manifest = replace(self.manifest, **changes)
        write_manifest(self.folder / STORE / _MANIFEST, manifest)
        self.manifest = manifest

    def recover(self) -> list[str]:
        """Tidy up after a kill, set damaged files aside, and say which. Needs the lock."""
        for folder in {self.folder, self.folder / STORE, *self.gene_folders()}:
            atomic.remove_partials(folder)
        return [finding for chain in self.chains for finding in chain.recover()]

    def gene_folders(self) -> list[Path]:
        folders = gene_folders(self.folder, self.manifest.problem)
        refuse_links(*(folder for folder in folders if folder != self.folder))
        return folders

    def require_sample(self, command: str) -> None:
        if self.manifest.sampling.optimize:
            raise InputError(f"`{command}` needs a sample, but this run only optimised.")

    def is_live(self) -> bool:
        return is_locked(self.folder / STORE / _LOCK)

    def holds(self, path: Path) -> bool:
        return path.resolve().is_relative_to((self.folder / STORE).resolve())

    def kept(self) -> range:
        """Return the records that results come from: the draws that every chain has, up to the
        last.

        While there are none, the later half of burn-in stands in.
        """
        schedule, last = self.manifest.schedule, self.manifest.last_draw
        first = schedule.burn_in + self.manifest.checks.unused
        stop = schedule.records(min(chain.sweeps() for chain in self.chains))
        if stop <= first:
            return range(stop // 2, stop)
        return range(first, min(stop, schedule.burn_in + last) if last else stop)

    def require_kept(self) -> range:
        if not (span := self.kept()):
            raise InputError(
                f"the run in {self.folder} has saved no draws yet. "
                "Wait for its first checkpoint, or continue it with `coalign resume`."
            )
        return span

    def is_burn_in(self, span: range) -> bool:
        return span.stop <= self.manifest.schedule.burn_in + self.manifest.checks.unused

    def records(self, span: range) -> list[Records]:
        """Return the same range of every chain."""
        check = RecordCheck(self.manifest.problem)
        return [Records(chain, self.manifest.schedule, span, check) for chain in self.chains]


def is_run(folder: Path) -> bool:
    return (folder / STORE / _MANIFEST).is_file()


def require_run(folder: Path) -> None:
    if not is_run(folder):
        cause = f"it has no {STORE}/{_MANIFEST}" if folder.exists() else "it does not exist"
        raise InputError(f"{folder} is not a coalign run: {cause}.")


def is_vacant(folder: Path) -> bool:
    """Return whether the folder holds nothing, or only what a run killed as it began leaves."""
    if not folder.exists():
        return True
    store = folder / STORE
    return folder.is_dir() and all(
        (path == store and path.is_dir()) or path == store / _LOCK or atomic.is_partial(path)
        for path in folder.rglob("*")
    )


@contextmanager
def writing(folder: Path) -> Iterator[int]:
    """Become the folder's one writer, creating it if need be. Gives the lock's descriptor."""
    refuse_links(folder / STORE, folder / STORE / _LOCK)
    (folder / STORE).mkdir(parents=True, exist_ok=True)
    try:
        with locked(folder / STORE / _LOCK, folder) as lock:
            yield lock
    except NoLocksError:
        if is_vacant(folder):
            remove_store(folder)
        raise


def clear(folder: Path) -> None:
    """Delete an earlier run's results and chains, but none of the user's files. Needs the lock."""
    folders = {folder}
    with suppress(InputError, RunError):
        folders.update(gene_folders(folder, RunStore.open(folder).manifest.problem))
    for own in (own for own in folders if own == folder or not own.is_symlink()):
        for name in ALL_FILES:
            (own / name).unlink(missing_ok=True)
        if own != folder:
            with suppress(OSError):  # it holds a file of the user's
                own.rmdir()
    for path in (folder / STORE).iterdir():
        if path.name.isdigit():
            refuse_links(path)
            shutil.rmtree(path)


def remove_store(folder: Path) -> None:
    """Delete the store, and the folder too if nothing else is in it. Needs the lock."""
    shutil.rmtree(folder / STORE)
    if not any(folder.iterdir()) and folder.resolve() != Path.cwd():
        folder.rmdir()
