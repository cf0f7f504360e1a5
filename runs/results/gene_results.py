"""One gene's results, and the files that hold them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...analysis.alignment.support import ConsensusAlignment
from ...analysis.selection import Selection
from ...models.alphabet import pieces
from ...models.problem import GeneSpec
from ..formats import alignments
from ..formats.tables import tab_separated
from ..store.layout import ExtraFile, ResultFile


@dataclass(frozen=True)
class GeneResults:
    """Of the taxa that have the gene. A codon takes three columns."""

    spec: GeneSpec
    taxa: list[str]
    consensus: ConsensusAlignment
    selection: Selection | None

    @classmethod
    def of(
        cls,
        spec: GeneSpec,
        taxa: Sequence[str],
        consensus: ConsensusAlignment,
        selection: Selection | None,
    ) -> "GeneResults":
        own = [number for number, sequence in enumerate(spec.sequences) if sequence]
        return cls(spec, [taxa[number] for number in own], consensus.of_taxa(own), selection)

    @property
    def rows(self) -> list[str]:
        return alignments.gapped_rows(self.spec.sequences, self.consensus.present)

    def description(self) -> dict[str, Any]:
        """Its entry in `summary.json`."""
        sizes = {"sequences": len(self.taxa), "columns": len(self.consensus.present)}
        found = {"selected_sites": self.selection.likely_sites()} if self.selection else {}
        return {"name": self.spec.name, **sizes, **found}

    def texts(self) -> dict[str, str]:
        consensus, rows = self.consensus, self.rows
        return {
            ResultFile.FASTA: alignments.fasta(self.taxa, rows),
            ResultFile.STOCKHOLM: alignments.stockholm(
                self.taxa, rows, consensus.residue_probability, consensus.probability
            ),
            ResultFile.COLUMNS: self._columns_table(),
            ResultFile.RESIDUES: self._residues_table(rows),
            **({ExtraFile.SITES: self._sites_table(self.selection)} if self.selection else {}),
        }

    def _columns_table(self) -> str:
        by_name = self.consensus.column_measures()
        measures = np.column_stack(list(by_name.values()))
        rows = enumerate(zip(measures.tolist(), self.consensus.present, strict=True), 1)
        lines = ([number, *values, present.sum()] for number, (values, present) in rows)
        return tab_separated(["column", *by_name, "residues"], lines)

    def _residues_table(self, rows: list[str]) -> str:
        consensus, lines = self.consensus, []
        for number, (taxon, row) in enumerate(zip(self.taxa, rows, strict=True)):
            columns = np.flatnonzero(consensus.present[:, number]).tolist()
            values = consensus.residue_probability[:, number].tolist()
            lines += [
                (taxon, position, row[column], column + 1, f"{values[column]:.6g}")
                for position, column in enumerate(columns, start=1)
            ]
        return tab_separated(["sequence", "position", "residue", "column", "probability"], lines)

    def _sites_table(self, selection: Selection) -> str:
        width, lines = self.spec.width, []
        for site, codon in enumerate(pieces(self.rows[0], width)):
            numbers = (selection.omega[site], *selection.classes[site])
            lines.append([site + 1, width * site + 1, codon, *(f"{x:.6g}" for x in numbers)])
        return tab_separated(["site", "column", "codon", "omega", *selection.names], lines)
