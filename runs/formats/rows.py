"""The sequence formats share records, and the ways to tell a row of residues from other text."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from .limits import MAX_SEQUENCES
from .text import lines

PROTEINS, NUCLEOTIDES = "proteins", "nucleotides"

_DIGIT = re.compile("[0-9]")
_RESIDUES = re.compile(
    r"(?:^|\s)(?:[A-Z?.~-]{16,}|[a-z?.~-]{20,}|[A-Za-z?.~-]{30,})\*?(?:\s|$)"
    r"|(?:^|\s)(?:[A-Z?.~-]{10} ){2}|(?:^|\s)(?:[a-z?.~-]{10} ){3}"
    r"|^[\s\d]*+(?:[ACGTUNacgtun?.-][\s\d]*+){4,}+$"
)
_LETTER = re.compile("[A-Za-z]")


class Line(NamedTuple):
    """A line comes with its number in the file."""

    number: int
    text: str


class Record(NamedTuple):
    """A record is a sequence as it was written, gaps and all."""

    name: str
    header: str
    """The header is the name with any description that follows it."""
    row: str


@dataclass
class Contents:
    """These are a file's records, and what else its reader found."""

    records: list[Record]
    declared: str | None = None
    """This is `PROTEINS` or `NUCLEOTIDES`, if the file says which it holds."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """Each note and warning is a sentence that is to follow "in FILE, "."""


class TooManySequencesError(Exception):
    """A parser gave up early, since the file is past the limit."""


def check_count(sequences: int) -> None:
    if sequences > MAX_SEQUENCES:
        raise TooManySequencesError


def filled_lines(text: str) -> Iterator[Line]:
    """Yield the lines that are not blank, without their ends."""
    numbered = enumerate(map(str.rstrip, lines(text)), start=1)
    return (Line(number, words) for number, words in numbered if words)


def cited(line: Line) -> str:
    """Return the line's number and its start, for a message."""
    words = line.text.strip()
    return f"line {line.number} ({words[:30] + '...' * (len(words) > 30)!r})"


def looks_like_residues(line: str) -> bool:
    """Return whether a line that stands outside the records seems to hold a sequence."""
    return bool(_LETTER.search(line) and _RESIDUES.search(line))


def unnumbered(row: str) -> str:
    """Return the row without spaces and position numbers. A digit between two letters stays."""
    words = row.split()
    return "".join((word.strip("0123456789") for word in words) if _DIGIT.search(row) else words)


def named_row(line: str) -> tuple[str, str]:
    name, *rest = line.split(maxsplit=1)
    return name, unnumbered("".join(rest))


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
