"""This module writes to the files that a user names. `-` is standard output."""

import errno
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from ...models.errors import InputError
from . import atomic

STANDARD_OUTPUT = Path("-")


def check_writable(outputs: Sequence[Path | None], inputs: Sequence[Path | None] = ()) -> None:
    paths = [path for path in outputs if path]
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("each output needs a file of its own.")
    for path in paths:
        if path.is_dir() or not path.parent.is_dir():
            cause = "it is a folder" if path.is_dir() else f"there is no folder {path.parent}"
            raise InputError(f"cannot write {path}: {cause}.")
        if path.is_file() and any(x and x.is_file() and path.samefile(x) for x in inputs):
            raise InputError(f"cannot write {path}: it is the input.")


def write(path: Path, pieces: Iterable[str], run_folder: Path | None = None) -> None:
    content = (piece.encode() for piece in pieces)
    if path == STANDARD_OUTPUT:
        sys.stdout.buffer.writelines(content)
        sys.stdout.buffer.flush()
    elif _is_written_in_place(path, run_folder):
        with path.open("wb") as file:
            file.writelines(content)
    else:
        with atomic.replacing(path) as partial, partial.open("wb") as file:
            file.writelines(content)


def _is_written_in_place(path: Path, run_folder: Path | None) -> bool:
    """Return whether the path is the user's link, pipe or device, and not one from a run."""
    is_special = path.is_symlink() or (path.exists() and not path.is_file())
    return is_special and not (
        run_folder and path.parent.resolve().is_relative_to(run_folder.resolve())
    )


def check_folder(folder: Path, names: Iterable[str], overwrite: bool) -> None:
    """Refuse a folder that cannot be one, or that has any of these files already."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"cannot write into {folder}: it is a file.")
    require_writable(folder)
    if not overwrite and (found := [name for name in names if (folder / name).exists()]):
        raise InputError(
            f"{folder / found[0]} exists. Choose another folder with -o, or give --overwrite."
        )


def require_writable(folder: Path) -> None:
    """Refuse a read-only folder, or one that would have to be made in a read-only folder."""
    nearest = next((path for path in (folder, *folder.parents) if path.exists()), folder)
    if nearest.is_dir() and not os.access(nearest, os.W_OK | os.X_OK):
        way_out = "work on a copy that you can write to" if nearest == folder else "choose another"
        cause = f"the folder is read-only. Make it writable (chmod -R u+w), or {way_out}"
        raise PermissionError(errno.EACCES, cause, os.path.abspath(nearest))  # noqa: PTH100


def write_folder(folder: Path, texts: Mapping[str, str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        atomic.write_text(folder / name, text)
