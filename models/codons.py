"""This module defines codons as an alphabet, under NCBI's genetic codes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from .alphabet import DNA, Alphabet, pieces
from .errors import InputError

CODON = "codon"
STANDARD_CODE = 1
_MOST_LETTERS = 254
"""`_MOST_LETTERS` follows from a letter's code being one byte, which the kernels count from 1."""


@dataclass(frozen=True, eq=False)
class Codons(Alphabet):
    """`Codons` is an alphabet whose states are the sense codons.

    The other letters are the ambiguous ones in the data.
    """

    code: int
    amino_acids: str
    """`amino_acids` holds the amino acid of each state."""

    def encode(self, sequence: str) -> NDArray[np.uint8]:
        return super().encode(_as_dna(sequence))


@cache
def translation(code: int) -> Mapping[str, str]:
    """Return the amino acid of each sense codon."""
    from Bio.Data.CodonTable import unambiguous_dna_by_id as tables

    if code not in tables:
        raise InputError(
            f"there is no genetic code {code}. NCBI's are {', '.join(map(str, tables))}."
        )
    return dict(sorted(tables[code].forward_table.items()))


@cache
def sense_codons(triplet: str, code: int) -> tuple[str, ...]:
    """Return the sense codons that three IUPAC letters may mean. A stop codon has none."""
    return tuple(codon for codon in _meanings(triplet) if codon in translation(code))


def ends_translation(triplet: str, code: int) -> bool:
    """Return whether a last codon is a stop. In codes 27, 28 and 31 it has a sense elsewhere."""
    from Bio.Data.CodonTable import unambiguous_dna_by_id as tables

    return not sense_codons(triplet, code) or {*_meanings(triplet)} <= {*tables[code].stop_codons}


def _meanings(triplet: str) -> Iterable[str]:
    return map("".join, product(*(DNA.ambiguous.get(letter, letter) for letter in triplet)))


def codon_alphabet(code: int, sequences: Iterable[str] = ()) -> Codons:
    table = translation(code)
    seen = {triplet for sequence in sequences for triplet in pieces(_as_dna(sequence), 3)}
    ambiguous = {x: sense_codons(x, code) for x in sorted((seen | {"NNN"}) - table.keys())}
    if len(table) + len(ambiguous) > _MOST_LETTERS:
        raise InputError(
            f"the sequences hold {len(ambiguous)} different ambiguous codons, over the limit of "
            f"{_MOST_LETTERS - len(table)}. Write the rarest as NNN."
        )
    return Codons(CODON, tuple(table), ambiguous, code, "".join(table.values()))


def _as_dna(sequence: str) -> str:
    return sequence.upper().replace("U", "T")
