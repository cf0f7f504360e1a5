"""This module computes the posterior support of an alignment's columns and residues, however it was
decoded.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from ...models.compiled.jit import kernel
from ...models.draws import Alignments, pack_columns
from ..draws.hashing import KeyIndex, column_features
from ..draws.indicators import Presence, error_between


@dataclass(frozen=True)
class ConsensusAlignment:
    """`ConsensusAlignment` is one gene's summary alignment.

    Arrays are by column unless they say otherwise.
    """

    present: NDArray[np.bool_]
    """`present[column, taxon]` says whether there is a residue."""
    probability: NDArray[np.float64]
    """`probability` holds the probability that exactly these residues, and no others, form a
    column.
    """
    ess: NDArray[np.float64]
    """`ess` is the ESS of `probability`, or NaN if there are too few draws to tell."""
    standard_error: NDArray[np.float64]
    """`standard_error` is the Monte Carlo error of `probability`, or NaN where `ess` is."""
    pair_probability: NDArray[np.float64]
    """`pair_probability` is the mean probability that a pair of the column's residues is aligned.

    For a lone residue, it is the probability of being alone.
    """
    residue_probability: NDArray[np.float64]
    """`residue_probability[column, taxon]` is the mean over one residue's pairs, or 0 at a gap."""
    chain_probability: NDArray[np.float64]
    """`chain_probability[chain, column]` holds `probability` by each chain alone."""

    @classmethod
    def end_to_end(cls, genes: Sequence["ConsensusAlignment"]) -> "ConsensusAlignment":
        parts = (([getattr(gene, name) for gene in genes], axis) for name, axis in _COLUMN_AXES)
        return cls(*(np.concatenate(arrays, axis) for arrays, axis in parts))

    def column_measures(self) -> dict[str, NDArray[np.float64]]:
        """Return the values by column under their names in `columns.tsv` and `posterior.nc`."""
        return {
            "probability": self.probability,
            "ess": self.ess,
            "standard_error": self.standard_error,
            "pair_probability": self.pair_probability,
        }

    def widened(self, width: int) -> "ConsensusAlignment":
        """Return a copy with each column repeated, as for the three bases of a codon."""
        return type(self)(*(getattr(self, name).repeat(width, axis) for name, axis in _COLUMN_AXES))

    def of_taxa(self, taxa: list[int]) -> "ConsensusAlignment":
        by_residue = self.residue_probability[:, taxa]
        return replace(self, present=self.present[:, taxa], residue_probability=by_residue)


_COLUMN_AXES = [(f.name, int(f.name == "chain_probability")) for f in fields(ConsensusAlignment)]


def as_draw(present: NDArray[np.bool_]) -> Alignments:
    """Return one alignment in the packed form of a draw, from its [column, taxon] flags."""
    return Alignments(pack_columns(present), np.array([len(present)], np.int32))


def columns_by_residue(present: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Return the column of each [taxon, residue], from [column, taxon] flags.

    The gaps' columns pad each row.
    """
    return np.ascontiguousarray(np.argsort(~present.T, axis=1, kind="stable"))


class AlignmentSupport:
    """`AlignmentSupport` compares draws with one alignment."""

    def __init__(self, present: NDArray[np.bool_], chains: int, draws: int) -> None:
        width, self._taxa = present.shape
        self._present = present
        self._total = chains * draws
        self._index = KeyIndex(column_features(as_draw(present), self._taxa).keys)
        self._presence = Presence(np.arange(width), width, chains, draws)
        self._consensus_columns = columns_by_residue(present)
        # [column, taxon]: the partners that a residue kept in draws that lack its whole column.
        self._kept = np.zeros(present.shape, np.int64)

    def add(self, chain: int, first: int, gene: Alignments) -> None:
        """Count consecutive draws, from draw `first` on."""
        features = column_features(gene, self._taxa)
        numbers = self._index.find(features.keys)
        self._presence.add(chain, first, numbers, features.widths)
        _count_kept_partners(
            np.ascontiguousarray(gene.columns),
            features.widths,
            numbers == len(self._index),
            self._consensus_columns,
            np.empty(self._taxa, np.intp),
            np.empty((self._taxa, 2), np.intp),
            np.zeros(len(self._present), np.intp),
            self._kept,
        )

    def result(self) -> ConsensusAlignment:
        by_chain = self._presence.frequencies()
        probability, ess = by_chain.mean(axis=0), self._presence.effective_sizes()
        residues = self._present.sum(axis=1)
        partly = self._kept / (self._total * np.maximum(residues - 1, 1))[:, None]
        by_residue = np.minimum(probability[:, None] + partly, 1.0) * self._present
        error = np.sqrt(probability * (1 - probability) / ess)
        if len(by_chain) > 1:
            error = np.maximum(error, error_between(by_chain))
        return ConsensusAlignment(
            present=self._present,
            probability=probability,
            ess=ess,
            standard_error=error,
            pair_probability=by_residue.sum(axis=1) / residues,
            residue_probability=by_residue,
            chain_probability=by_chain,
        )


@kernel
def _count_kept_partners(
    columns: NDArray[np.uint8],
    widths: NDArray[np.int32],
    differs: NDArray[np.bool_],
    consensus_columns: NDArray[np.intp],
    passed: NDArray[np.intp],
    visited: NDArray[np.intp],
    sharing: NDArray[np.intp],
    kept: NDArray[np.int64],
) -> None:
    """In each column that `differs`, credit each residue with its consensus partners there."""
    taxa = len(passed)
    column = 0
    for draw in range(len(widths)):
        for taxon in range(taxa):
            passed[taxon] = 0
        for _ in range(widths[draw]):
            if differs[column]:
                members = 0
                for taxon in range(taxa):
                    if columns[column, taxon >> 3] >> (taxon & 7) & 1:
                        matched = consensus_columns[taxon, passed[taxon]]
                        sharing[matched] += 1
                        visited[members, 0], visited[members, 1] = matched, taxon
                        members += 1
                for member in range(members):
                    matched = visited[member, 0]
                    kept[matched, visited[member, 1]] += sharing[matched] - 1
                for member in range(members):
                    sharing[visited[member, 0]] = 0
            for taxon in range(taxa):
                passed[taxon] += columns[column, taxon >> 3] >> (taxon & 7) & 1
            column += 1
