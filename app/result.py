"""This module defines what `coalign.run` and `coalign.load` return."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from Bio.Align import MultipleSeqAlignment
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord
from numpy.typing import NDArray

from .analysis.alignment.calibration import calibrated_probabilities
from .analysis.alignment.support import ConsensusAlignment
from .analysis.libraries import library
from .analysis.phylogeny.trees import ete_tree
from .analysis.report.page import notebook_view
from .display import notes
from .models.draws import StoredDraw
from .models.errors import InputError
from .models.problem import Problem
from .runs.formats.alignments import drawn_rows
from .runs.inputs.option_types import name_list
from .runs.results import ancestors as tool
from .runs.results.gene_results import GeneResults
from .runs.results.groups import clade_named, describe_clade
from .runs.results.optimum import Optimum
from .runs.results.results import Results


class Draw:
    """`Draw` is one sampled state.

    Its tree and its alignment are built when they are first asked for.
    """

    def __init__(self, problem: Problem, stored: StoredDraw, chain: int, number: int) -> None:
        self._problem, self._stored = problem, stored
        self.chain = chain
        """`chain` is the draw's chain, counted from 0 as in `Result.inference_data`."""
        self.number = number
        """`number` is the draw's place in its chain, counted from 0."""
        self.scalars = stored.scalars
        """`scalars` holds the trace's values, by name."""

    @cached_property
    def tree(self) -> Any:
        """Return the draw's tree as an `ete3.Tree`."""
        return ete_tree(self._stored.parents, self._stored.shown_lengths, self._problem.taxa)

    @cached_property
    def alignment(self) -> MultipleSeqAlignment:
        """Return the alignment of the input sequences, in their order, with genes end to end."""
        return _alignment(self._problem.taxa, drawn_rows(self._problem, self._stored.alignments))

    def __repr__(self) -> str:
        return f"<coalign.Draw {self.number} of chain {self.chain}>"


class Gene:
    """`Gene` holds one gene's results, for the taxa that have it."""

    def __init__(self, results: GeneResults) -> None:
        self.alignment = _alignment(results.taxa, results.rows)
        self.column_probabilities = results.consensus.probability
        self.residue_probabilities = _by_residue(results.consensus)
        self.positive_selection = results.selection.positive if results.selection else None
        """`positive_selection` is its probability at each codon site, if the model has site
        classes.
        """
        self._results = results

    def sites(self, reference: str | None = None) -> list[dict[str, Any]]:
        """Return the rows of `sites.tsv`, with the amino acids and positions of one sequence."""
        return self._results.sites(reference)


class Ancestors:
    """`Ancestors` holds what `coalign ancestors` finds."""

    def __init__(self, found: "tool.Reconstruction") -> None:
        rows, tree = found.sequences(), found.lineage.tree
        self.alignment = _alignment(list(rows), list(rows.values()))
        """`alignment` holds the likeliest sequences, in the columns of `Result.alignment`."""
        self.letters = {gene.name: tool.outcomes(gene) for gene, _ in found.genes}
        self.probabilities = {gene.name: table for gene, table in found.tables}
        """`probabilities` maps each gene to an array [ancestor, site, letter]."""
        self.indels = list(found.indels())
        self.tree = ete_tree(tree.parents, tree.lengths, found.tree_names(), tree.support)


class Result:
    """`Result` holds the results of a run at one moment.

    It does not change when the run continues.
    """

    def __init__(self, results: Results | Optimum) -> None:
        self._results = results
        self._taxa = results.store.manifest.problem.taxa

    @property
    def _sampled(self) -> Results:
        if isinstance(self._results, Optimum):
            raise InputError("this run found an optimum, and has no posterior to describe.")
        return self._results

    @property
    def directory(self) -> Path:
        """Return the run's folder."""
        return self._results.store.folder

    @property
    def converged(self) -> bool:
        return bool(self.summary["converged"])

    @property
    def summary(self) -> dict[str, Any]:
        """Return the content of `summary.json`."""
        return self._results.description

    @cached_property
    def alignment(self) -> MultipleSeqAlignment:
        """Return the consensus alignment, or the best one of an optimum, in input order."""
        return _alignment(self._taxa, self._results.rows)

    @property
    def column_probabilities(self) -> NDArray[np.float64]:
        """Return, for each consensus column, the probability that exactly its residues form a
        column.
        """
        return self._sampled.consensus.probability

    @property
    def residue_probabilities(self) -> NDArray[np.float64]:
        """Return the probability that a residue belongs with the rest of its column.

        The array is [sequence, column], with NaN at a gap.
        """
        return _by_residue(self._sampled.consensus)

    @property
    def calibrated_probabilities(self) -> NDArray[np.float64]:
        """Return `residue_probabilities` as calibrated on real families, or NaN where none is."""
        results = self._sampled
        genes = zip(results.genes, results.summary.alignments, strict=True)
        return np.vstack([calibrated_probabilities(gene.calibration, own) for gene, own in genes]).T

    @cached_property
    def genes(self) -> dict[str, Gene]:
        """Return each gene's results, by the stem of its file.

        `alignment` and the probabilities have them end to end.
        """
        return {gene.spec.name: Gene(gene) for gene in self._sampled.genes}

    def ancestors(self, *, clade: Sequence[str] = (), outgroup: Sequence[str] = ()) -> Ancestors:
        """Reconstruct the ancestors, as `coalign ancestors` does. Nothing is written."""
        inside, outside = (
            names.split(",") if isinstance(names, str) else list(names)
            for names in (clade, outgroup)
        )
        with notes(quiet=True) as observer:
            return Ancestors(tool.reconstruct(self._sampled, inside, outside, observer))

    def clade(self, names: str | Sequence[str]) -> dict[str, Any]:
        """Return the support for a group of sequences, as `coalign clade --json` prints it."""
        results = self._sampled
        group = clade_named(name_list("names", names), results.store)
        return describe_clade(group, results.store, results.span, results.summary)

    def evidence(
        self, *, stones: int = 64, sweeps: int = 100, chains: int = 4, seed: int = 0
    ) -> dict[str, Any]:
        """Return the content of `evidence.json`, after the work of `coalign evidence` on this
        run.
        """
        from .runs.evidence import estimate
        from .runs.evidence.power_posterior import EvidenceOptions

        run = estimate.Candidate("this run", self._results.store.manifest.problem, self.directory)
        with notes(quiet=True) as observer:
            (found,) = estimate.estimate_evidence(
                [run], EvidenceOptions(stones, sweeps, chains, seed), None, observer
            )
        estimate.save_evidence(found)
        return found.to_dict()

    @property
    def tree(self) -> Any:
        """Return the summary tree as an `ete3.Tree`, with posterior support, or an optimum's
        tree.
        """
        if isinstance(self._results, Optimum):
            return ete_tree(self._results.tree.parents, self._results.tree.lengths, self._taxa)
        return self._results.summary.tree

    @cached_property
    def mcc_tree(self) -> Any:
        """Return the maximum-clade-credibility tree as an `ete3.Tree`, with posterior support."""
        tree = self._sampled.mcc_tree
        return ete_tree(tree.parents, tree.lengths, self._taxa, tree.support, tree.heights)

    def draws(self) -> Iterator[Draw]:
        """Return the draws that these results come from, chain by chain, read from disk as
        needed.
        """
        store = self._sampled.store
        return (
            Draw(store.manifest.problem, stored, chain, number)
            for chain, records in enumerate(store.records(self._sampled.span))
            for number, stored in enumerate(draw for chunk in records for draw in chunk)
        )

    @cached_property
    def inference_data(self) -> Any:
        """Return the content of `posterior.nc`, as `arviz.from_netcdf` gives it."""
        with TemporaryDirectory() as folder:
            path = Path(folder, "posterior.nc")
            self._sampled.summary.write_netcdf(path)
            data = library("arviz").from_netcdf(path)
            for group in ("posterior", "columns"):
                data[group].load().close()
            return data

    def _repr_html_(self) -> str | None:
        """Return what a notebook shows. For an optimum it falls back on `repr`."""
        if isinstance(results := self._results, Optimum):
            return None
        return notebook_view(
            results.summary, results.rows, self.summary, self.directory, results.time_left
        )

    def __repr__(self) -> str:
        state = "converged" if self.converged else "not converged"
        if isinstance(self._results, Optimum):
            state = "an optimum"
        taxa, columns = len(self._taxa), len(self._results.rows[0])
        return f"<coalign.Result {self.directory}: {taxa} sequences, {columns} columns, {state}>"


def _by_residue(consensus: ConsensusAlignment) -> NDArray[np.float64]:
    return np.where(consensus.present, consensus.residue_probability, np.nan).T


def _alignment(taxa: Sequence[str], rows: Sequence[str]) -> MultipleSeqAlignment:
    pairs = zip(taxa, rows, strict=True)
    return MultipleSeqAlignment(SeqRecord(Seq(row), name, name, "") for name, row in pairs)
