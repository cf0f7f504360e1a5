"""This module defines recorded states: all that the store and the analysis know of any state
space.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

ROOT_HEIGHT = "root_height"
"""`ROOT_HEIGHT` is the scalar that draws have if, and only if, their trees are clock trees."""
ROOT_DATE = "root_date"
"""`ROOT_DATE` is the scalar that draws have if their tips have dates."""


@dataclass(frozen=True)
class StoredDraw:
    """`StoredDraw` is one recorded state.

    The tree's nodes are the taxa, in input order, and then the inner nodes, each numbered after
    its children. So the last node is the root; its parent is -1 and its length 0. An unrooted
    tree has three branches at the root. A clock tree has two, and so has any tree of two taxa.
    """

    scalars: dict[str, float]
    parents: NDArray[np.int32]
    lengths: NDArray[np.float64]
    """`lengths` holds the length of the branch above each node."""
    alignments: tuple[NDArray[np.uint8], ...]
    """`alignments` holds each gene's columns by [column, byte], as `pack_columns` gives them."""
    dates: NDArray[np.float64] | None = None
    """`dates` holds each node's date in a time tree. Without tip dates, the present is 0."""

    @property
    def shown_lengths(self) -> NDArray[np.float64]:
        """Return the lengths that users see, which in a time tree are durations."""
        return self.lengths if self.dates is None else _durations(self.parents, self.dates)


def _durations(parents: NDArray[np.int32], dates: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the time above each node. The root's parent, -1, is the root itself."""
    return dates - np.take_along_axis(dates, parents, axis=-1)


def pack_columns(present: NDArray[np.bool_]) -> NDArray[np.uint8]:
    """Pack [column, taxon] flags into bits: taxon t is bit t % 8 of byte t // 8."""
    return np.packbits(present, axis=1, bitorder="little")


def unpack_columns(packed: NDArray[np.uint8], taxa: int) -> NDArray[np.bool_]:
    """Return the [column, taxon] flags that `pack_columns` packed."""
    return np.unpackbits(packed, axis=1, count=taxa, bitorder="little").view(np.bool_)


@dataclass(frozen=True)
class Alignments:
    """`Alignments` holds one gene's alignments in consecutive draws, laid end to end.

    No column is empty.
    """

    columns: NDArray[np.uint8]
    widths: NDArray[np.int32]
    """`widths` says how many of the columns belong to each draw."""

    def __iter__(self) -> Iterator[NDArray[np.uint8]]:
        ends = np.cumsum(self.widths)
        return (self.columns[end - n : end] for end, n in zip(ends, self.widths, strict=True))


@dataclass(frozen=True)
class DrawChunk:
    """`DrawChunk` holds consecutive draws of one chain.

    The first axis of each array is the draw.
    """

    scalars: dict[str, NDArray[np.float64]]
    parents: NDArray[np.int32]
    lengths: NDArray[np.float64]
    alignments: tuple[Alignments, ...]
    dates: NDArray[np.float64] | None = None

    @property
    def shown_lengths(self) -> NDArray[np.float64]:
        """Return the lengths that users see, which in time trees are durations."""
        return self.lengths if self.dates is None else _durations(self.parents, self.dates)

    def dates_of(self, draws: int | slice | NDArray[np.intp]) -> NDArray[np.float64] | None:
        """Return a copy of some draws' dates, if these are time trees."""
        return None if self.dates is None else self.dates[draws].copy()

    @classmethod
    def of(cls, draws: Sequence[StoredDraw]) -> "DrawChunk":
        """Gather one or more draws."""
        return cls(
            {name: np.array([d.scalars[name] for d in draws], float) for name in draws[0].scalars},
            np.array([draw.parents for draw in draws]),
            np.array([draw.lengths for draw in draws]),
            tuple(
                Alignments(np.concatenate(gene), np.array([len(a) for a in gene], np.int32))
                for gene in zip(*(draw.alignments for draw in draws), strict=True)
            ),
            None if draws[0].dates is None else np.array([draw.dates for draw in draws]),
        )

    @classmethod
    def joined(cls, parts: Sequence["DrawChunk"]) -> "DrawChunk":
        """Return one or more chunks, end to end."""
        dates = [part.dates for part in parts if part.dates is not None]
        return cls(
            {
                name: np.concatenate([part.scalars[name] for part in parts])
                for name in parts[0].scalars
            },
            np.concatenate([part.parents for part in parts]),
            np.concatenate([part.lengths for part in parts]),
            tuple(
                Alignments(
                    np.concatenate([part.columns for part in gene]),
                    np.concatenate([part.widths for part in gene]),
                )
                for gene in zip(*(part.alignments for part in parts), strict=True)
            ),
            np.concatenate(dates) if dates else None,
        )

    def __len__(self) -> int:
        return len(self.parents)

    def __iter__(self) -> Iterator[StoredDraw]:
        for i, alignments in enumerate(zip(*self.alignments, strict=True)):
            scalars = {name: float(values[i]) for name, values in self.scalars.items()}
            yield StoredDraw(
                scalars, self.parents[i], self.lengths[i], alignments, self.dates_of(i)
            )

    def between(self, start: int, stop: int) -> "DrawChunk":
        """Return the draws from `start` up to `stop`, without a copy."""
        return DrawChunk(
            {name: values[start:stop] for name, values in self.scalars.items()},
            self.parents[start:stop],
            self.lengths[start:stop],
            tuple(
                Alignments(
                    gene.columns[gene.widths[:start].sum() : gene.widths[:stop].sum()],
                    gene.widths[start:stop],
                )
                for gene in self.alignments
            ),
            None if self.dates is None else self.dates[start:stop],
        )
