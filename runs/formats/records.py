"""Sequence formats are told apart by content, and split into records with Biopython.

Its parsers are strict about layout, and some read a whole file before they give a record. So they
get text that has been tidied, and checked against the limits.
"""

import re
import warnings
from collections.abc import Callable, Iterator
from itertools import islice

from Bio import AlignIO, SeqIO
from Bio.SeqIO.FastaIO import SimpleFastaParser

from ...models.errors import InputError
from .alignments import STOCKHOLM_MARKUP
from .limits import MAX_LENGTH, MAX_LINE, MAX_LINES, MAX_SEQUENCES
from .nexus import parse_nexus
from .phylip import parse_phylip
from .rows import Record, TooManySequencesError, check_blocks, named_row, unnumbered
from .text import lines


def parse_records(text: str, label: str, most: int) -> list[Record]:
    """Return up to `most` records. Whatever stands above the format's first line is skipped."""
    _check_lines(text, label)
    for name, (opening, parse) in _FORMATS.items():
        if match := re.search(opening, text, re.MULTILINE):
            try:
                with warnings.catch_warnings(action="ignore"):
                    return list(islice(parse(text[match.start() :]), most))
            except TooManySequencesError:
                raise too_many(label) from None
            except MemoryError:
                raise InputError(f"{label} is too large to read in the memory allowed.") from None
            except Exception as error:  # Biopython's parsers raise many kinds
                cause = " ".join(str(error)[:300].split()) or "it is malformed or cut short"
                raise InputError(f"{label} cannot be read as {name}: {cause}") from error
    raise InputError(
        f"{label} is in none of the formats {', '.join(_FORMATS)}. "
        "In FASTA, each sequence follows a line that starts with '>'."
    )


def too_many(label: str) -> InputError:
    return InputError(f"{label} holds more than the limit of {MAX_SEQUENCES:,} sequences.")


def _check_lines(text: str, label: str) -> None:
    if not text or text.isspace():
        raise InputError(f"{label} is empty.")
    if text.count("\n") > MAX_LINES:
        raise InputError(
            f"{label} has more than the limit of {MAX_LINES:,} lines. "
            f"It may hold {MAX_SEQUENCES:,} sequences."
        )
    start = 0
    while start + MAX_LINE < len(text):
        if (end := text.rfind("\n", start, start + MAX_LINE + 1)) < 0:
            number = text.count("\n", 0, start) + 1
            raise InputError(
                f"{label}: line {number} is longer than the limit of {MAX_LINE:,} characters. "
                f"A sequence may have {MAX_LENGTH:,} residues."
            )
        start = end + 1


def _fasta(text: str) -> Iterator[Record]:
    cleaned = (
        line if line.startswith(">") else unnumbered(line) + "\n"
        for line in map(str.strip, lines(text))
        if not line.startswith(";")
    )
    for header, row in SimpleFastaParser(cleaned):
        yield Record(next(iter(header.split()), ""), header.strip(), row)


def _genbank(text: str) -> Iterator[Record]:
    for record in SeqIO.parse(lines("".join(filter(str.strip, lines(text)))), "genbank"):
        row = str(record.seq) if record.seq.defined else ""
        yield Record(record.id, f"{record.id} {record.description}", row)


def _clustal(text: str) -> Iterator[Record]:
    def pieces() -> Iterator[tuple[str, str]]:
        # A line of conservation marks, or of positions, has nothing else in it.
        body = islice(lines(text), 1, None)
        return (named_row(line) for line in body if line.strip(" \t\n*:.0123456789"))

    return _interleaved(pieces, "clustal", "CLUSTAL")


def _stockholm(text: str) -> Iterator[Record]:
    def pieces() -> Iterator[tuple[str, str]]:
        body = (line.strip() for line in lines(text))
        for line in body:
            if line == "//" and any(rest.startswith("# STOCKHOLM") for rest in body):
                raise ValueError("it holds more than one alignment")
            if line and not line.startswith(("#", "//")):
                yield named_row(line[1:] if STOCKHOLM_MARKUP.match(line) else line)

    return _interleaved(pieces, "stockholm", "# STOCKHOLM 1.0")


def _interleaved(
    pieces: Callable[[], Iterator[tuple[str, str]]], biopython_format: str, opening: str
) -> Iterator[Record]:
    """Yield the records of interleaved blocks.

    Biopython gets the names as numbers, which it cannot misread.
    """
    names = check_blocks(pieces())
    numbers = {name: number for number, name in enumerate(names)}
    body = "".join(
        "\n" * (name == names[0]) + f"{numbers[name]:<9}{piece}\n" for name, piece in pieces()
    )
    for record in AlignIO.read(lines(f"{opening}\n{body}"), biopython_format):
        name = names[int(record.id)]
        yield Record(name, name, str(record.seq))


# In order of trial: a title above a FASTA file may look like the opening of the last three.
_FORMATS: dict[str, tuple[str, Callable[[str], Iterator[Record]]]] = {
    "NEXUS": (r"^[ \t]*+#(?i:NEXUS)\b", parse_nexus),
    "Stockholm": (r"^[ \t]*+# STOCKHOLM 1", _stockholm),
    "FASTA": (r"^[^\S\n]{0,8}>", _fasta),
    "GenBank": (r"^LOCUS {2}", _genbank),
    "Clustal": (r"^[ \t]*+(CLUSTAL|MUSCLE|PROBCONS|MSAPROBS|Kalign|Biopython)", _clustal),
    "PHYLIP": (r"^[ \t]*+\d++[ \t]++\d++[ \tA-Z]*+$", parse_phylip),
}
