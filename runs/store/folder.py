"""This module claims a folder for a run, and clears it of one."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...models.errors import InputError
from ..errors import RunError
from . import atomic
from .layout import ALL_FILES, LOCK, STORE, gene_folders
from .lock import NoLocksError, locked
from .plain_files import refuse_links
from .run_store import RunStore, is_run
from .user_files import require_writable


def is_vacant(folder: Path) -> bool:
    """Return whether the folder holds nothing, or only what a run killed as it began leaves."""
    if not folder.exists():
        return True
    store = folder / STORE
    return folder.is_dir() and all(
        (path == store and path.is_dir()) or path == store / LOCK or atomic.is_partial(path)
        for path in folder.rglob("*")
    )


def require_free(folder: Path, overwrite: bool) -> None:
    """Refuse a folder for a new run, unless it is vacant or its run may be replaced."""
    if is_run(folder):
        if not overwrite:
            raise InputError(
                f"{folder} already holds a run. Continue it with `coalign resume`, "
                "choose another folder with -o, or replace it with --overwrite."
            )
    elif not is_vacant(folder):
        raise InputError(f"{folder} exists and is not a coalign run. Choose another with -o.")


@contextmanager
def writing(folder: Path) -> Iterator[int]:
    """Become the folder's one writer, creating it if need be. Gives the lock's descriptor."""
    refuse_links(folder / STORE, folder / STORE / LOCK)
    require_writable(folder)
    (folder / STORE).mkdir(parents=True, exist_ok=True)
    try:
        with locked(folder / STORE / LOCK, folder) as lock:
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
    if folder.resolve() != Path.cwd():
        with suppress(OSError):  # it holds other files, or is a link or a mount point
            folder.rmdir()
