"""The posterior support of an alignment's columns and residues, however it was decoded."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from ...models.compiled.jit import kernel
from ...models.draws import Alignments, pack_columns
from ..draws.hashing import KeyIndex, column_features
from ..draws.indicators import Presence


@dataclass(frozen=True)
class ConsensusAlignment:
    """One gene's summary alignment. Arrays are by column unless they say otherwise."""

    present: NDArray[np.bool_]
    """[column, taxon]: where there is a residue."""
    probability: NDArray[np.float64]
    """That exactly these residues, and no others, form a column."""
    ess: NDArray[np.float64]
    """Of `probability`. NaN if there are too few draws to tell."""
    standard_error: NDArray[np.float64]
    """The Monte Carlo error of `probability`. NaN where `ess` is."""
    pair_probability: NDArray[np.float64]
    """The mean over the column's pairs of residues of the probability that they are aligned.
    For a lone residue, the probability that it is alone."""
    residue_probability: NDArray[np.float64]
    """[column, taxon]: the same over the pairs that one residue is in, and 0 for a gap."""
    chain_probability: NDArray[np.float64]
    """[chain, column]: `probability` by each chain alone."""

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
        """With each column repeated, as for the three bases of a codon."""
        return type(self)(*(getattr(self, name).repeat(width, axis) for name, axis in _COLUMN_AXES))

    def of_taxa(self, taxa: list[int]) -> "ConsensusAlignment":
        by_residue = self.residue_probability[:, taxa]
        return replace(self, present=self.present[:, taxa], residue_probability=by_residue)


_COLUMN_AXES = [(f.name, int(f.name == "chain_probability")) for f in fields(ConsensusAlignment)]


def as_draw(present: NDArray[np.bool_]) -> Alignments:
    """One alignment, from its [column, taxon] flags."""
    return Alignments(pack_columns(present), np.array([len(present)], np.int32))


def homes_by_taxon(present: NDArray[np.bool_]) -> NDArray[np.intp]:
    """[taxon, residue]: its column in [column, taxon] flags. The gaps' columns pad each row."""
    return np.ascontiguousarray(np.argsort(~present.T, axis=1, kind="stable"))


class AlignmentSupport:
    """Compares draws with one alignment."""

    def __init__(self, present: NDArray[np.bool_], chains: int, draws: int) -> None:
        width, self._taxa = present.shape
        self._present = present
        self._total = chains * draws
        self._index = KeyIndex(column_features(as_draw(present), self._taxa).keys)
        self._presence = Presence(np.arange(width), width, chains, draws)
        self._homes = homes_by_taxon(present)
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
            self._homes,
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
        return ConsensusAlignment(
            present=self._present,
            probability=probability,
            ess=ess,
            standard_error=np.sqrt(probability * (1 - probability) / ess),
            pair_probability=by_residue.sum(axis=1) / residues,
            residue_probability=by_residue,
            chain_probability=by_chain,
        )


@kernel
def _count_kept_partners(
    columns: NDArray[np.uint8],
    widths: NDArray[np.int32],
    differs: NDArray[np.bool_],
    homes: NDArray[np.intp],
    passed: NDArray[np.intp],
    visited: NDArray[np.intp],
    sharing: NDArray[np.intp],
    kept: NDArray[np.int64],
) -> None:
    """In each column that `differs`, credit each residue with the others from its home column."""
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
                        home = homes[taxon, passed[taxon]]
                        sharing[home] += 1
                        visited[members, 0], visited[members, 1] = home, taxon
                        members += 1
                for member in range(members):
                    home = visited[member, 0]
                    kept[home, visited[member, 1]] += sharing[home] - 1
                for member in range(members):
                    sharing[visited[member, 0]] = 0
            for taxon in range(taxa):
                passed[taxon] += columns[column, taxon >> 3] >> (taxon & 7) & 1
            column += 1
