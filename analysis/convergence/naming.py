"""This module names the splits, genes and stretches of sequence that mix slowly."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...models.problem import Problem
from ..draws.counts import FeatureCounts
from ..phylogeny.splits import split_sides
from .errors import FeatureErrors

MOST_NAMED = 4
_LONGEST_BREAK = 5
"""Slow residues at most `_LONGEST_BREAK` positions apart belong to one stretch."""


@dataclass(frozen=True)
class Names:
    """`Names` holds what the user calls the taxa and the genes."""

    taxa: Sequence[str]
    genes: Sequence[str]
    widths: Sequence[int]
    """`widths` holds the letters in one site of each gene, which are three for codons."""

    @classmethod
    def of(cls, problem: Problem) -> "Names":
        genes = problem.genes
        return cls(problem.taxa, [gene.name for gene in genes], [gene.width for gene in genes])

    @classmethod
    def numbered(cls, counts: FeatureCounts, taxa: Sequence[str] = ()) -> "Names":
        """Return names for draws that come without a run."""
        genes = range(1, len(counts.columns) + 1)
        taxa = taxa or [f"sequence {taxon + 1}" for taxon in range(counts.first_pass.taxa)]
        return cls(taxa, list(map(str, genes)), [1] * len(genes))

    def of_gene(self, gene: int) -> str:
        """Return words that name a gene after a noun. A lone gene needs none."""
        return f" of gene {self.genes[gene]}" if len(self.genes) > 1 else ""

    def group(self, side: frozenset[int], is_clade: bool) -> list[str]:
        """Return the taxa of a clade, or those on the smaller side of a split."""
        if not is_clade and 2 * len(side) > len(self.taxa):
            side = frozenset(range(len(self.taxa))) - side
        return [self.taxa[taxon] for taxon in sorted(side)]

    def split(self, counts: FeatureCounts, split: int) -> str:
        (side,), is_clade = split_sides(counts, np.array([split])), counts.first_pass.has_clock
        return group_name(self.group(side, is_clade), is_clade)

    def slowest_stretch(self, counts: FeatureCounts, gene: int, errors: FeatureErrors) -> str:
        """Return the residues whose pairs add most to a gene's squared error, or "" if none do."""
        if not errors.is_uncertain.any():
            return ""
        each = errors.each * errors.is_uncertain
        is_slow = each >= each.max() / 2
        taxa, positions = counts.pairs[gene].pairs[is_slow].reshape(-1, 2).T
        squares = each[is_slow].repeat(2) ** 2
        taxon = int(np.bincount(taxa, squares).argmax())
        by_position = np.bincount(positions[taxa == taxon], squares[taxa == taxon])
        found = stretches(np.unique(positions[taxa == taxon]), _LONGEST_BREAK)
        slowest = max(found, key=lambda stretch: by_position[stretch].sum())
        return f"{span('residue', *self.letters(gene, slowest))} of {self.taxa[taxon]}"

    def letters(self, gene: int, sites: range) -> tuple[int, int]:
        """Return the first and the last letter of some sites, counted from 1."""
        return sites.start * self.widths[gene] + 1, sites.stop * self.widths[gene]


def stretches(places: np.ndarray, longest_break: int) -> list[range]:
    """Return the ranges that cover sorted places, joining those that are close."""
    parts = np.split(places, np.flatnonzero(np.diff(places) > longest_break) + 1)
    return [range(int(part[0]), int(part[-1]) + 1) for part in parts if len(part)]


def span(noun: str, first: int, last: int) -> str:
    return f"{noun} {first}" if first == last else f"{noun}s {first} to {last}"


def abridged(names: Sequence[str]) -> str:
    """Return a few names in full, or more as "A, B, C and 7 more"."""
    if len(names) <= MOST_NAMED:
        return ", ".join(names)
    return f"{', '.join(names[: MOST_NAMED - 1])} and {len(names) - MOST_NAMED + 1} more"


def group_name(taxa: Sequence[str], is_clade: bool) -> str:
    return f"the {'clade' if is_clade else 'split'} ({abridged(taxa)})"


def subject_of(clause: str, names: Iterable[str]) -> str:
    """Return the name with which a clause begins, or "". A gene's name may have spaces."""
    return max((name for name in names if clause.startswith(f"{name} ")), key=len, default="")
