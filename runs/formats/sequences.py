"""All sequences come in through this module: named, checked, gapless and in upper case."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from itertools import compress
from string import ascii_lowercase, ascii_uppercase
from typing import NamedTuple

import numpy as np

from ...models.alphabet import ALPHABETS, DNA, PROTEIN, RNA, Alphabet, Composition, detect_alphabet
from ...models.codons import CODON, STANDARD_CODE, codon_alphabet
from ...models.errors import InputError, unknown_name
from .coding import as_coding, coding_warnings, codon_rows
from .limits import MAX_LENGTH, MAX_SEQUENCES
from .names import names_of
from .records import too_many
from .rows import NUCLEOTIDES, PROTEINS, Record
from .sources import Source, read_source, source_name

_MOST_PROTEIN_LETTERS, _MOST_BASES = 0.05, 0.98
_SPACE = "".join(filter(str.isspace, map(chr, range(0x3001)))) + "\u200b"
_TIDY = str.maketrans(ascii_lowercase + ".~", ascii_uppercase + "--", _SPACE)


@dataclass(frozen=True)
class Family:
    name: str
    taxa: tuple[str, ...]
    sequences: tuple[str, ...]
    alphabet: Alphabet
    rows: tuple[str, ...] | None = None
    """This is the input's alignment, if it was asked for, with `-` for a gap."""
    is_declared: bool = False
    """This is true if the file itself named the alphabet."""
    warnings: tuple[str, ...] = ()
    """These are the reader's doubts about the file."""
    named: tuple[str, ...] = ()
    """If some rows hold only gaps, these are the names of all. `taxa` then leaves those out."""


class Written(NamedTuple):
    name: str
    label: str
    """The label says, for messages, where the records are from."""
    records: list[Record]
    declared: str | None = None
    warnings: tuple[str, ...] = ()
    """The reader found this type of data declared, and had these doubts."""


def read_family(
    source: Source,
    alphabet: str | None,
    note: Callable[[str], None],
    aligned: bool = False,
    code: int = STANDARD_CODE,
) -> Family:
    """Read sequences in the named alphabet, or else in the one declared or detected."""
    return family_of(read_written(source, note), alphabet, note, aligned, code)


def read_written(source: Source, note: Callable[[str], None]) -> Written:
    label, contents = read_source(source)
    for remark in contents.notes:
        note(f"In {label}, {remark}")
    warnings = tuple(f"in {label}, {warning}" for warning in contents.warnings)
    return Written(source_name(source), label, contents.records, contents.declared, warnings)


def tidied(row: str) -> str:
    """Return a row in upper case, without spaces, and with `-` for every gap."""
    return row.translate(_TIDY)


def _declared(kind: str, records: list[Record]) -> tuple[str | None, str]:
    """Return the alphabet of a file that says what it holds, and any doubt of that."""
    letters = Composition.of(record.row for record in records)
    if kind == NUCLEOTIDES and letters.protein_only > _MOST_PROTEIN_LETTERS:
        return None, "the sequences are declared as nucleotides, but have the letters of proteins"
    if kind == PROTEINS:
        doubt = "the sequences are read as the proteins that it declares, but look like nucleotides"
        return PROTEIN.name, doubt * (letters.bases > _MOST_BASES)
    return (RNA if letters.is_rna else DNA).name, ""


def named_alphabet(name: str, code: int = STANDARD_CODE) -> Alphabet:
    if name.lower() == CODON:
        return codon_alphabet(code)
    if name.lower() not in ALPHABETS:
        raise unknown_name("alphabet", name, [*ALPHABETS, CODON])
    return ALPHABETS[name.lower()]


def family_of(
    written: Written,
    alphabet: str | None,
    note: Callable[[str], None],
    aligned: bool = False,
    code: int = STANDARD_CODE,
    *,
    masks_stops: bool = False,
    may_lack: bool = False,
) -> Family:
    """Check the records. With `may_lack`, a row of only gaps is a taxon that lacks the gene."""
    label, warnings, declared = written.label, written.warnings, None
    if alphabet is None and written.declared:
        declared, doubt = _declared(written.declared, written.records)
        warnings += (f"in {label}, {doubt}. --alphabet chooses, and silences this.",) * bool(doubt)
    try:
        family, places = _checked_family(written, alphabet or declared, code, note, may_lack)
        if aligned:
            family = replace(family, rows=_alignment(written.records, family.taxa, label))
        if family.alphabet.name == CODON:
            family, changes = _coding(family, places, code, masks_stops, note)
            warnings += tuple(f"in {label}, {change}" for change in changes)
    except InputError as error:  # a doubt may be its cause
        raise InputError(" Also, ".join([str(error), *warnings])) from None
    family = replace(family, is_declared=bool(declared), warnings=warnings)
    return family if all(family.sequences) else _without_empty_rows(family)


def _checked_family(
    written: Written, alphabet: str | None, code: int, note: Callable[[str], None], may_lack: bool
) -> tuple[Family, list[str]]:
    """Return the sequences, and the words that name each in a message."""
    label, records = written.label, written.records
    chosen = None if alphabet is None else named_alphabet(alphabet, code)
    check_count(records, label)
    taxa = names_of(records, label, note)
    rows = [record.row.translate(_TIDY).replace("-", "") for record in records]
    places = [f"{label}: sequence {number}, '{taxon}'," for number, taxon in enumerate(taxa, 1)]
    for row, place in zip(rows, places, strict=True):
        if row or not may_lack:
            _check_length(len(row.removesuffix("*")), place)
    if sum(map(bool, rows)) < 2:
        raise InputError(f"{label} has residues in fewer than two rows. At least two are needed.")
    chosen = chosen or detect_alphabet(rows)
    sequences = tuple(
        _checked(row, DNA if chosen.name == CODON else chosen, place, alphabet is None)
        for row, place in zip(rows, places, strict=True)
    )
    return Family(written.name, taxa, sequences, chosen), places


def _without_empty_rows(family: Family) -> Family:
    taxa, sequences, rows = (
        tuple(compress(items, family.sequences))
        for items in (family.taxa, family.sequences, family.rows or ())
    )
    return replace(family, taxa=taxa, sequences=sequences, rows=rows or None, named=family.taxa)


def _coding(
    family: Family, places: list[str], code: int, masks_stops: bool, note: Callable[[str], None]
) -> tuple[Family, list[str]]:
    """Return the family as sense codons, and warnings of what that took."""
    given = zip(family.sequences, places, strict=True)
    codings = [as_coding(sequence, code, place, masks_stops) for sequence, place in given]
    if stops := sum(coding.had_final_stop for coding in codings):
        note(f"The final stop codon of {stops} of the sequences is left out.")
    sequences = tuple(coding.sequence for coding in codings)
    rows = family.rows and codon_rows(family.rows, sequences, places)
    coding = replace(
        family, sequences=sequences, alphabet=codon_alphabet(code, sequences), rows=rows
    )
    return coding, list(coding_warnings(family.taxa, codings, code))


def _alignment(records: list[Record], taxa: tuple[str, ...], label: str) -> tuple[str, ...]:
    """Return the rows of checked sequences, without their empty columns."""
    written = [record.row.translate(_TIDY) for record in records]
    rows = [row.replace("*", "-") for row in written]
    if len(set(map(len, rows))) > 1:  # a final `*` may stand beyond the last column
        rows = [row[: len(old.removesuffix("*"))] for row, old in zip(rows, written, strict=True)]
    for number, (taxon, row) in enumerate(zip(taxa, rows, strict=True), start=1):
        if len(row) != len(rows[0]):
            raise InputError(
                f"{label} is not an alignment, which --fix-alignment and --aligned need: sequence "
                f"{number}, '{taxon}', has {len(row)} columns, and '{taxa[0]}' has {len(rows[0])}."
            )
    cells = [np.frombuffer(row.encode(), np.uint8) for row in rows]
    is_used = reduce(np.logical_or, (row != ord("-") for row in cells))
    return tuple(row[is_used].tobytes().decode() for row in cells)


def check_count(records: list[Record], label: str) -> None:
    if len(records) < 2:
        found = f"a single sequence, {records[0].name[:100]!r}" if records else "no sequences"
        raise InputError(f"{label} holds {found}. At least two are needed.")
    if len(records) > MAX_SEQUENCES:
        raise too_many(label)


def _check_length(residues: int, where: str) -> None:
    if not residues:
        raise InputError(f"{where} is empty.")
    if residues > MAX_LENGTH:
        raise InputError(f"{where} has {residues:,} residues, over the limit of {MAX_LENGTH:,}.")


def _checked(row: str, alphabet: Alphabet, where: str, is_detected: bool) -> str:
    if alphabet.name == "protein":
        row = row.removesuffix("*")
    if foreign := re.search(f"[^{re.escape(''.join(alphabet.letters))}]", row):
        letter = foreign[0]
        cause = "a stop codon" if letter == "*" else f"not in the {alphabet.name} alphabet"
        may_be_protein = is_detected and letter in ALPHABETS["protein"].letters
        hint = " If these are proteins, give --alphabet protein." if may_be_protein else ""
        hint += " Were files joined without a line break between them?" * (letter == ">")
        raise InputError(f"{where} has {letter!r} at residue {foreign.end()}: {cause}.{hint}")
    return row
