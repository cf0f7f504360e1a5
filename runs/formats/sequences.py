"""All sequences come in through this module: named, checked, gapless and in upper case."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from string import ascii_lowercase, ascii_uppercase
from typing import Any, NamedTuple

import numpy as np

from ...models.alphabet import ALPHABETS, DNA, Alphabet, detect_alphabet
from ...models.codons import CODON, STANDARD_CODE, codon_alphabet
from ...models.errors import InputError, unknown_name
from . import text
from .coding import codon_rows, without_final_stop
from .limits import MAX_LENGTH, MAX_NAME, MAX_SEQUENCES
from .records import parse_records, too_many
from .rows import Record

Source = str | os.PathLike[str] | Mapping[str, Any] | Iterable[Any]
"""A source is a path, `-` for standard input, sequences by name, or Biopython records."""

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufeff]")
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


class Written(NamedTuple):
    name: str
    label: str
    """The label says, for messages, where the records are from."""
    records: list[Record]


def read_family(
    source: Source,
    alphabet: str | None,
    note: Callable[[str], None],
    aligned: bool = False,
    code: int = STANDARD_CODE,
) -> Family:
    """Read sequences in the named alphabet, or in the one detected."""
    if isinstance(source, str | os.PathLike):
        label, records = text.describe(Path(source)), read_records(Path(source))
    else:
        label, records = "the input", _given_records(source)
    return family_of(Written(source_name(source), label, records), alphabet, note, aligned, code)


def source_name(source: Source) -> str:
    return text.stem(Path(source)) if isinstance(source, str | os.PathLike) else "sequences"


def read_records(path: Path) -> list[Record]:
    return parse_records(text.read_text(path), text.describe(path), MAX_SEQUENCES + 1)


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
) -> Family:
    name, label, records = written
    chosen = None if alphabet is None else named_alphabet(alphabet, code)
    check_count(records, label)
    taxa = names_of(records, label, note)
    rows = [record.row.translate(_TIDY).replace("-", "") for record in records]
    places = [f"{label}: sequence {number}, '{taxon}'," for number, taxon in enumerate(taxa, 1)]
    for row, place in zip(rows, places, strict=True):
        _check_length(len(row.removesuffix("*")), place)
    chosen = chosen or detect_alphabet(rows)
    sequences = tuple(
        _checked(row, DNA if chosen.name == CODON else chosen, place, alphabet is None)
        for row, place in zip(rows, places, strict=True)
    )
    alignment = _alignment(records, taxa, label) if aligned else None
    family = Family(name, taxa, sequences, chosen, alignment)
    return _coding(family, places, code, note) if chosen.name == CODON else family


def _coding(family: Family, places: list[str], code: int, note: Callable[[str], None]) -> Family:
    given = list(zip(family.sequences, places, strict=True))
    sequences = tuple(without_final_stop(sequence, code, place) for sequence, place in given)
    if stops := len(given) - sum(map(str.__eq__, sequences, family.sequences)):
        note(f"The final stop codon of {stops} of the sequences is left out.")
    rows = family.rows and codon_rows(family.rows, sequences, places)
    return Family(family.name, family.taxa, sequences, codon_alphabet(code, sequences), rows)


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


def _given_records(source: Any) -> list[Record]:
    pairs: list[tuple[Any, Any]]
    try:
        if isinstance(source, Mapping):
            pairs = [(name, getattr(row, "seq", row)) for name, row in source.items()]
        else:
            pairs = [(record.id, record.seq) for record in source]
        return [Record(str(name), str(name), "".join(row)) for name, row in pairs]
    except (AttributeError, TypeError) as error:
        raise InputError(
            "sequences must be a path, a dict from names to sequences, or Biopython records."
        ) from error


def check_count(records: list[Record], label: str) -> None:
    if len(records) < 2:
        found = f"a single sequence, {records[0].name[:100]!r}" if records else "no sequences"
        raise InputError(f"{label} holds {found}. At least two are needed.")
    if len(records) > MAX_SEQUENCES:
        raise too_many(label)


def names_of(records: list[Record], label: str, note: Callable[[str], None]) -> tuple[str, ...]:
    """Return each record's name, or its whole header where that alone tells it from another."""
    uses = Counter(record.name for record in records)
    numbers: dict[str, int] = {}
    for number, record in enumerate(records, start=1):
        name = "_".join((record.header if uses[record.name] > 1 else record.name).split())
        if not name:
            raise InputError(f"{label}: sequence {number} has no name.")
        if len(name) > MAX_NAME:
            raise InputError(
                f"{label}: the name of sequence {number}, {name[:40]!r}..., is longer than the "
                f"limit of {MAX_NAME:,} characters."
            )
        if _CONTROL.search(name):
            raise InputError(
                f"{label}: the name of sequence {number}, {name!r}, holds a control character."
            )
        if name in numbers:
            raise InputError(
                f"{label}: the name '{name}' is repeated (sequences {numbers[name]}, {number})."
            )
        numbers[name] = number
    if changed := [n for n, record in zip(numbers, records, strict=True) if n != record.name]:
        note(
            f"{len(changed)} of the sequences are named by their whole header, with '_' for "
            f"spaces, such as '{changed[0]}'."
        )
    return tuple(numbers)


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
        raise InputError(f"{where} has {letter!r} at residue {foreign.end()}: {cause}.{hint}")
    return row
