"""Alphabets: the states of a substitution model, and the letters that stand for sets of them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Alphabet:
    name: str
    states: str
    ambiguous: Mapping[str, str]
    """The states that each further letter may mean."""

    @cached_property
    def letters(self) -> str:
        """Every letter accepted, in upper case. A letter's code is its position here."""
        return self.states + "".join(self.ambiguous)

    @cached_property
    def meanings(self) -> NDArray[np.bool_]:
        """[letter code, state]: whether the letter may mean the state."""
        return np.array(
            [[s in self.ambiguous.get(x, x) for s in self.states] for x in self.letters]
        )

    def encode(self, sequence: str) -> NDArray[np.uint8]:
        """The letter codes of a gapless sequence, in either case."""
        code = {letter: index for index, letter in enumerate(self.letters)}
        return np.array([code[letter] for letter in sequence.upper()], dtype=np.uint8)


def _nucleotides(name: str, fourth: str, synonym: str) -> Alphabet:
    iupac = {
        **{"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC"},
        **{"B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG"},
        **dict.fromkeys("NX?", "ACGT"),
        synonym: "T",
    }
    return Alphabet(name, "ACG" + fourth, {k: v.replace("T", fourth) for k, v in iupac.items()})


_AMINO_ACIDS = "ARNDCQEGHILKMFPSTWYV"

DNA = _nucleotides("dna", "T", "U")
RNA = _nucleotides("rna", "U", "T")
# Selenocysteine (U) and pyrrolysine (O) count as the amino acids that they resemble.
PROTEIN = Alphabet(
    "protein",
    _AMINO_ACIDS,
    {"B": "DN", "Z": "EQ", "J": "IL", "U": "C", "O": "K", "X": _AMINO_ACIDS, "?": _AMINO_ACIDS},
)
ALPHABETS = {alphabet.name: alphabet for alphabet in (DNA, RNA, PROTEIN)}


def detect_alphabet(sequences: Iterable[str]) -> Alphabet:
    """Nucleotides if nine known letters in ten are A, C, G, T or U; otherwise protein.

    Letters that only a protein can hold decide for protein once they pass one in a hundred. Fewer
    are more likely typing errors in nucleotides, which the reader then reports.
    """
    counts = Counter(letter for sequence in sequences for letter in sequence.upper())
    known = sum(counts[letter] for letter in PROTEIN.letters if letter not in "NX?")
    bases = sum(counts[letter] for letter in "ACGTU")
    protein_only = sum(counts[letter] for letter in set(PROTEIN.letters) - set(DNA.letters))
    if bases < 0.9 * known or protein_only > 0.01 * known:
        return PROTEIN
    return RNA if counts["U"] > counts["T"] else DNA
