"""A run's results, and the files that hold them."""

import json
from collections import Counter
from dataclasses import asdict, dataclass
from importlib.metadata import version
from typing import Any

import numpy as np

from ..analysis.diagnostics import Diagnostics
from ..analysis.summary import ConsensusAlignment, Summary, summarize
from .formats import alignments
from .store import atomic
from .store.run_store import ResultFile, RunStore

_COLUMN_MEASURES = ("probability", "ess", "standard_error", "pair_probability")


@dataclass(frozen=True)
class Results:
    store: RunStore
    summary: Summary
    description: dict[str, Any]
    """The content of `summary.json`."""

    @classmethod
    def of(cls, store: RunStore) -> "Results":
        """Summarise the draws saved so far. The run may be live."""
        span, manifest = store.require_kept(), store.manifest
        summary = summarize(manifest.problem.taxa, store.records(span), manifest.stopping.ess)
        description = {
            **verdict(store, span, summary.diagnostics),
            "moves": _moves(store, span),
            "settings": _settings(store),
            "seed": manifest.sampling.seed,
            "version": version("coalign"),
        }
        return cls(store, summary, description)

    @property
    def consensus(self) -> ConsensusAlignment:
        return self.summary.alignments[0]

    @property
    def rows(self) -> list[str]:
        """The consensus alignment, in input order."""
        sequences = self.store.manifest.problem.genes[0].sequences
        return alignments.gapped_rows(sequences, self.consensus.present)

    def write(self) -> None:
        """Replace each result file in one step, and `summary.json` last."""
        folder, taxa = self.store.folder, self.summary.taxa
        consensus, rows = self.consensus, self.rows
        with atomic.replacing(folder / ResultFile.POSTERIOR) as partial:
            self.summary.write_netcdf(partial)
        texts = {
            ResultFile.FASTA: alignments.fasta(taxa, rows),
            ResultFile.STOCKHOLM: alignments.stockholm(
                taxa, rows, consensus.residue_probability, consensus.probability
            ),
            ResultFile.COLUMNS: _columns_table(consensus),
            ResultFile.TREE: self.summary.newick + "\n",
            ResultFile.NEXUS_TREE: self.summary.nexus,
            ResultFile.SUMMARY: json.dumps(self.description, indent=2, allow_nan=False) + "\n",
        }
        for name, text in texts.items():
            atomic.write_text(folder / name, text)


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


def _moves(store: RunStore, span: range) -> dict[str, dict[str, float]]:
    """Counts over all chains, up to the checkpoint that holds the last draw."""
    schedule, weights = store.manifest.schedule, store.manifest.sampling.moves
    draws = span.stop - schedule.burn_in
    sweeps = schedule.sweeps(draws) if draws > 0 else span.stop
    proposed: Counter[str] = Counter()
    accepted: Counter[str] = Counter()
    for chain in store.chains:
        for name, counts in chain.checkpoint(sweeps).counts.items():
            proposed[name] += counts[0]
            accepted[name] += counts[1]
    return {
        name: {"proposed": proposed[name], "accepted": accepted[name]}
        for name in {**weights, **proposed}
    }


def _settings(store: RunStore) -> dict[str, Any]:
    manifest = store.manifest
    return {
        "genes": [
            {"name": gene.name, "alphabet": gene.alphabet, "model": gene.model, "indel": gene.indel}
            for gene in manifest.problem.genes
        ],
        "priors": manifest.problem.priors,
        "moves": manifest.sampling.moves,
        "chains": manifest.sampling.chains,
        "burn_in": manifest.schedule.sweeps(manifest.checks.skipped),
        "thin": manifest.schedule.thin or manifest.sampling.thin,
        **asdict(manifest.stopping),
        "target_ess": manifest.stopping.ess,
    }


def _columns_table(consensus: ConsensusAlignment) -> str:
    measures = np.column_stack([getattr(consensus, name) for name in _COLUMN_MEASURES])
    lines = [["column", *_COLUMN_MEASURES, "residues"]]
    for number, (values, present) in enumerate(zip(measures, consensus.present, strict=True), 1):
        lines.append([str(number), *map(repr, values.tolist()), str(present.sum())])
    return "".join("\t".join(line) + "\n" for line in lines)
