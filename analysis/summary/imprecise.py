"""This module lists the regions of an alignment, and the splits, whose errors are still large."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..alignment.support import ConsensusAlignment, columns_by_residue
from ..convergence.errors import IMPRECISE, Errors, FeatureErrors
from ..convergence.naming import Names, span, stretches
from ..draws.counts import FeatureCounts
from .split_table import Split

MOST_SPLITS = 200
"""`summary.json` names at most `MOST_SPLITS`."""
_LONGEST_BREAK = 4
"""Imprecise columns at most `_LONGEST_BREAK` apart belong to one region."""


@dataclass(frozen=True)
class Region:
    """`Region` is a stretch of one gene's consensus. Its ranges count letters from 1."""

    gene: str
    columns: tuple[int, int]
    sequence: str
    """`sequence` names the one whose residues there are placed least precisely."""
    residues: tuple[int, int]
    error: float
    """`error` is the largest among the region's columns and its measured residue pairs."""
    name: str

    def to_dict(self) -> dict[str, Any]:
        """Return the region as `summary.json` has it. These keys are a file format."""
        return {
            "name": self.name,
            "error": self.error,
            "gene": self.gene,
            "columns": list(self.columns),
            "sequence": self.sequence,
            "residues": list(self.residues),
        }


@dataclass(frozen=True)
class Imprecise:
    """`Imprecise` holds what has an error above `IMPRECISE`, with the largest error first."""

    regions: list[Region]
    splits: list[Split]

    @classmethod
    def of(
        cls,
        counts: FeatureCounts,
        errors: Errors,
        alignments: Sequence[ConsensusAlignment],
        splits: Sequence[Split],
        names: Names,
    ) -> "Imprecise":
        regions = [
            region
            for gene, own in enumerate(alignments)
            for region in _regions(own, counts.pairs[gene].pairs, errors.pairs[gene], names, gene)
        ]
        large = [split for split in splits if split.error > IMPRECISE]
        regions.sort(key=lambda region: -region.error)
        return cls(regions, sorted(large, key=lambda split: -split.error))

    def to_dict(self) -> dict[str, Any]:
        """Return the lists as `summary.json` has them. These keys are a file format."""
        return {
            "threshold": IMPRECISE,
            "regions": [region.to_dict() for region in self.regions],
            "splits": [split.to_dict() for split in self.splits[:MOST_SPLITS]],
            "split_count": len(self.splits),
        }


def _regions(
    consensus: ConsensusAlignment, pairs: np.ndarray, errors: FeatureErrors, names: Names, gene: int
) -> Iterator[Region]:
    """Yield the stretches in which a column, or a pair with a residue there, is imprecise."""
    present, largest = consensus.present, consensus.standard_error.copy()
    taxa, positions = pairs.reshape(-1, 2).T
    columns, each = columns_by_residue(present)[taxa, positions], errors.each.repeat(2)
    np.maximum.at(largest, columns, each)
    for sites in stretches(np.flatnonzero(largest > IMPRECISE), _LONGEST_BREAK):
        inside = (columns >= sites.start) & (columns < sites.stop)
        squares = np.bincount(taxa[inside], each[inside] ** 2, present.shape[1])
        residues = present[sites].sum(axis=0)
        taxon = np.lexsort((-residues, -squares))[0]
        before = int(present[: sites.start, taxon].sum())
        own = names.letters(gene, range(before, before + int(residues[taxon])))
        letters, sequence = names.letters(gene, sites), names.taxa[taxon]
        where = f"{span('column', *letters)}{names.of_gene(gene)}"
        name = f"{where} ({span('residue', *own)} of {sequence})"
        yield Region(names.genes[gene], letters, sequence, own, float(largest[sites].max()), name)
