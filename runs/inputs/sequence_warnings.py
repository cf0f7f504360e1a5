"""These warnings are about sequences that can be read, but may not be what the user meant."""

from collections.abc import Iterator, Sequence

from ...models.alphabet import ALPHABETS, DNA, PROTEIN, Composition, detect_alphabet
from ..formats.sequences import Family
from ..formats.text import listed
from .outliers import find_outliers

_MOST_AMBIGUOUS = 0.02
_LEAST_BASE = 0.02
_LEAST_KNOWN = 0.1
_TELLING_LENGTH = 30


def sequence_warnings(family: Family, is_detected: bool) -> Iterator[str]:
    if is_detected and not family.is_declared:
        yield from (_not_protein if family.alphabet is PROTEIN else _not_nucleotides)(family)
    if blank := [n for n, sequence in enumerate(family.sequences) if _is_blank(sequence)]:
        yield (
            f"{_subject(family, blank)} empty: all or nearly all the letters are N, X or '?'. "
            "The data say next to nothing about the place of such a sequence in the tree."
        )
    outliers = find_outliers(family.sequences, ALPHABETS.get(family.alphabet.name, DNA))
    if outliers.reversed:
        yield (
            f"{_subject(family, outliers.reversed)} reverse-complemented against the rest. "
            "Only the strand that is given is aligned, so put all on one strand."
        )
    if outliers.unrelated:
        yield (
            f"{_subject(family, outliers.unrelated)} unrelated to the rest, or very distant. "
            "Every sequence is aligned as a homologue, so remove any that is not."
        )


def _is_blank(sequence: str) -> bool:
    known = len(sequence) - sum(map(sequence.count, "NX?"))
    return known < min(_TELLING_LENGTH, _LEAST_KNOWN * len(sequence))


def _not_nucleotides(family: Family) -> Iterator[str]:
    """Warn if the composition suggests protein. Every IUPAC code is also an amino acid."""
    composition, residues = Composition.of(family.sequences), sum(map(len, family.sequences))
    if 1 - composition.bases > _MOST_AMBIGUOUS:
        cause = f"{1 - composition.bases:.0%} of the letters are ambiguity codes other than N"
    elif composition.rarest_base < _LEAST_BASE and residues >= 2 * _TELLING_LENGTH:
        cause = "one of the four bases is all but absent"
    else:
        return
    name = family.alphabet.name
    yield (
        f"the sequences are read as {name}, but {cause}. If they are proteins, give "
        f"--alphabet protein. If not, --alphabet {name} silences this."
    )


def _not_protein(family: Family) -> Iterator[str]:
    odd = [
        index
        for index, sequence in enumerate(family.sequences)
        if len(sequence.strip("NX?")) >= _TELLING_LENGTH
        and detect_alphabet([sequence]) is not PROTEIN
    ]
    if odd:
        yield (
            f"the sequences are read as protein, but {_subject(family, odd)} like nucleotides. "
            "If all are proteins, --alphabet protein silences this."
        )


def _subject(family: Family, indices: Sequence[int]) -> str:
    names = listed([family.taxa[index] for index in indices])
    return f"{names} {'looks' if len(indices) == 1 else 'look'}"
