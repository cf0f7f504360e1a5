"""The families of substitution models have one file each, and are listed here."""

from .base import Family
from .codon import CodonFamily
from .nucleotide import NucleotideFamily
from .protein import ProteinFamily
from .protein_mixture import ProteinMixtureFamily

SUBSTITUTION_FAMILIES: tuple[type[Family], ...] = (
    NucleotideFamily,
    ProteinFamily,
    ProteinMixtureFamily,
    CodonFamily,
)
