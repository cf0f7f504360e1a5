"""One HDF5 file: the states recorded in a range of sweeps, and the chain at the end of it.

The file is built in memory. Its HDF5 user block holds the format, a label that says where the file
belongs, and a checksum of the rest, so that the HDF5 library never parses damaged bytes.
"""

import hashlib
import io
import re
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from ...models.draws import Alignments, Stretch
from ..errors import RunError
from . import atomic
from .version import FORMAT, check_format

_USER_BLOCK = 512
_PACKED = {"compression": "gzip", "compression_opts": 1}
_CHUNK_BYTES = 2**20


class DamagedFileError(RunError):
    def __init__(self, path: Path, cause: str) -> None:
        self.finding = f"{path} is damaged: {cause}."
        super().__init__(f"{self.finding} `coalign resume` goes on from the last good file.")


@dataclass(frozen=True)
class Checkpoint:
    """A chain between two sweeps."""

    state: dict[str, np.ndarray]
    counts: dict[str, tuple[int, int]]
    """How often each move was proposed and accepted. Readable without building a chain."""


@dataclass(frozen=True)
class StretchFile:
    path: Path
    owner: str
    """Names the run and the chain."""
    start: int
    stop: int
    """The chain had made `start` sweeps before this stretch, and `stop` after it."""

    def write(self, records: Stretch | None, checkpoint: Checkpoint) -> None:
        buffer = io.BytesIO()
        with h5py.File(buffer, "w", userblock_size=_USER_BLOCK, libver=("v110", "v110")) as file:
            if records is not None:
                _write_records(file.create_group("records"), records)
            for key, array in checkpoint.state.items():
                file[f"state/{key}"] = array
            _write_table(file, "moves", list(checkpoint.counts), list(checkpoint.counts.values()))
        body = buffer.getbuffer()[_USER_BLOCK:]
        atomic.write_bytes(self.path, self._header(body, FORMAT) + body)

    def verified(self) -> bytes:
        """The file's content, if it is whole and belongs here."""
        content = self.path.read_bytes()
        match = re.match(rb"coalign stretch, format (\d+)\n", content[:_USER_BLOCK])
        if match is None:
            raise DamagedFileError(self.path, "its header is missing")
        found = int(match[1])
        check_format(found, self.path)
        if content[:_USER_BLOCK] != self._header(memoryview(content)[_USER_BLOCK:], found):
            raise DamagedFileError(self.path, "its checksum or its label does not match")
        return content

    def records(self) -> Stretch | None:
        """None if no sweep of this stretch was recorded."""
        with self._open() as file:
            return _read_records(file["records"]) if "records" in file else None

    def checkpoint(self) -> Checkpoint:
        with self._open() as file:
            moves = file["moves"]
            counts = zip(moves.attrs["names"], moves[...].tolist(), strict=True)
            return Checkpoint(
                _read_arrays(file["state"]), {name: (row[0], row[1]) for name, row in counts}
            )

    def _open(self) -> h5py.File:
        return h5py.File(io.BytesIO(self.verified()), "r")

    def _header(self, body: memoryview, version: int) -> bytes:
        lines = (
            f"coalign stretch, format {version}\n"
            f"{self.owner}, sweeps {self.start} to {self.stop}\n"
            f"sha256 {hashlib.sha256(body).hexdigest()}\n"
        )
        return lines.encode().ljust(_USER_BLOCK, b"\0")


def _write_records(group: h5py.Group, records: Stretch) -> None:
    _write_table(group, "scalars", list(records.scalars), list(records.scalars.values()))
    _write_packed(group, "parents", records.parents)
    group["lengths"] = records.lengths
    for index, gene in enumerate(records.alignments):
        _write_packed(group, f"genes/{index}/columns", gene.columns)
        group[f"genes/{index}/widths"] = gene.widths


def _write_table(group: h5py.Group, key: str, names: list[str], rows: list) -> None:
    group.create_dataset(key, data=np.array(rows)).attrs["names"] = names


def _write_packed(group: h5py.Group, key: str, rows: np.ndarray) -> None:
    """Compress whole rows together: what repeats is one draw in the next."""
    chunk = (min(len(rows), max(1, _CHUNK_BYTES // rows[0].nbytes)), rows.shape[1])
    group.create_dataset(key, data=rows, chunks=chunk, **_PACKED)


def _read_records(group: h5py.Group) -> Stretch:
    scalars = group["scalars"]
    genes = [group[f"genes/{index}"] for index in range(len(group["genes"]))]
    return Stretch(
        dict(zip(scalars.attrs["names"], scalars[...], strict=True)),
        group["parents"][...],
        group["lengths"][...],
        tuple(Alignments(gene["columns"][...], gene["widths"][...]) for gene in genes),
    )


def _read_arrays(group: h5py.Group, prefix: str = "") -> dict[str, np.ndarray]:
    arrays = {}
    for name, item in group.items():
        if isinstance(item, h5py.Group):
            arrays.update(_read_arrays(item, f"{prefix}{name}/"))
        else:
            arrays[prefix + name] = item[...]
    return arrays
