"""A PHYLIP file does not name its dialect, so the first that fits its header is taken."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice

from Bio import AlignIO

from .rows import Record, TooManySequencesError, check_count, named_row, sequential, unnumbered
from .text import lines

_DOT = "\0"
"""This stands in for a dot, which Biopython refuses. No text that `read_text` gives holds it."""


def parse_phylip(text: str) -> Iterator[Record]:
    header, _, body = text.partition("\n")
    count, width = map(int, header.split()[:2])
    check_count(count)

    def filled() -> Iterator[str]:
        return filter(str.strip, lines(body))

    biopython = partial(_biopython, f"{count} {width}\n")
    # Those that drop position numbers come last, since a strict name may end in a number.
    dialects: list[Callable[[], Iterable[Record]]] = [
        lambda: biopython("phylip-relaxed", filled()),
        lambda: biopython("phylip", filled()),
        lambda: biopython("phylip-sequential", filled()),
        lambda: biopython("phylip-relaxed", _without_numbers(filled(), count)),
        # Long names with rows over several lines, as PAML writes. Biopython lacks this dialect.
        lambda: sequential(filled(), width),
    ]
    for parse in dialects:
        with suppress(ValueError, AssertionError, IndexError, TooManySequencesError):
            records = list(parse())
            if len(records) == count and all(_fits(record.row, width) for record in records):
                return iter(records)
    raise ValueError(
        f"it does not hold the {count} rows of {width} letters that it announces"
        + _odd_row(list(islice(filled(), count + 1)), count, width)
    )


def _fits(row: str, width: int) -> bool:
    return len(row) == len(unnumbered(row)) == width


def _biopython(header: str, dialect: str, body: Iterable[str]) -> Iterator[Record]:
    for record in AlignIO.read(lines(header + "".join(body).replace(".", _DOT)), dialect):
        name = record.id.replace(_DOT, ".")
        yield Record(name, name, str(record.seq).replace(_DOT, "."))


def _without_numbers(body: Iterator[str], count: int) -> Iterator[str]:
    """Yield relaxed, interleaved lines without position numbers. Only the first block has names."""
    for name, row in map(named_row, islice(body, count)):
        yield f"{name} {row}\n"
    yield from (f"{row}\n" for row in map(unnumbered, body) if row)


def _odd_row(body: list[str], count: int, width: int) -> str:
    """Return words that name the row at fault, if each line is one sequence."""
    if len(body) == count:
        for name, row in map(named_row, body):
            if len(row) != width:
                return f": {name[:100]!r} has {len(row)}"
    return ""
