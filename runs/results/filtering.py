"""A filter removes the uncertain parts of the consensus, for programs that take it as certain."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...models.errors import InputError
from ..formats import alignments
from ..formats.text import listed
from ..store.layout import ExtraFile
from .gene_results import GeneResults

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Filtered:
    rows: dict[str, str]
    """The rows are by name, in input order."""
    masked: int
    """This counts the residues that were masked, in the columns that were kept."""
    trimmed: int
    """This counts the columns that were dropped."""
    left_out: tuple[str, ...]
    """These sequences have no known letter left, so IQ-TREE would refuse them."""

    @classmethod
    def end_to_end(cls, genes: Sequence["Filtered"], taxa: Sequence[str]) -> "Filtered":
        rows = {
            taxon: "".join(gene.rows.get(taxon, "-" * gene.width) for gene in genes)
            for taxon in taxa
            if any(taxon in gene.rows for gene in genes)
        }
        counts = sum(gene.masked for gene in genes), sum(gene.trimmed for gene in genes)
        return cls(rows, *counts, tuple(taxon for taxon in taxa if taxon not in rows))

    @property
    def width(self) -> int:
        return len(next(iter(self.rows.values())))

    @property
    def fasta(self) -> str:
        return alignments.fasta(list(self.rows), list(self.rows.values()))

    def warnings(self) -> list[str]:
        found = []
        if self.left_out:
            found.append(f"{ExtraFile.FILTERED} lacks {listed(self.left_out)}: no residue is left.")
        if clashing := _alike_to_iqtree(list(self.rows)):
            found.append(
                f"IQ-TREE reads most punctuation and accents in names as '_', and so cannot tell "
                f"{listed(clashing)} apart. Rename them in {ExtraFile.FILTERED} first."
            )
        return found


@dataclass(frozen=True)
class Filter:
    mask: float | None = None
    """A residue with a lower `residue_probability` becomes the unknown letter."""
    trim: float | None = None
    """A column with a lower `pair_probability` is dropped."""

    def apply(self, gene: GeneResults) -> Filtered:
        taxa, consensus = gene.taxa, gene.consensus
        unknown = "X" if gene.spec.alphabet == "protein" else "N"
        kept = consensus.pair_probability >= (self.trim or 0) - _ROUNDING
        doubtful = consensus.present & (
            consensus.residue_probability < (self.mask or 0) - _ROUNDING
        )
        cells = np.array([np.frombuffer(row.encode(), np.uint8) for row in gene.rows])
        cells[doubtful.T] = ord(unknown)
        rows = {
            taxon: row
            for taxon, letters in zip(taxa, cells[:, kept], strict=True)
            if (row := letters.tobytes().decode()).strip(f"-?X{unknown}")
        }
        if len(rows) < 2:
            raise InputError(
                f"fewer than two sequences of {gene.spec.name} keep a residue. "
                "Give --mask or --trim a lower value."
            )
        left_out = tuple(taxon for taxon in taxa if taxon not in rows)
        return Filtered(rows, int(doubtful[kept].sum()), int(np.sum(~kept)), left_out)


def _alike_to_iqtree(names: Sequence[str]) -> list[str]:
    read_as = [re.sub(rb"[^\w./|-]", b"_", name.encode()) for name in names]
    uses = Counter(read_as)
    return [name for name, seen in zip(names, read_as, strict=True) if uses[seen] > 1]
