"""The sequence formats share records, and two layouts of rows: sequential and interleaved."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from .limits import MAX_SEQUENCES

_DIGIT = re.compile("[0-9]")


class Record(NamedTuple):
    """A record is a sequence as it was written, gaps and all."""

    name: str
    header: str
    """The header is the name with any description that follows it."""
    row: str


class TooManySequencesError(Exception):
    """A parser gave up early, since the file is past the limit."""


def check_count(sequences: int) -> None:
    if sequences > MAX_SEQUENCES:
        raise TooManySequencesError


def unnumbered(row: str) -> str:
    """Return the row without spaces and position numbers. A digit between two letters stays."""
    words = row.split()
    return "".join((word.strip("0123456789") for word in words) if _DIGIT.search(row) else words)


def named_row(line: str) -> tuple[str, str]:
    name, *rest = line.split(maxsplit=1)
    return name, unnumbered("".join(rest))


def sequential(
    lines: Iterable[str], width: int, letters: Callable[[str], str] = unnumbered
) -> Iterator[Record]:
    """Yield records whose name starts a line, and is followed by a whole row on any number of
    lines."""
    remaining = filter(str.strip, lines)
    for number, line in enumerate(remaining, start=1):
        check_count(number)
        name, row = named_row(line)
        row = letters(row)
        while len(row) < width and (more := next(remaining, None)):
            row += letters(more)
        yield Record(name, name, row)


def check_blocks(pieces: Iterable[tuple[str, str]]) -> list[str]:
    """Return the names in interleaved blocks, after checking that each has a whole row."""
    uses: Counter[str] = Counter()
    widths: Counter[str] = Counter()
    previous = twice = None
    for name, piece in pieces:
        previous, twice = name, name if name == previous else twice
        uses[name] += 1
        widths[name] += len(piece)
        check_count(len(uses))
    if not uses:
        raise ValueError("it holds no sequences")
    if twice and len(uses) > 1:
        raise ValueError(f"the name '{twice}' is repeated")
    longest, shortest = max(uses, key=widths.__getitem__), min(uses, key=widths.__getitem__)
    if widths[longest] == widths[shortest]:
        return list(uses)
    if uses[longest] >= 2 * uses[shortest] and widths[longest] >= 2 * widths[shortest]:
        raise ValueError(f"the name '{longest}' is repeated, or '{shortest}' is cut short")
    raise ValueError(
        f"'{shortest}' has {widths[shortest]} columns, and '{longest}' has {widths[longest]}"
    )
