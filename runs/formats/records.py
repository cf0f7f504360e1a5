"""Sequence formats are told apart by content, and split into records.

Biopython reads Clustal, Stockholm and GenBank. Its parsers are strict about layout, and some read a
whole file before they give a record. So they get text that has been tidied, and checked against the
limits.
"""

import re
import warnings
from collections.abc import Callable, Iterator
from itertools import islice

from Bio import AlignIO, SeqIO

from ...models.errors import InputError
from . import phylip
from .alignments import STOCKHOLM_MARKUP
from .dots import resolve_dots
from .fasta import parse_fasta
from .limits import MAX_LENGTH, MAX_LINE, MAX_LINES, MAX_SEQUENCES
from .mega import parse_mega
from .nexus import parse_nexus
from .rows import (
    NUCLEOTIDES,
    PROTEINS,
    Contents,
    Record,
    TooManySequencesError,
    check_blocks,
    cited,
    filled_lines,
    looks_like_residues,
    named_row,
)
from .text import lines


def parse_records(text: str, label: str) -> Contents:
    """Return the file's contents. Whatever stands above the format's first line is skipped."""
    _check_lines(text, label)
    name, start = _format(text, label)
    above = text[:start]
    try:
        with warnings.catch_warnings(action="ignore"):
            contents = _FORMATS[name][1]("\n" * above.count("\n") + text[start:])
    except TooManySequencesError:
        raise too_many(label) from None
    except MemoryError:
        raise InputError(f"{label} is too large to read in the memory allowed.") from None
    except Exception as error:  # Biopython's parsers raise many kinds
        cause = " ".join(str(error)[:300].split()) or "it is malformed or cut short"
        raise InputError(f"{label} cannot be read as {name}: {cause}") from error
    _check_title(above, name, contents)
    return contents


def _format(text: str, label: str) -> tuple[str, int]:
    """Return the format's name, and the place where it starts."""
    # The remarks under PAML's rows may look like anything, and it also reads FASTA under a header.
    if re.match(rf"(?m){phylip.HEADER}\s*+[^>;]", text.lstrip()):
        return "PHYLIP", 0
    for name, (opening, _) in _FORMATS.items():
        if match := re.search(opening, text, re.MULTILINE):
            return name, match.start()
    raise InputError(
        f"{label} is in none of the formats {', '.join(_FORMATS)}. "
        "In FASTA, each sequence follows a line that starts with '>'."
    )


def _check_title(above: str, format_name: str, contents: Contents) -> None:
    """Warn of a sequence above the first record, which would else be lost as a title."""
    lengths = [len(record.row) for record in contents.records] or [0]
    is_lower = any(record.row.islower() for record in contents.records)
    for line in filled_lines(above):
        words = line[1].strip()
        has_their_case = words.isupper() or (words.islower() and is_lower)
        is_as_long = words.isalpha() and has_their_case and 2 * len(words) > min(lengths)
        if not words.startswith(";") and (is_as_long or looks_like_residues(words)):
            hint = " Does the first record lack its '>'?" * (format_name == "FASTA")
            contents.warnings.append(
                f"{cited(line)} looks like a sequence, but is ignored as part of a title.{hint}"
            )
            return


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


def _genbank(text: str) -> Contents:
    entries = SeqIO.parse(lines("".join(filter(str.strip, lines(text)))), "genbank")
    records, kinds = [], set()
    for entry in islice(entries, MAX_SEQUENCES + 1):
        row = str(entry.seq) if entry.seq.defined else ""
        records.append(Record(entry.id, f"{entry.id} {entry.description}", row))
        molecule = entry.annotations.get("molecule_type", "")
        kinds.add(PROTEINS if molecule == "protein" else NUCLEOTIDES if "NA" in molecule else None)
    return Contents(records, kinds.pop() if len(kinds) == 1 else None)


def _clustal(text: str) -> Contents:
    def pieces() -> Iterator[tuple[str, str]]:
        # A line of conservation marks, or of positions, has nothing else in it.
        body = islice(lines(text.lstrip()), 1, None)
        return (named_row(line) for line in body if line.strip(" \t\n*:.0123456789"))

    contents = Contents(list(_interleaved(pieces, "clustal", "CLUSTAL")))
    resolve_dots(contents, usually_match=False)
    return contents


_STARTS_ALIGNMENT = re.compile(r"# STOCKHOLM|[^#\s]\S*\s+\S+$")


def _stockholm(text: str) -> Contents:
    def pieces() -> Iterator[tuple[str, str]]:
        body = (line.strip() for line in lines(text))
        for line in body:
            if line == "//" and any(_STARTS_ALIGNMENT.match(rest) for rest in body):
                raise ValueError("it holds more than one alignment")
            if line and not line.startswith(("#", "//")):
                yield named_row(line[1:] if STOCKHOLM_MARKUP.match(line) else line)

    return Contents(list(_interleaved(pieces, "stockholm", "# STOCKHOLM 1.0")))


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
_FORMATS: dict[str, tuple[str, Callable[[str], Contents]]] = {
    "NEXUS": (r"^[ \t]*+#(?i:NEXUS)\b", parse_nexus),
    "Stockholm": (r"^[ \t]*+# STOCKHOLM 1", _stockholm),
    "MEGA": (r"^[ \t]*+#(?i:MEGA)\b", parse_mega),
    "FASTA": (r"^[^\S\n]{0,8}>", parse_fasta),
    "GenBank": (r"^LOCUS {2}", _genbank),
    "Clustal": (r"^[ \t]*+(CLUSTAL|MUSCLE|PROBCONS|MSAPROBS|Kalign|Biopython)", _clustal),
    "PHYLIP": (phylip.HEADER, phylip.parse_phylip),
}
