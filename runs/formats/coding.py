"""This module checks nucleotides that are to be read as codons."""

from collections.abc import Sequence

from ...models.alphabet import pieces
from ...models.codons import sense_codons
from ...models.errors import InputError

_WIDTH = 3


def without_final_stop(sequence: str, code: int, where: str) -> str:
    """Return the sequence without a final stop codon. It must be one open reading frame."""
    if extra := len(sequence) % _WIDTH:
        raise InputError(
            f"{where} has {len(sequence):,} bases, which is no multiple of three: its last codon, "
            f"at base {len(sequence) - extra + 1:,}, has only {extra}. Trim it to whole codons."
        )
    codons = list(pieces(sequence, _WIDTH))
    if not sense_codons(codons[-1], code):
        codons.pop()
    if not codons:
        raise InputError(f"{where} is only a stop codon.")
    for index, codon in enumerate(codons):
        if not sense_codons(codon, code):
            raise InputError(
                f"{where} has the stop codon {codon} at base {_WIDTH * index + 1:,} (codon "
                f"{index + 1:,}), under genetic code {code}. Check its reading frame, and --code."
            )
    return "".join(codons)


def codon_rows(
    rows: Sequence[str], sequences: Sequence[str], places: Sequence[str]
) -> tuple[str, ...]:
    """Return an alignment of whole codons, less the stops that the sequences have lost."""
    table = []
    for row, sequence, where in zip(rows, sequences, places, strict=True):
        codons = list(pieces(row, _WIDTH))
        for index, codon in enumerate(codons):
            if codon.strip("-") and len(codon.replace("-", "")) < _WIDTH:
                raise InputError(
                    f"{where} has a gap inside a codon, at column {_WIDTH * index + 1:,}. "
                    "An alignment of codons must keep each whole."
                )
        residues = [index for index, codon in enumerate(codons) if codon.strip("-")]
        for stop in residues[len(sequence) // _WIDTH :]:
            codons[stop] = "-" * _WIDTH
        table.append(codons)
    columns = [column for column in zip(*table, strict=True) if "".join(column).strip("-")]
    return tuple(map("".join, zip(*columns, strict=True)))
