"""A run's results are the summaries of its saved draws. `result_files.py` writes them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ...analysis.alignment.calibration import calibration_name
from ...analysis.alignment.decoding import DEFAULT_DECODING, Decoding
from ...analysis.convergence.diagnostics import Diagnostics
from ...analysis.convergence.naming import Names
from ...analysis.convergence.time_left import TimeLeft
from ...analysis.phylogeny.splits import SummaryTree
from ...analysis.selection import Selection, site_selection
from ...analysis.summary.summary import ConsensusAlignment, Summary, summarize
from ...models.errors import InputError, unknown_name
from ...models.posterior.posterior import Posterior
from ...models.substitution.model import parse_model
from ..formats import alignments
from ..store.run_store import RunStore
from . import subsample
from .consistency import consistencies
from .dated import temporal_signal
from .filtering import Filter, Filtered
from .gene_results import GeneResults
from .groups import with_outgroup
from .provenance import provenance


@dataclass(frozen=True)
class Results:
    store: RunStore
    summary: Summary
    """In the summary, a codon takes three columns."""
    genes: list[GeneResults]
    description: dict[str, Any]
    """This is the content of `summary.json`."""
    span: range
    """These records were summarised. A live run may have saved more since."""
    filtered_genes: list[Filtered]

    @classmethod
    def of(
        cls,
        store: RunStore,
        decoding: Decoding = DEFAULT_DECODING,
        limits: Filter | None = None,
        outgroup: tuple[int, ...] = (),
        discard: float = 0.0,
        reference: str | None = None,
    ) -> "Results":
        """Summarise the draws saved so far. The run may be live. An outgroup replaces its own."""
        span, manifest = store.after_discarding(discard), store.manifest
        taxa, specs = manifest.problem.taxa, manifest.problem.genes
        chains, names = store.records(span), Names.of(manifest.problem)
        decoding, pairwise = consistencies(manifest.problem, decoding)
        summary = summarize(
            taxa, chains, manifest.stopping.ess, decoding, manifest.precision, names, pairwise
        )
        rooting = None
        if outgroup := outgroup or manifest.outgroup:
            summary, rooting = with_outgroup(frozenset(outgroup), store, span, summary)
        wide = [
            own.widened(gene.width) for own, gene in zip(summary.alignments, specs, strict=True)
        ]
        calibrations = [
            None if manifest.problem.prior_only else calibration_name(spec, second is not None)
            for spec, second in zip(specs, pairwise, strict=True)
        ]
        parts = zip(specs, wide, _selections(store, span, summary), calibrations, strict=True)
        regions = summary.imprecise.regions if summary.imprecise else []
        genes = [
            GeneResults.of(spec, taxa, own, sites, regions, calibration)
            for spec, own, sites, calibration in parts
        ]
        if reference is not None:
            genes = _numbered_along(reference, genes)
        description = {
            "kind": "posterior",
            **verdict(store, span, summary.diagnostics),
            "imprecise": summary.imprecise.to_dict() if summary.imprecise else None,
            "genes": [gene.description() for gene in genes],
            "decoding": decoding.to_dict(),
            "filter": {"mask": limits.mask, "trim": limits.trim} if limits else None,
            "discard": float(discard),
            "outgroup": rooting,
            **temporal_signal(manifest.problem, summary),
            **provenance(store, span),
        }
        filtered = list(map(limits.apply, genes)) if limits else []
        summary = replace(summary, alignments=tuple(wide))
        return cls(store, summary, genes, description, span, filtered)

    @property
    def time_left(self) -> TimeLeft:
        return time_left(self.store, self.span, self.summary.diagnostics)

    @property
    def consensus(self) -> ConsensusAlignment:
        """Return the consensus alignment of the concatenated genes."""
        return self.summary.consensus

    @cached_property
    def rows(self) -> list[str]:
        """Return the rows of the concatenated consensus alignment, in input order."""
        return alignments.end_to_end(
            alignments.gapped_rows(gene.spec.sequences, own.present)
            for gene, own in zip(self.genes, self.summary.alignments, strict=True)
        )

    @property
    def filtered(self) -> Filtered | None:
        genes = self.filtered_genes
        return Filtered.end_to_end(genes, self.summary.taxa) if genes else None

    @cached_property
    def mcc_tree(self) -> SummaryTree:
        """Return the maximum-clade-credibility tree, which is found on first use."""
        return subsample.mcc_tree(self.store, self.span, self.summary)


def _numbered_along(reference: str, genes: list[GeneResults]) -> list[GeneResults]:
    """Return the genes with this reference sequence, but for any that lack it."""
    if not (taxa := [taxon for gene in genes if gene.selection for taxon in gene.taxa]):
        raise InputError("--reference numbers the rows of sites.tsv, but no gene has site classes.")
    if reference not in taxa:
        raise unknown_name("sequence", reference, taxa)
    return [replace(own, reference=reference) if reference in own.taxa else own for own in genes]


def _selections(store: RunStore, span: range, summary: Summary) -> Iterator[Selection | None]:
    problem = store.manifest.problem
    for index, (gene, own) in enumerate(zip(problem.genes, summary.alignments, strict=True)):
        if parse_model(gene.model).site_classes == 1 or problem.prior_only:
            yield None
        else:
            draws = subsample.spread_draws(store, span)
            yield site_selection(Posterior(problem), index, own.present, draws)


def time_left(store: RunStore, span: range, diagnostics: Diagnostics) -> TimeLeft:
    """Return the time until the run converges, at the speed at which it last ran."""
    if store.is_burn_in(span):
        return TimeLeft()
    if diagnostics.converged:
        return TimeLeft(0, 0)
    manifest = store.manifest
    sweeps = manifest.sweeps(span.stop - manifest.schedule.burn_in)
    return TimeLeft.of(manifest.sweeps_needed(diagnostics.draws_needed), sweeps, manifest.speed)


def verdict(store: RunStore, span: range, diagnostics: Diagnostics) -> dict[str, Any]:
    """Return what the diagnostics of the records in `span` say, as plain values."""
    fields = diagnostics.to_dict()
    quantities = fields.pop("quantities")
    is_burn_in = store.is_burn_in(span)
    if is_burn_in:
        fields.update(converged=False, limiting="burn-in is not over", progress=0.0)
        fields.update(draws_needed=None)
    return {
        "converged": fields.pop("converged"),
        **fields,
        "in_burn_in": is_burn_in,
        "draws": len(span),
        "diagnostics": quantities,
    }
