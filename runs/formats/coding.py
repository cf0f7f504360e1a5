"""This module checks nucleotides that are to be read as codons."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...models.alphabet import pieces
from ...models.codons import ends_translation, sense_codons
from ...models.errors import InputError
from .text import listed

_WIDTH = 3
_UNKNOWN = "NNN"


class Coding(NamedTuple):
    """This is a sequence of sense codons, with what was done to make it one."""

    sequence: str
    had_partial_codon: bool = False
    had_final_stop: bool = False
    masked_stops: int = 0


def as_coding(sequence: str, code: int, where: str, masks_stops: bool = False) -> Coding:
    """Drop a trailing partial codon and a final stop. Any other stop is masked or refused."""
    if not sequence:
        return Coding("")
    codons = list(pieces(sequence, _WIDTH))
    if is_partial := len(codons[-1]) < _WIDTH:
        codons.pop()
    if not codons:
        raise InputError(f"{where} is shorter than a codon.")
    # A sequence that is cut short does not end at its last whole codon, if that can be read on.
    is_stop = (
        not sense_codons(codons[-1], code) if is_partial else ends_translation(codons[-1], code)
    )
    if is_stop:
        codons.pop()
    if not codons:
        raise InputError(f"{where} is only a stop codon.")
    stops = [index for index, codon in enumerate(codons) if not sense_codons(codon, code)]
    for index in stops:
        if not masks_stops:
            raise InputError(
                f"{where} has the stop codon {codons[index]} at base {_WIDTH * index + 1:,} (codon "
                f"{index + 1:,}), under genetic code {code}. Check its reading frame, and --code. "
                "A run keeps a pseudogene with --stops mask."
            )
        codons[index] = _UNKNOWN
    return Coding("".join(codons), is_partial, is_stop, len(stops))


def coding_warnings(taxa: Sequence[str], codings: Sequence[Coding], code: int) -> Iterator[str]:
    by_taxon = dict(zip(taxa, codings, strict=True))
    if partial := [taxon for taxon, coding in by_taxon.items() if coding.had_partial_codon]:
        yield (
            f"a partial codon is left out at the end of {listed(partial)}. Each sequence is read "
            "from its first base, so check that none has a frameshift."
        )
    if masked := [taxon for taxon, coding in by_taxon.items() if coding.masked_stops]:
        count = sum(coding.masked_stops for coding in codings)
        yield (
            f"stop codons inside {listed(masked)} are masked as NNN, {count:,} in all, under "
            f"genetic code {code}. Many in one sequence suggest a wrong frame, or a wrong --code."
        )


def codon_rows(
    rows: Sequence[str], sequences: Sequence[str], places: Sequence[str]
) -> tuple[str, ...]:
    """Return an alignment of whole codons, of the sequences as `as_coding` has left them."""
    table = []
    for row, sequence, where in zip(rows, sequences, places, strict=True):
        bases = iter(sequence)
        kept = "".join(cell if cell == "-" else next(bases, "-") for cell in row)
        codons = pieces(kept, _WIDTH)
        for index, codon in enumerate(codons):
            if codon.strip("-") and len(codon.replace("-", "")) < _WIDTH:
                raise InputError(
                    f"{where} has a gap inside a codon, at column {_WIDTH * index + 1:,}. "
                    "An alignment of codons must keep each whole."
                )
        table.append(codons)
    columns = [column for column in zip(*table, strict=True) if "".join(column).strip("-")]
    return tuple(map("".join, zip(*columns, strict=True)))
