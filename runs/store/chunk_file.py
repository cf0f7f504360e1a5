"""A chunk file holds the records of a range of sweeps, and the chain at its end, in HDF5.

The file is built in memory. Its HDF5 user block holds the format, a label that says where the file
belongs, and a checksum of the rest, so that the HDF5 library never parses damaged bytes.
"""

import hashlib
import io
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from ...models.draws import Alignments, DrawChunk
from ..errors import RunError
from . import atomic
from .hdf5 import Reader, write_packed, write_table
from .plain_files import NotPlainError, read_plain
from .version import FORMAT, check_format, refusing

_USER_BLOCK = 512
_MOST_BYTES = 2**32
_MAGIC = "coalign stretch"
"""Every chunk file begins with these words, which are part of the format."""


class DamagedFileError(RunError):
    def __init__(self, path: Path, cause: str) -> None:
        self.finding = f"{path} is damaged: {cause}."
        super().__init__(f"{self.finding} `coalign resume` goes on from the last good file.")


@dataclass(frozen=True)
class Checkpoint:
    """A checkpoint is a chain between two sweeps."""

    state: dict[str, np.ndarray]
    counts: dict[str, tuple[int, int]]
    """Each move's proposals and acceptances can be read here without building a chain."""


@dataclass(frozen=True)
class ChunkFile:
    path: Path
    owner: str
    """This label names the run and the chain."""
    start: int
    stop: int
    """The chain had made `start` sweeps before this chunk, and `stop` after it."""

    def write(
        self,
        records: DrawChunk | None,
        checkpoint: Checkpoint,
        guard: atomic.Guard = atomic.unguarded,
    ) -> None:
        buffer = io.BytesIO()
        with h5py.File(buffer, "w", userblock_size=_USER_BLOCK, libver=("v110", "v110")) as file:
            if records is not None:
                _write_records(file.create_group("records"), records)
            for key, array in checkpoint.state.items():
                file[f"state/{key}"] = array
            write_table(file, "moves", list(checkpoint.counts), list(checkpoint.counts.values()))
        body = buffer.getbuffer()[_USER_BLOCK:]
        atomic.write_bytes(self.path, self._header(body, FORMAT) + body, guard)

    def verified(self) -> bytes:
        """Return the file's content, if it is whole and belongs here."""
        try:
            content = read_plain(self.path, _MOST_BYTES)
        except NotPlainError as error:
            raise DamagedFileError(self.path, str(error)) from error
        except FileNotFoundError as error:
            if self.path.is_symlink():
                raise DamagedFileError(self.path, "it is a link to nothing") from error
            raise
        match = re.match(rf"{_MAGIC}, format (\d+)\n".encode(), content[:_USER_BLOCK])
        if match is None:
            raise DamagedFileError(self.path, "its header is missing")
        found = int(match[1])
        check_format(found, self.path)
        if content[:_USER_BLOCK] != self._header(memoryview(content)[_USER_BLOCK:], found):
            raise DamagedFileError(self.path, "its checksum or its label does not match")
        return content

    def records(self, check: Callable[[DrawChunk], None] | None = None) -> DrawChunk | None:
        """Return the records, or None if no sweep was recorded. `check` may raise `ValueError`."""
        with self._open() as file:
            records = _read_records(file)
            if records is not None and check:
                check(records)
            return records

    def checkpoint(self) -> Checkpoint:
        with self._open() as file:
            moves = file.labelled("moves", file.array("moves").astype(np.int64, casting="safe"))
            counts = {name: (int(tried), int(taken)) for name, (tried, taken) in moves.items()}
            return Checkpoint(file.arrays("state"), counts)

    @contextmanager
    def _open(self) -> Iterator[Reader]:
        content = self.verified()
        # The bytes are in memory, so these errors of the libraries are about the content.
        with (
            refusing(self.path, OSError, RuntimeError, zlib.error),
            closing(Reader(content)) as file,
        ):
            yield file

    def _header(self, body: memoryview, version: int) -> bytes:
        lines = (
            f"{_MAGIC}, format {version}\n"
            f"{self.owner}, sweeps {self.start} to {self.stop}\n"
            f"sha256 {hashlib.sha256(body).hexdigest()}\n"
        )
        return lines.encode().ljust(_USER_BLOCK, b"\0")


def _write_records(group: h5py.Group, records: DrawChunk) -> None:
    write_table(group, "scalars", list(records.scalars), list(records.scalars.values()))
    write_packed(group, "parents", records.parents)
    group["lengths"] = records.lengths
    if records.dates is not None:
        group["dates"] = records.dates
    for index, gene in enumerate(records.alignments):
        write_packed(group, f"genes/{index}/columns", gene.columns)
        group[f"genes/{index}/widths"] = gene.widths


def _read_records(file: Reader) -> DrawChunk | None:
    if not (arrays := file.arrays("records")):
        return None
    genes = [f"genes/{index}" for index in range(sum(key.endswith("/widths") for key in arrays))]
    return DrawChunk(
        file.labelled("records/scalars", arrays["scalars"]),
        arrays["parents"],
        arrays["lengths"],
        tuple(Alignments(arrays[f"{gene}/columns"], arrays[f"{gene}/widths"]) for gene in genes),
        arrays.get("dates"),
    )
