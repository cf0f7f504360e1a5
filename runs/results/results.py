"""A run's results, and the files that hold them."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ...analysis.alignment.decoding import DEFAULT_DECODING, Decoding
from ...analysis.convergence.diagnostics import Diagnostics
from ...analysis.selection import Selection, site_selection
from ...analysis.summary.summary import ConsensusAlignment, Summary, summarize
from ...models.posterior.posterior import Posterior
from ...models.substitution.model import parse_model
from ..formats import alignments
from ..formats.partitions import partition_file
from ..store import atomic
from ..store.layout import ExtraFile, ResultFile
from ..store.run_store import RunStore
from .filtering import Filter, Filtered
from .gene_results import GeneResults
from .provenance import provenance
from .report_files import write_report_files
from .subsample import spread_draws


@dataclass(frozen=True)
class Results:
    store: RunStore
    summary: Summary
    """A codon takes three of its columns."""
    genes: list[GeneResults]
    description: dict[str, Any]
    """The content of `summary.json`."""
    span: range
    """The records that were summarised. A live run may have saved more since."""
    filtered_genes: list[Filtered]

    @classmethod
    def of(
        cls, store: RunStore, decoding: Decoding = DEFAULT_DECODING, limits: Filter | None = None
    ) -> "Results":
        """Summarise the draws saved so far. The run may be live."""
        span, manifest = store.require_kept(), store.manifest
        taxa, specs = manifest.problem.taxa, manifest.problem.genes
        summary = summarize(taxa, store.records(span), manifest.stopping.ess, decoding)
        wide = [
            own.widened(gene.width) for own, gene in zip(summary.alignments, specs, strict=True)
        ]
        parts = zip(specs, wide, _selections(store, span, summary), strict=True)
        genes = [GeneResults.of(spec, taxa, own, selection) for spec, own, selection in parts]
        description = {
            "kind": "posterior",
            **verdict(store, span, summary.diagnostics),
            "genes": [gene.description() for gene in genes],
            "decoding": decoding.to_dict(),
            "filter": asdict(limits) if limits else None,
            **provenance(store, span),
        }
        filtered = list(map(limits.apply, genes)) if limits else []
        summary = replace(summary, alignments=tuple(wide))
        return cls(store, summary, genes, description, span, filtered)

    @property
    def consensus(self) -> ConsensusAlignment:
        """Of the genes end to end."""
        return self.summary.consensus

    @cached_property
    def rows(self) -> list[str]:
        """That alignment, in input order."""
        return alignments.end_to_end(
            alignments.gapped_rows(gene.spec.sequences, own.present)
            for gene, own in zip(self.genes, self.summary.alignments, strict=True)
        )

    @property
    def filtered(self) -> Filtered | None:
        genes = self.filtered_genes
        return Filtered.end_to_end(genes, self.summary.taxa) if genes else None

    def write(self) -> None:
        """Replace each result file in one step, and `summary.json` last."""
        folder = self.store.folder
        for own in {folder, *self.store.gene_folders()}:
            own.mkdir(exist_ok=True)
            # First, so that they never stand beside a consensus that they were not made from.
            for name in (ExtraFile.FILTERED, ExtraFile.FILTERED_PARTITIONS):
                (own / name).unlink(missing_ok=True)
        with atomic.replacing(folder / ResultFile.POSTERIOR) as partial:
            self.summary.write_netcdf(partial)
        for path, text in self._texts():
            atomic.write_text(path, text)
        write_report_files(self)

    def _texts(self) -> Iterator[tuple[Path, str]]:
        folder, folders = self.store.folder, self.store.gene_folders()
        for own, gene in zip(folders, self.genes, strict=True):
            yield from ((own / name, text) for name, text in gene.texts().items())
        for own, filtered in zip(folders, self.filtered_genes, strict=False):
            yield own / ExtraFile.FILTERED, filtered.fasta
        if len(self.genes) > 1:
            yield from ((folder / name, text) for name, text in self._concatenations())
        yield folder / ResultFile.TREE, self.summary.newick + "\n"
        yield folder / ResultFile.NEXUS_TREE, self.summary.nexus
        description = json.dumps(self.description, indent=2, allow_nan=False)
        yield folder / ResultFile.SUMMARY, description + "\n"

    def _concatenations(self) -> Iterator[tuple[str, str]]:
        specs = [gene.spec for gene in self.genes]
        widths = [len(gene.consensus.present) for gene in self.genes]
        yield ExtraFile.CONCATENATED, alignments.fasta(self.summary.taxa, self.rows)
        yield ExtraFile.PARTITIONS, partition_file(specs, widths)
        if filtered := self.filtered:
            widths = [gene.width for gene in self.filtered_genes]
            yield ExtraFile.FILTERED, filtered.fasta
            yield ExtraFile.FILTERED_PARTITIONS, partition_file(specs, widths)


def _selections(store: RunStore, span: range, summary: Summary) -> Iterator[Selection | None]:
    problem = store.manifest.problem
    for index, (gene, own) in enumerate(zip(problem.genes, summary.alignments, strict=True)):
        if parse_model(gene.model).site_classes == 1:
            yield None
        else:
            yield site_selection(Posterior(problem), index, own.present, spread_draws(store, span))


def verdict(store: RunStore, span: range, diagnostics: Diagnostics) -> dict[str, Any]:
    """What the diagnostics of the records in `span` say, as plain values."""
    fields = diagnostics.to_dict()
    quantities = fields.pop("quantities")
    is_burn_in = store.is_burn_in(span)
    if is_burn_in:
        fields.update(converged=False, limiting="burn-in is not over", progress=0.0)
    return {
        "converged": fields.pop("converged"),
        **fields,
        "in_burn_in": is_burn_in,
        "draws": len(span),
        "diagnostics": quantities,
    }
