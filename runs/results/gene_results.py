"""This module holds one gene's results, and makes the text of its files."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...analysis.alignment.calibration import calibrated_probabilities, calibration_name
from ...analysis.alignment.support import ConsensusAlignment
from ...analysis.selection import Selection
from ...analysis.summary.imprecise import Region
from ...models.alphabet import pieces
from ...models.problem import GeneSpec
from ..formats import alignments
from ..formats.tables import tab_separated


@dataclass(frozen=True)
class GeneResults:
    """A gene's results cover the taxa that have the gene. A codon takes three columns."""

    spec: GeneSpec
    taxa: list[str]
    consensus: ConsensusAlignment
    selection: Selection | None
    imprecise: Sequence[Region] = ()

    @classmethod
    def of(
        cls,
        spec: GeneSpec,
        taxa: Sequence[str],
        consensus: ConsensusAlignment,
        selection: Selection | None,
        regions: Sequence[Region],
    ) -> "GeneResults":
        own = [number for number, sequence in enumerate(spec.sequences) if sequence]
        names, imprecise = [taxa[k] for k in own], [r for r in regions if r.gene == spec.name]
        return cls(spec, names, consensus.of_taxa(own), selection, imprecise)

    @cached_property
    def rows(self) -> list[str]:
        return alignments.gapped_rows(self.spec.sequences, self.consensus.present)

    @cached_property
    def calibrated(self) -> NDArray[np.float64]:
        """Return each residue's calibrated probability, by [column, taxon], or NaN for none."""
        return calibrated_probabilities(self.spec, self.consensus)

    @cached_property
    def calibrated_columns(self) -> NDArray[np.float64]:
        """Return the mean of each column's calibrated probabilities, or NaN for none."""
        return np.ma.masked_invalid(self.calibrated).mean(axis=1).filled(np.nan)

    def description(self) -> dict[str, Any]:
        """Return the gene's entry in `summary.json`."""
        sizes = {"sequences": len(self.taxa), "columns": len(self.consensus.present)}
        found = {"selected_sites": self.selection.likely_sites()} if self.selection else {}
        calibration = calibration_name(self.spec)
        return {"name": self.spec.name, **sizes, "calibration": calibration, **found}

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

    def sites_table(self) -> str:
        selection, width, lines = self.selection, self.spec.width, []
        assert selection is not None
        for site, codon in enumerate(pieces(self.rows[0], width)):
            numbers = (selection.omega[site], *selection.classes[site])
            lines.append([site + 1, width * site + 1, codon, *(f"{x:.6g}" for x in numbers)])
        return tab_separated(["site", "column", "codon", "omega", *selection.names], lines)
