"""This module reads the small part of HDF5 that a chunk file uses, and refuses all the rest.

HDF5 can name other files, load filters from shared libraries, and declare terabytes in a few bytes.
Here only hard links are followed, and compressed chunks are inflated outside the library.
"""

import io
import math
import zlib

import h5py
import numpy as np

MOST_INFLATED = 512 * 2**20
"""A file's arrays may exceed the file by this many bytes."""

_CHUNK_BYTES = 2**20


def write_packed(group: h5py.Group, key: str, rows: np.ndarray) -> None:
    """Compress whole rows together: what repeats is one draw in the next."""
    chunk = (min(len(rows), max(1, _CHUNK_BYTES // rows[0].nbytes)), rows.shape[1])
    group.create_dataset(key, data=rows, chunks=chunk, compression="gzip", compression_opts=1)


def write_table(group: h5py.Group, key: str, names: list[str], rows: list) -> None:
    group.create_dataset(key, data=np.array(rows)).attrs["names"] = names


class Reader:
    """A reader raises `ValueError` for what the store never writes."""

    def __init__(self, content: bytes) -> None:
        self._file = h5py.File(io.BytesIO(content), "r")
        self._bytes_left = len(content) + MOST_INFLATED
        self._links: dict[str, int] = {}
        self._file.id.links.visit(self._note_link, info=True)

    def _note_link(self, name: bytes, link: h5py.h5l.LinkInfo) -> None:
        self._links[name.decode(errors="replace")] = link.type

    def close(self) -> None:
        self._file.close()

    def arrays(self, group: str) -> dict[str, np.ndarray]:
        """Return all the arrays in and below a group, by their paths from it."""
        prefix = f"{group}/"
        items = {name: self._item(name) for name in self._links if name.startswith(prefix)}
        return {
            name.removeprefix(prefix): self._array(name, item)
            for name, item in items.items()
            if not isinstance(item, h5py.Group)
        }

    def array(self, name: str) -> np.ndarray:
        return self._array(name, self._item(name))

    def labelled(self, name: str, table: np.ndarray) -> dict[str, np.ndarray]:
        """Return the rows of the table that was read from `name`, by their names."""
        attributes = self._item(name).attrs
        if table.ndim != 2 or attributes.get_id("names").shape != (len(table),):
            raise ValueError(f"{name} is not a table with a name for each row")
        labels = attributes["names"].tolist()
        if not all(map(_is_label, labels)) or len(set(labels)) < len(labels):
            raise ValueError(f"the rows of {name} have unfit names")
        return dict(zip(labels, table, strict=True))

    def _item(self, name: str) -> h5py.HLObject:
        """Return a hard link's object.

        The listing follows hard links alone, so only the last step needs a check.
        """
        if self._links[name] != h5py.h5l.TYPE_HARD:
            raise ValueError(f"{name!r} is a link")
        return self._file[name]

    def _array(self, name: str, item: h5py.HLObject) -> np.ndarray:
        if not isinstance(item, h5py.Dataset):
            raise ValueError(f"{name!r} is not an array")
        if item.is_virtual or item.external:
            raise ValueError(f"{name!r} is kept in another file")
        if item.shape is None or item.dtype.kind not in "biuf":
            raise ValueError(f"{name!r} is not an array of numbers")
        self._reserve(name, math.prod(item.shape) * item.dtype.itemsize)
        return item[...] if item.chunks is None else self._inflated(name, item)

    def _inflated(self, name: str, item: h5py.Dataset) -> np.ndarray:
        settings = item.id.get_create_plist()
        filters = [settings.get_filter(i)[0] for i in range(settings.get_nfilters())]
        if filters != [h5py.h5z.FILTER_DEFLATE] or item.chunks[1:] != item.shape[1:]:
            raise ValueError(f"{name!r} is not compressed by gzip alone, in whole rows")
        if item.ndim != 2 or item.chunks[0] > len(item):
            raise ValueError(f"{name!r} has chunks of an unfit shape")
        rows, step = np.empty(item.shape, item.dtype), item.chunks[0]
        for start in range(0, len(rows), step):
            _, packed = item.id.read_direct_chunk((start, 0))
            inflated = zlib.decompressobj().decompress(packed, rows[:step].nbytes)
            chunk = np.frombuffer(inflated, item.dtype).reshape(item.chunks)
            rows[start : start + step] = chunk[: len(rows) - start]
        return rows

    def _reserve(self, name: str, size: int) -> None:
        self._bytes_left -= size
        if self._bytes_left < 0:
            raise ValueError(f"{name!r} claims {size:,} bytes, far more than the file can hold")


def _is_label(label: object) -> bool:
    return isinstance(label, str) and label.isprintable() and label != "" and "/" not in label
