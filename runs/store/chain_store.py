"""One chain's folder holds chunk files that cover its sweeps end to end."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from ...models.draws import DrawChunk
from . import atomic
from .chunk_file import Checkpoint, ChunkFile, DamagedFileError
from .plain_files import refuse_links
from .schedule import Schedule
from .version import refusal, refusing

MERGE_AT = 16
"""Files are merged once this many neighbours would fit in one."""
NEVER_MERGED = 4
"""The newest files are left alone, as checkpoints to fall back on."""

_NAME = re.compile(r"sweeps-([0-9]{1,30})-([0-9]{1,30})\.h5")
_DAMAGED = "damaged"
_LISTINGS = 5


@dataclass(frozen=True)
class ChainStore:
    """One process at a time writes a chain's store. Any number may read it, without a lock."""

    folder: Path
    owner: str
    guard: atomic.Guard = atomic.unguarded

    def files(self) -> list[ChunkFile]:
        """Return the files that hold the chain, in order."""
        for _ in range(_LISTINGS):  # a listing made during a merge can miss both old and new
            files, beyond = _cover(self._listing())
            if not beyond:
                return files
        raise self._gap(files, beyond)

    def sweeps(self) -> int:
        """Return how many sweeps are saved."""
        return _end(self.files())

    def checkpoint(self, sweeps: int) -> Checkpoint:
        """Return the earliest checkpoint with at least `sweeps` sweeps."""
        while True:
            file = next((file for file in self.files() if file.stop >= sweeps), None)
            if file is None:
                raise DamagedFileError(self.folder, f"it ends before sweep {sweeps}")
            try:
                return file.checkpoint()
            except FileNotFoundError:
                self._expect_merged(file)

    def read(
        self,
        schedule: Schedule,
        start: int,
        stop: int,
        check: Callable[[DrawChunk], None] | None = None,
    ) -> Iterator[DrawChunk]:
        """Yield the records from `start` up to `stop`, a file at a time."""
        files = iter(self.files())
        while start < stop:
            file = next((file for file in files if schedule.records(file.stop) > start), None)
            if file is None:
                raise DamagedFileError(self.folder, f"it ends before record {stop}")
            try:
                records = file.records(check)
            except FileNotFoundError:
                self._expect_merged(file)
                files = iter(self.files())
                continue
            offset = schedule.records(file.start)
            # A live run's file may hold more, if its schedule has grown since it was read.
            if records is None or offset + len(records) < schedule.records(file.stop):
                raise refusal(file.path, "it has too few records for its sweeps")
            part = records.between(start - offset, stop - offset)
            start += len(part)
            yield part

    def append(self, start: int, stop: int, records: DrawChunk | None, end: Checkpoint) -> None:
        self._file(start, stop).write(records, end, self.guard)

    def merge(self, schedule: Schedule, capacity: int) -> None:
        """Join old files into ones of at most `capacity` records."""
        for group, is_full in _groups(self.files()[:-NEVER_MERGED], schedule, capacity):
            if len(group) >= (2 if is_full else MERGE_AT):
                parts = [part for file in group if (part := file.records()) is not None]
                with refusing(self.folder):
                    records = DrawChunk.joined(parts) if parts else None
                self.append(group[0].start, group[-1].stop, records, group[-1].checkpoint())
                for file in group:
                    self.guard()
                    file.path.unlink()

    def inspect(self) -> tuple[int, list[str]]:
        """Return the sweeps that a resume would continue from, and what is wrong beyond them."""
        for _ in range(_LISTINGS):
            listing = self._listing()
            try:
                damaged = _damaged(listing)
            except FileNotFoundError:  # merged meanwhile
                continue
            files, beyond = _cover([file for file in listing if file not in damaged])
            if damaged or not beyond:
                return _end(files), list(damaged.values())
        try:
            return self.sweeps(), []
        except DamagedFileError as error:
            return _end(_cover(self._listing())[0]), [error.finding]

    def recover(self) -> list[str]:
        """Make the folder fit to write to, and say what was wrong with it. Needs the lock.

        A damaged file, and all that cannot be reached without it, is moved to `damaged/`.
        """
        self.guard()
        refuse_links(self.folder, self.folder / _DAMAGED)
        self.folder.mkdir(exist_ok=True)
        atomic.remove_partials(self.folder)
        damaged = _damaged(self._listing())
        for file in damaged:
            self._set_aside(file)
        findings = list(damaged.values())
        self.guard()
        files, beyond = _cover(self._listing())
        if beyond and not findings:
            findings.append(self._gap(files, beyond).finding)
        for file in beyond:
            self._set_aside(file)
        for file in set(self._listing()) - set(files):  # left by a merge that was killed
            file.path.unlink()
        return findings

    def _file(self, start: int, stop: int) -> ChunkFile:
        path = self.folder / f"sweeps-{start:09d}-{stop:09d}.h5"
        return ChunkFile(path, self.owner, start, stop)

    def _listing(self) -> list[ChunkFile]:
        """Return every chunk file by its start, and the longest first where starts are equal."""
        files = [
            ChunkFile(path, self.owner, int(match[1]), int(match[2]))
            for path in self.folder.glob("sweeps-*.h5")
            if (match := _NAME.fullmatch(path.name)) and int(match[1]) < int(match[2])
        ]
        return sorted(files, key=lambda file: (file.start, -file.stop))

    def _gap(self, files: list[ChunkFile], beyond: list[ChunkFile]) -> DamagedFileError:
        cause = f"the file of sweeps {_end(files)} to {beyond[0].start} is missing"
        return DamagedFileError(self.folder, cause)

    def _expect_merged(self, vanished: ChunkFile) -> None:
        if vanished in self._listing():
            raise DamagedFileError(vanished.path, "it cannot be opened")

    def _set_aside(self, file: ChunkFile) -> None:
        self.guard()
        aside = self.folder / _DAMAGED
        aside.mkdir(exist_ok=True)
        names = (aside / f"{file.path.name}.{number}" for number in count(1))
        file.path.rename(next(name for name in names if not os.path.lexists(name)))


def _damaged(files: Sequence[ChunkFile]) -> dict[ChunkFile, str]:
    findings = {}
    for file in files:
        try:
            file.verified()
        except DamagedFileError as error:
            findings[file] = error.finding
    return findings


def _cover(listing: Sequence[ChunkFile]) -> tuple[list[ChunkFile], list[ChunkFile]]:
    """Return the files that join up from sweep 0, and those that lie beyond a gap."""
    files: list[ChunkFile] = []
    for file in listing:
        if file.start == _end(files):
            files.append(file)
    return files, [file for file in listing if file.stop > _end(files)]


def _end(files: Sequence[ChunkFile]) -> int:
    return files[-1].stop if files else 0


def _groups(
    files: Sequence[ChunkFile], schedule: Schedule, capacity: int
) -> Iterator[tuple[list[ChunkFile], bool]]:
    """Yield runs of files that fit in one, each with whether the next file would overflow it."""
    group: list[ChunkFile] = []
    for file in files:
        if group and schedule.records(file.stop) - schedule.records(group[0].start) > capacity:
            yield group, True
            group = []
        group.append(file)
    yield group, False
