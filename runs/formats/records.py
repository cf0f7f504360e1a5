"""Telling sequence formats apart by content, and splitting them into records with Biopython."""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import NamedTuple

from Bio import AlignIO, SeqIO
from Bio.Nexus import Nexus
from Bio.SeqIO.FastaIO import SimpleFastaParser

from ...models.errors import InputError


class Record(NamedTuple):
    """A sequence as it was written, gaps and all."""

    name: str
    header: str
    """The name with any description that follows it."""
    row: str


Parser = Callable[[str], Iterator[Record]]


def parse_records(text: str, label: str, most: int) -> list[Record]:
    """Up to `most` records. Whatever stands above the first line of the format is passed over."""
    if not text.strip():
        raise InputError(f"{label} is empty.")
    for name, (opening, parse) in _FORMATS.items():
        if match := re.search(opening, text, re.MULTILINE):
            try:
                with warnings.catch_warnings(action="ignore"):
                    return list(islice(parse(text[match.start() :].strip() + "\n"), most))
            except Exception as error:  # Biopython's parsers raise many kinds
                cause = " ".join(str(error).split())[:300] or "it is malformed or cut short"
                raise InputError(f"{label} cannot be read as {name}: {cause}") from error
    raise InputError(
        f"{label} is in none of the formats {', '.join(_FORMATS)}. "
        "In FASTA, each sequence follows a line that starts with '>'."
    )


def _fasta(text: str) -> Iterator[Record]:
    lines = (line.strip() for line in io.StringIO(text))
    cleaned = (
        line if line.startswith(">") else _unnumbered(line)
        for line in lines
        if not line.startswith(";")
    )
    for header, row in SimpleFastaParser(io.StringIO("\n".join(cleaned))):
        yield Record(next(iter(header.split()), ""), header.strip(), row)


def _unnumbered(row: str) -> str:
    """The row without position numbers. A digit between two letters is none, and stays."""
    return "".join(word.strip("0123456789") for word in row.split())


def _aligned(biopython_format: str, text: str) -> Iterator[Record]:
    for record in AlignIO.read(io.StringIO(text), biopython_format):
        yield Record(record.id, record.id, str(record.seq))


def _genbank(text: str) -> Iterator[Record]:
    for record in SeqIO.parse(io.StringIO(text), "genbank"):
        row = str(record.seq) if record.seq.defined else ""
        yield Record(record.id, f"{record.id} {record.description}", row)


def _nexus(text: str) -> Iterator[Record]:
    nexus = Nexus.Nexus(io.StringIO(text))
    if not nexus.matrix:
        raise ValueError("it has no DATA or CHARACTERS block")
    for name, row in nexus.matrix.items():
        # Biopython renames a repeated taxon.
        original = name if name in nexus.unaltered_taxlabels else re.sub(r"\.copy\d*$", "", name)
        letters = str(row).translate({ord(nexus.gap or "-"): "-", ord(nexus.missing or "?"): "?"})
        yield Record(original, original, letters)


def _phylip(text: str) -> Iterator[Record]:
    """PHYLIP does not say which dialect it is in: take the first that fits its header."""
    count, width = map(int, text.split(maxsplit=2)[:2])
    body = [line for line in text.split("\n")[1:] if line.strip()]
    text = "\n".join([f"{count} {width}", *body, ""])
    dialects: list[Parser] = [
        partial(_aligned, "phylip-relaxed"),
        _relaxed_sequential_phylip,
        partial(_aligned, "phylip"),
        partial(_aligned, "phylip-sequential"),
    ]
    for parse in dialects:
        with suppress(ValueError, AssertionError, IndexError):
            records = list(parse(text))
            if len(records) == count and all(len(record.row) == width for record in records):
                return iter(records)
    raise ValueError(f"it does not hold the {count} rows of {width} letters that it announces")


def _relaxed_sequential_phylip(text: str) -> Iterator[Record]:
    """Long names with rows over several lines, as PAML writes. Biopython lacks this dialect."""
    _, width, *words = text.split()
    remaining = iter(words)
    for name in remaining:
        row = ""
        while len(row) < int(width) and (word := next(remaining, None)):
            row += _unnumbered(word)
        yield Record(name, name, row)


# In order of trial: a title above a FASTA file may look like the opening of the last three.
_FORMATS: dict[str, tuple[str, Parser]] = {
    "NEXUS": (r"(?i)^[ \t]*#NEXUS\b", _nexus),
    "Stockholm": (r"^# STOCKHOLM 1", partial(_aligned, "stockholm")),
    "FASTA": (r"^[ \t]{0,8}>", _fasta),
    "GenBank": (r"^LOCUS {2}", _genbank),
    "Clustal": (r"^(CLUSTAL|MUSCLE|PROBCONS|MSAPROBS|Kalign)\b", partial(_aligned, "clustal")),
    "PHYLIP": (r"^[ \t]*\d+[ \t]+\d+[ \tA-Z]*$", _phylip),
}
