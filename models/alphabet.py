"""An alphabet has the states of a substitution model, and the letters for sets of them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Alphabet:
    name: str
    states: Sequence[str]
    ambiguous: Mapping[str, Sequence[str]]
    """`ambiguous` holds the states that each further letter may mean."""

    @property
    def width(self) -> int:
        """Return the number of characters in a letter."""
        return len(self.states[0])

    @cached_property
    def letters(self) -> tuple[str, ...]:
        """Return every letter accepted, in upper case. A letter's code is its position here."""
        return (*self.states, *self.ambiguous)

    @cached_property
    def meanings(self) -> NDArray[np.bool_]:
        """Return whether each [letter code, state] is a possible meaning of the letter."""
        return np.array(
            [[s in self.ambiguous.get(x, x) for s in self.states] for x in self.letters]
        )

    @property
    def unknown(self) -> int:
        """Return the code of a letter that may mean any state."""
        return int(self.meanings.all(axis=1).argmax())

    def encode(self, sequence: str) -> NDArray[np.uint8]:
        """Return the letter codes of a gapless sequence, in either case."""
        code = {letter: index for index, letter in enumerate(self.letters)}
        return np.fromiter(map(code.__getitem__, pieces(sequence.upper(), self.width)), np.uint8)


def pieces(sequence: str, width: int) -> Sequence[str]:
    if width == 1:
        return sequence
    return [sequence[start : start + width] for start in range(0, len(sequence), width)]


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


class Composition(NamedTuple):
    """`Composition` holds proportions of the letters, leaving out the wildcards N, X and ?."""

    bases: float
    """`bases` is the proportion of A, C, G, T and U."""
    rarest_base: float
    """`rarest_base` is the proportion of the rarest base, with T and U as one."""
    protein_only: float
    """`protein_only` is the proportion of letters that are no IUPAC code for nucleotides."""
    is_rna: bool

    @classmethod
    def of(cls, sequences: Iterable[str]) -> "Composition":
        counts = np.zeros(256, np.int64)
        for sequence in sequences:
            codes = np.frombuffer(sequence.upper().encode("ascii", "ignore"), np.uint8)
            counts += np.bincount(codes, minlength=len(counts))

        def count(letters: Iterable[str]) -> int:
            return sum(int(counts[ord(letter)]) for letter in letters)

        if not (known := count(set(PROTEIN.letters) - set("NX?"))):
            return cls(1.0, 0.0, 0.0, False)
        bases = [count(base) for base in ("A", "C", "G", "TU")]
        protein_only = count(set(PROTEIN.letters) - set(DNA.letters))
        is_rna = count("U") > count("T")
        return cls(sum(bases) / known, min(bases) / known, protein_only / known, is_rna)


def detect_alphabet(sequences: Iterable[str]) -> Alphabet:
    """Return nucleotides if nine known letters in ten are A, C, G, T or U, and else protein.

    Letters that only a protein can hold decide for protein once they pass one in a hundred. Fewer
    are more likely typing errors in nucleotides, which the reader then reports. With none at all,
    and all four bases common, three in four are enough.
    """
    proportions = Composition.of(sequences)
    least_bases = 0.75 if proportions.rarest_base >= 0.05 and not proportions.protein_only else 0.9
    if proportions.bases < least_bases or proportions.protein_only > 0.01:
        return PROTEIN
    return RNA if proportions.is_rna else DNA
