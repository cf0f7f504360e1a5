"""This module names the families of a batch, and gives each a folder."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ...models.errors import InputError
from ..formats.text import STANDARD_INPUT, stem


@dataclass(frozen=True)
class Family:
    name: str
    source: Path
    folder: Path

    def size(self) -> int:
        """Return the file's size, as a guess at the work that the family takes."""
        try:
            return self.source.stat().st_size
        except OSError:
            return 0


def families_of(sources: Iterable[Path], folder: Path) -> list[Family]:
    """Return one family for each file, in the order given. Names do not depend on that order."""
    given = {Path(os.path.normpath(source.absolute())): source for source in sources}
    if Path(STANDARD_INPUT) in given.values():
        raise InputError("a batch cannot read standard input. Give it one file for each family.")
    names = {path: stem(path) for path in given}
    for last_part in (stem, lambda path: path.name):
        for namesakes in _namesakes(names):
            shared = Path(os.path.commonpath([path.parent for path in namesakes]))
            for path in namesakes:
                names[path] = "_".join([*path.parent.relative_to(shared).parts, last_part(path)])
    for first, second, *_ in _namesakes(names):
        raise InputError(
            f"{given[first]} and {given[second]} would share the folder {names[first]}.coalign. "
            "Rename one of them."
        )
    return [Family(name, given[path], folder / f"{name}.coalign") for path, name in names.items()]


def _namesakes(names: dict[Path, str]) -> list[list[Path]]:
    """Return the groups of files with one name. Case is ignored, as on some file systems."""
    groups: dict[str, list[Path]] = {}
    for path, name in names.items():
        groups.setdefault(name.casefold(), []).append(path)
    return [paths for paths in groups.values() if len(paths) > 1]
