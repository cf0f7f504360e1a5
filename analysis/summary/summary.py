"""This module summarises a run: its verdict, its summary tree and its consensus alignments."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...models.aligners.sparse_progressive import Consistency
from ...models.draws import ROOT_DATE, DrawChunk, unpack_columns
from ..alignment.column_decoding import decode_columns
from ..alignment.decoding import DEFAULT_DECODING, Decoding
from ..alignment.pair_decoding import decode_pairs
from ..alignment.support import AlignmentSupport, ConsensusAlignment
from ..convergence.diagnostics import Diagnostics, judge
from ..convergence.errors import measure_errors
from ..convergence.naming import Names
from ..draws.counts import FeatureCounts, count_features
from ..draws.streaming import Chain, batches, in_memory_if_small
from ..phylogeny import trees
from ..phylogeny.heights import HeightSummary
from ..phylogeny.mcc import credible_tree
from ..phylogeny.rooting import rooted_on
from ..phylogeny.splits import SplitSummary, SummaryTree
from .imprecise import Imprecise
from .netcdf import write_posterior
from .split_table import Split, split_table

__all__ = ["ConsensusAlignment", "Summary", "summarize"]


@dataclass(frozen=True)
class Summary:
    """`Summary` holds the posterior summaries of a run's draws."""

    taxa: tuple[str, ...]
    diagnostics: Diagnostics
    trace: dict[str, NDArray[np.float64]]
    """`trace` holds each scalar, by [chain, draw]."""
    alignments: tuple[ConsensusAlignment, ...]
    """`alignments` holds each gene's consensus."""
    split_frequencies: dict[frozenset[str], NDArray[np.float64]]
    """`split_frequencies` gives, by chain, each inner split that reaches 1% in some chain.

    The most frequent comes first. A split is named by its side without the first taxon. With a
    clock, these are clades.
    """
    majority: SummaryTree
    """`majority` holds the majority-rule tree as arrays."""
    splits: list[Split]
    """`splits` holds those of `split_frequencies` and rarer ones, with their errors."""
    imprecise: Imprecise | None
    """`imprecise` lists what still has a large error. It is None if there are too few draws."""
    outgroup: frozenset[int] = frozenset()
    """The summary trees are rooted on `outgroup`, if it has any taxa."""

    def rooted(self, outgroup: frozenset[int], frequency: float) -> "Summary":
        """Return the summary with its trees rooted on an outgroup, which is this often a group."""
        majority = rooted_on(self.majority, len(self.taxa), outgroup, frequency)
        return replace(self, majority=majority, outgroup=outgroup)

    @cached_property
    def consensus(self) -> ConsensusAlignment:
        """Return the genes' consensus alignments, end to end."""
        return ConsensusAlignment.end_to_end(self.alignments)

    @cached_property
    def tree(self) -> Any:
        """Return the majority-rule tree as an `ete3.Tree`, with support and mean branch lengths."""
        tree = self.majority
        return trees.ete_tree(tree.parents, tree.lengths, self.taxa, tree.support, tree.heights)

    @property
    def newick(self) -> str:
        """Return the majority-rule tree as Newick, with support as the inner nodes' labels."""
        return trees.summary_newick(self.majority, self.taxa)

    @property
    def nexus(self) -> str:
        """Return the majority-rule tree as NEXUS, with support and heights for FigTree."""
        return trees.nexus(self.majority, self.taxa)

    def mcc_tree(self, candidates: DrawChunk) -> SummaryTree:
        """Return the maximum-clade-credibility tree among some or all of these draws."""
        tree = credible_tree(candidates, self.taxa, self.split_frequencies, self.majority)
        return rooted_on(tree, len(self.taxa), self.outgroup) if self.outgroup else tree

    def write_netcdf(self, path: str | PathLike[str]) -> None:
        """Write the trace and the columns' probabilities, for `arviz.from_netcdf`."""
        write_posterior(path, self.trace, self.alignments)


def summarize(
    taxa: Sequence[str],
    chains: Sequence[Chain],
    target_ess: float = 200.0,
    decoding: Decoding = DEFAULT_DECODING,
    precision: float | None = None,
    names: Names | None = None,
    consistencies: Iterable[Consistency | None] = (),
) -> Summary:
    """Summarise chains with equal numbers of draws. A long one is read three times.

    They are judged by `precision` if it is given, and otherwise by `target_ess`. A gene's
    consensus by pairs also rests on its entry in `consistencies`, if it has one.
    """
    chains = in_memory_if_small(chains)
    feature_counts = count_features(chains)
    first_pass = feature_counts.first_pass
    if len(taxa) != first_pass.taxa:
        raise ValueError(f"there are {len(taxa)} names for trees of {first_pass.taxa} taxa")
    splits = SplitSummary(feature_counts)
    heights, draws = None, first_pass.chains * first_pass.draws
    if first_pass.has_clock:
        heights = HeightSummary(draws, splits.majority_parents(), ROOT_DATE in first_pass.trace)
    decoded = _decode(feature_counts, decoding, iter(consistencies))
    genes = [AlignmentSupport(present, first_pass.chains, first_pass.draws) for present in decoded]
    for number, chain in enumerate(chains):
        for first, batch in batches(chain):
            splits.add(batch)
            if heights:
                heights.add(batch)
            for support, gene in zip(genes, batch.alignments, strict=True):
                support.add(number, first, gene)
    errors, names = measure_errors(feature_counts), names or Names.numbered(feature_counts, taxa)
    alignments = tuple(support.result() for support in genes)
    table = split_table(feature_counts, errors, splits.tabulated(feature_counts), names)
    imprecise = Imprecise.of(feature_counts, errors, alignments, table, names) if errors else None
    return Summary(
        taxa=tuple(taxa),
        diagnostics=judge(feature_counts, errors, target_ess, precision, names),
        trace=first_pass.trace,
        alignments=alignments,
        split_frequencies={
            frozenset(taxa[taxon] for taxon in side): frequencies
            for side, frequencies in splits.frequencies().items()
        },
        majority=heights.dated(splits.majority_tree()) if heights else splits.majority_tree(),
        splits=table,
        imprecise=imprecise,
    )


def _decode(
    feature_counts: FeatureCounts, decoding: Decoding, consistencies: Iterator[Consistency | None]
) -> Iterator[NDArray[np.bool_]]:
    """Yield each gene's consensus, by [column, taxon]."""
    first_pass = feature_counts.first_pass
    for sample, tally in zip(first_pass.sample.alignments, feature_counts.columns, strict=True):
        if decoding.method != "columns":
            guide = first_pass.sample.parents[feature_counts.splits.central]
            threshold, consistency = decoding.pair_threshold, next(consistencies, None)
            yield decode_pairs(sample, tally.index.numbers, guide, threshold, consistency)
            continue
        probabilities = tally.counts().mean(axis=0) / first_pass.draws
        path = decode_columns(sample, probabilities[tally.index.numbers], first_pass.taxa)
        yield unpack_columns(sample.columns[path], first_pass.taxa)
