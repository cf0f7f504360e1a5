"""This module holds one gene's results, and makes the text of its files."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...analysis.alignment.calibration import calibrated_probabilities
from ...analysis.alignment.support import ConsensusAlignment
from ...analysis.selection import Selection
from ...analysis.summary.imprecise import Region
from ...models.errors import InputError, unknown_name
from ...models.problem import GeneSpec
from ..formats import alignments
from ..formats.tables import tab_separated
from .sites import Site, likely_sites, sites_of, sites_table


@dataclass(frozen=True)
class GeneResults:
    """A gene's results cover the taxa that have the gene. A codon takes three columns."""

    spec: GeneSpec
    taxa: list[str]
    consensus: ConsensusAlignment
    selection: Selection | None
    imprecise: Sequence[Region] = ()
    calibration: str | None = None
    """This names the calibration of its probabilities, if one was fitted to its like."""
    reference: str | None = None
    """Codon sites are numbered along this sequence, or else along the first."""

    @classmethod
    def of(
        cls,
        spec: GeneSpec,
        taxa: Sequence[str],
        consensus: ConsensusAlignment,
        selection: Selection | None,
        regions: Sequence[Region],
        calibration: str | None,
    ) -> "GeneResults":
        own = [number for number, sequence in enumerate(spec.sequences) if sequence]
        names, imprecise = [taxa[k] for k in own], [r for r in regions if r.gene == spec.name]
        return cls(spec, names, consensus.of_taxa(own), selection, imprecise, calibration)

    @cached_property
    def rows(self) -> list[str]:
        return alignments.gapped_rows(self.spec.sequences, self.consensus.present)

    @cached_property
    def calibrated(self) -> NDArray[np.float64]:
        """Return each residue's calibrated probability, by [column, taxon], or NaN for none."""
        return calibrated_probabilities(self.calibration, self.consensus)

    @cached_property
    def calibrated_columns(self) -> NDArray[np.float64]:
        """Return the mean of each column's calibrated probabilities, or NaN for none."""
        return np.ma.masked_invalid(self.calibrated).mean(axis=1).filled(np.nan)

    def description(self) -> dict[str, Any]:
        """Return the gene's entry in `summary.json`."""
        sizes = {"sequences": len(self.taxa), "columns": len(self.consensus.present)}
        found: dict[str, Any] = {"calibration": self.calibration}
        if self.selection:
            found["selected_sites"] = likely_sites(self.sites())
            found["reference"] = self.reference or self.taxa[0]
        return {"name": self.spec.name, **sizes, **found}

    def fasta(self) -> str:
        return alignments.fasta(self.taxa, self.rows)

    def stockholm(self) -> str:
        consensus = self.consensus
        return alignments.stockholm(
            self.taxa, self.rows, consensus.residue_probability, consensus.probability
        )

    def columns_table(self) -> str:
        by_name = self.consensus.column_measures()
        measures = np.column_stack(list(by_name.values()))
        rows = enumerate(zip(measures.tolist(), self.consensus.present, strict=True), 1)
        ends = (region.columns for region in self.imprecise)
        marked = {column for first, last in ends for column in range(first, last + 1)}
        calibrated = self.calibrated_columns.tolist()
        lines = (
            [column, *values, present.sum(), int(column in marked), calibrated[column - 1]]
            for column, (values, present) in rows
        )
        header = ["column", *by_name, "residues", "imprecise", "calibrated_pair_probability"]
        return tab_separated(header, lines)

    def residues_table(self) -> str:
        consensus, lines = self.consensus, []
        both = np.array([consensus.residue_probability, self.calibrated])
        for number, (taxon, row) in enumerate(zip(self.taxa, self.rows, strict=True)):
            columns = np.flatnonzero(consensus.present[:, number]).tolist()
            values = both[:, :, number]
            lines += [
                (taxon, position, row[column], column + 1, *(f"{x:.6g}" for x in values[:, column]))
                for position, column in enumerate(columns, start=1)
            ]
        header = ["sequence", "position", "residue", "column", "probability"]
        return tab_separated([*header, "calibrated_probability"], lines)

    def sites(self, reference: str | None = None) -> list[Site]:
        """Return the codon sites, with their places in a sequence: by default, `self.reference`."""
        if self.selection is None or self.spec.code is None:
            raise InputError(f"{self.spec.name} has no classes of dN/dS, as under --model GY94+M8.")
        if (name := reference or self.reference or self.taxa[0]) not in self.taxa:
            raise unknown_name("sequence", name, self.taxa)
        return sites_of(self.selection, self.rows[self.taxa.index(name)], self.spec.code)

    def sites_table(self) -> str:
        return sites_table(self.sites())
