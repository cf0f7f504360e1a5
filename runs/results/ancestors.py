"""`ancestors` infers the sequences at the summary tree's nodes, and the indels on its branches.

A draw records the leaves' alignment alone. Given that and the tree, the chain's own moves draw the
ancestors' gaps again.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...analysis.ancestors.nodes import Lineage, Node
from ...analysis.ancestors.tally import AncestorTally, History
from ...analysis.certainty import HIGH_PROBABILITY
from ...analysis.phylogeny.trees import named_newick
from ...mcmc.chain import Chain
from ...mcmc.history_state import HistoryState
from ...mcmc.start import blank_tree
from ...models.compiled.random import Random
from ...models.draws import StoredDraw, unpack_columns
from ...models.errors import InputError
from ...models.indel.columns import simplest_history
from ...models.likelihood.float64 import PlainProcess
from ...models.posterior.gene_model import GeneModel
from ...models.posterior.posterior import Posterior
from ...models.problem import Problem
from ...models.trees.tree import Tree
from ...moves.library import MOVES
from ..formats.alignments import fasta, node_names
from ..formats.tables import tab_separated
from ..inputs.taxa import taxon_numbers
from ..progress import Observer
from ..store.layout import AncestorFile
from .results import Results
from .subsample import spread_draws

_MOVES = ("node", "reorder")
_SWEEPS = 10
_LEAST_LETTER, _LEAST_INDEL = 0.001, 0.05
_INDEL_FIELDS = ("gene", "parent", "child", "kind", "first", "last", "length", "probability")


@dataclass(frozen=True)
class Reconstruction:
    results: Results
    lineage: Lineage
    nodes: list[Node]
    names: list[str]
    """There is one name for each of `nodes`."""
    genes: list[tuple[GeneModel, AncestorTally]]

    @property
    def inner(self) -> list[int]:
        return self.genes[0][1].inner

    @cached_property
    def tables(self) -> list[tuple[GeneModel, NDArray[np.float64]]]:
        """Return each gene's probabilities, by [inner node, site, outcome]."""
        return [(gene, tally.probabilities()) for gene, tally in self.genes]

    def sequences(self) -> dict[str, str]:
        """Return each ancestor's likeliest letters, genes concatenated.

        A gap needs probability > ½.
        """
        parts = [_likeliest(gene, table) for gene, table in self.tables]
        rows = map("".join, zip(*parts, strict=True))
        return {self.names[node]: row for node, row in zip(self.inner, rows, strict=True)}

    def indels(self) -> Iterator[dict[str, Any]]:
        for gene, tally in self.genes:
            width = gene.alphabet.width
            for (parent, child, kind, first, last, length), probability in tally.indels().items():
                ends = self.names[parent], self.names[child]
                columns = width * first + 1, width * (last + 1)
                fields = gene.name, *ends, kind, *columns, width * length, round(probability, 4)
                if probability >= _LEAST_INDEL:
                    yield dict(zip(_INDEL_FIELDS, fields, strict=True))

    def tree_names(self) -> list[str]:
        """Return the names of the tree's nodes. A root has none."""
        names = node_names(self.results.summary.taxa, len(self.lineage.nodes()))
        return names + [""] * self.lineage.is_rooted

    def description(self) -> dict[str, Any]:
        """Return the content of `ancestors.json`."""
        tables, taxa = [table for _, table in self.tables], self.results.summary.taxa
        residues = np.sum([(table[:, :, -1] <= 0.5).sum(axis=1) for table in tables], axis=0)
        confident = np.sum(
            [(table[:, :, :-1] >= HIGH_PROBABILITY).sum(axis=(1, 2)) for table in tables], axis=0
        )
        lengths = np.sum([tally.lengths() for _, tally in self.genes], axis=0)
        nodes = [
            {
                "name": self.names[node],
                "clade": [taxa[taxon] for taxon in sorted(self.nodes[node].clade)],
                "mean_length": float(lengths[index]),
                "sure_share": float(confident[index] / max(1, residues[index])),
            }
            for index, node in enumerate(self.inner)
        ]
        return {"draws": len(self.results.span), "rooted": self.lineage.is_rooted, "nodes": nodes}

    def files(self) -> dict[str, str]:
        rows = dict(zip(self.results.summary.taxa, self.results.rows, strict=True))
        rows |= self.sequences()
        header, tree = ["gene", "node", "column", "letter", "probability"], self.lineage.tree
        indels = (list(indel.values()) for indel in self.indels())
        return {
            AncestorFile.FASTA: fasta(list(rows), list(rows.values())),
            AncestorFile.TREE: named_newick(tree.parents, tree.lengths, self.tree_names()) + "\n",
            AncestorFile.LETTERS: tab_separated(header, self._letters()),
            AncestorFile.INDELS: tab_separated(_INDEL_FIELDS, indels),
            AncestorFile.SUMMARY: json.dumps(self.description(), indent=2) + "\n",
        }

    def _letters(self) -> Iterator[Sequence[object]]:
        for gene, table in self.tables:
            letters, width = outcomes(gene), gene.alphabet.width
            for index, site, state in np.argwhere(table >= _LEAST_LETTER).tolist():
                name, probability = self.names[self.inner[index]], table[index, site, state]
                yield gene.name, name, width * site + 1, letters[state], f"{probability:.4f}"


def outcomes(gene: GeneModel) -> list[str]:
    return [*gene.alphabet.states, "-" * gene.alphabet.width]


def _likeliest(gene: GeneModel, table: NDArray[np.float64]) -> list[str]:
    best = np.where(table[:, :, -1] > 0.5, -1, table[:, :, :-1].argmax(axis=2))
    return ["".join(row) for row in np.array(outcomes(gene))[best].tolist()]


def reconstruct(
    results: Results, clade: Sequence[str], outgroup: Sequence[str], observer: Observer
) -> Reconstruction:
    problem = results.store.manifest.problem
    _check(problem)
    if not results.description["converged"]:
        observer.warn("the run has not converged, so the ancestors may seem surer than they are.")
    taxa = problem.taxa
    lineage = Lineage(results.summary.majority, len(taxa), taxon_numbers(outgroup, taxa))
    if problem.clock and not lineage.is_rooted:
        observer.warn("the summary tree's root is unresolved. Choose one with --outgroup.")
    nodes, branches = lineage.nodes(), lineage.branches()
    names = node_names(taxa, len(nodes))
    if clade:
        if len(members := frozenset(taxon_numbers(clade, taxa))) < 2:
            raise InputError("--clade needs two or more different names, with commas between them.")
        nodes, branches = [lineage.ancestor_of(members)], []
        names = node_names(taxa, len(taxa) + 1, "ancestor")[-1:]
    histories = _Histories(problem)
    genes = [
        (gene, AncestorTally(gene, consensus.present[:: gene.alphabet.width].T, nodes, branches))
        for gene, consensus in zip(histories.genes, results.summary.alignments, strict=True)
    ]
    for draw in spread_draws(results.store, results.span):
        for (_, tally), history in zip(genes, histories.given(draw), strict=True):
            tally.add(history)
    return Reconstruction(results, lineage, nodes, names, genes)


def _check(problem: Problem) -> None:
    if problem.state == "tree-hmm":
        raise InputError("the tree-HMM has no ancestral sequences. Run with --state history.")
    if problem.prior_only:
        raise InputError("ancestors need the sequences, which --prior-only ignored.")
    if len(problem.taxa) < 3:
        raise InputError("a tree of two sequences has no inner node.")


class _Histories:
    """This samples each gene's indel history, given a draw."""

    def __init__(self, problem: Problem) -> None:
        fixed = replace(problem, state="history", clock=False, tree=None, fixed=("alignment",))
        self._posterior = Posterior(replace(fixed, constraint=(), dating=None))
        self.genes = self._posterior.genes
        self._state = HistoryState(self._posterior, blank_tree(len(problem.taxa)))
        self._chain = Chain(self._state, [(MOVES[name](), 1.0) for name in _MOVES], Random(0))

    def given(self, draw: StoredDraw) -> Iterator[History]:
        state, tree = self._state, Tree.from_parents(draw.parents, draw.lengths)
        state.set_values(self._posterior.values_in(draw.scalars))
        state.tree.assign(tree.arrays())
        for gene, columns in zip(state.genes, draw.alignments, strict=True):
            rows = unpack_columns(columns, tree.leaves).T
            gene.set_rows(simplest_history(tree, rows, gene.model.partial))
        state.commit()
        for _ in range(_SWEEPS):
            self._chain.sweep(tune=False)
        for index, gene in enumerate(state.genes):
            model = gene.model
            process = PlainProcess(model.substitution, model.alphabet, state.gene_values(index))
            yield History(state.tree, state.rows(index), process, gene.messages.rate)
