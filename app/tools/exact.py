"""The tool `exact` gives the sum over all the alignments of a few sequences, on each of their
trees.
"""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..analysis.phylogeny.trees import newick
from ..mcmc.start import starting_history
from ..models.compiled.random import Random
from ..models.errors import InputError
from ..models.exact.bands import Bands
from ..models.exact.inference import (
    Column,
    column_probabilities,
    columns_of,
    fit_tree,
    log_alignment,
)
from ..models.exact.region import Region
from ..models.exact.slices import Recursion
from ..models.exact.upper_bound import log_upper_bound
from ..models.posterior.fixed_model import Values
from ..models.trees.tree import Tree
from ..runs.formats.alignments import fasta, gapped_rows
from ..runs.formats.sequences import Family
from ..runs.formats.tables import tab_separated
from ..runs.formats.trees import read_tree
from ..runs.inputs.tree_units import in_substitutions
from ..runs.progress import Observer
from .common import Models, ToolInput, set_up
from .exact_regions import BOUNDING_WORK, FITTING_WORK, IMPOSSIBLE, Regions

FILES = VITERBI, TREE, COLUMNS, SAMPLES = (
    "viterbi.fasta",
    "tree.nwk",
    "columns.tsv",
    "samples.fasta",
)

_MOST_SEQUENCES, _MOST_WITHOUT_TREE = 5, 4
_LEAST_LISTED = 0.001
_STARTING_LENGTHS = (0.02, 2.0)


@dataclass(frozen=True)
class ExactOptions:
    tree: Path | None = None
    width: int | None = None
    samples: int = 0
    seed: int = 0


class Scored(NamedTuple):
    tree: Tree
    values: Values
    log_likelihood: float


class Cut(NamedTuple):
    """`Cut` says what the cut corners may hide of the best tree's log-likelihood."""

    upper_bound: float | None
    last_gain: float | None
    """`last_gain` is what the last residue of the width added."""


class Viterbi(NamedTuple):
    columns: list[Column]
    log_path: float
    log_alignment: float | None
    """`log_alignment` sums over all the paths that have these columns."""


@dataclass(frozen=True)
class ExactResult:
    inputs: ToolInput
    bands: Bands
    trees: list[Scored]
    """`trees` has the best tree first. The fields that follow are on that tree."""
    cut: Cut | None
    probabilities: dict[Column, float]
    viterbi: Viterbi
    samples: list[list[Column]]

    def rows(self, columns: list[Column]) -> list[str]:
        return gapped_rows(self.inputs.sequences, np.array(columns) > 0)

    def newick(self, scored: Scored, digits: int = 12) -> str:
        parents, lengths = scored.tree.as_parents()
        return newick(parents, lengths.round(digits), self.inputs.taxa)

    def reliability(self) -> list[float]:
        return [self.probabilities.get(column, 0.0) for column in self.viterbi.columns]

    def to_dict(self) -> dict[str, Any]:
        trees = [
            {
                "log_likelihood": scored.log_likelihood,
                "tree": self.newick(scored),
                **self.inputs.scalars(scored.values),
            }
            for scored in self.trees
        ]
        return {
            "names": self.inputs.taxa,
            **self.inputs.described(),
            **trees[0],
            "is_lower_bound": self.cut is not None,
            "log_likelihood_upper": self.cut.upper_bound
            if self.cut
            else trees[0]["log_likelihood"],
            "last_gain": self.cut.last_gain if self.cut else 0.0,
            "width": self.bands.width,
            "cells": int(self.bands.count()),
            "trees": trees,
            "log_likelihood_viterbi": self.viterbi.log_path,
            "log_likelihood_alignment": self.viterbi.log_alignment,
            "viterbi": {"rows": self.rows(self.viterbi.columns), "reliability": self.reliability()},
        }

    def files(self) -> dict[str, str]:
        taxa = self.inputs.taxa
        listed = ((*c, p) for c, p in self.probabilities.items() if p >= _LEAST_LISTED)
        table = sorted(listed, key=lambda row: max(row[:-1]))
        return {
            VITERBI: fasta(taxa, self.rows(self.viterbi.columns)),
            TREE: self.newick(self.trees[0]) + "\n",
            COLUMNS: tab_separated([*taxa, "probability"], table),
            SAMPLES: "\n".join(fasta(taxa, self.rows(sample)) for sample in self.samples),
        }


def sum_over_alignments(
    family: Family, models: Models, options: ExactOptions, observer: Observer
) -> ExactResult:
    _check_count(len(family.taxa), options)
    inputs = set_up(family, models, "tkf91")
    if math.prod(len(own) + 2 for own in inputs.gene.sequences) > np.iinfo(np.int64).max:
        raise InputError("`exact` cannot number so many cells. Use fewer or shorter sequences.")
    start = starting_history(inputs.posterior, Random(0))
    trees, fixed_lengths = _trees(inputs, options, start.tree, observer)
    regions = Regions(inputs, trees[0], start.rows()[: len(family.taxa)])
    bands = held = regions.final(options.width)
    observer.note(f"Summing over {bands.count():,.0f} cells, on {len(trees)} of the trees.")
    if bands.count() > regions.table_cells:
        held = regions.widest(regions.table_cells, bands.width)
    if held.width < bands.width:
        observer.note(
            f"The columns' probabilities and the samples need the whole table in memory, and so "
            f"have a width of {held.width}."
        )
    narrow = regions.listed(regions.widest(regions.cells_within(FITTING_WORK), bands.width))
    scored = []
    for tree in trees:
        values = fit_tree(tree, inputs.gene, narrow, inputs.values, inputs.free, fixed_lengths)
        recursion = regions.recursion(tree, values)
        if not math.isfinite(log := recursion.log_sum(bands)):
            raise InputError(IMPOSSIBLE)
        log += recursion.model.log_unrelated_likelihood(recursion.sequences)
        scored.append(Scored(tree, values, log))
    best, *_ = scored = sorted(scored, key=lambda each: -each.log_likelihood)
    recursion = regions.recursion(best.tree, best.values)
    cut = None if bands.is_whole else _cut(regions, bands, best)
    if held is bands:  # the columns need that memory anyway, and halving takes longer
        recursion = replace(recursion, block_cells=regions.table_cells)
    viterbi = _viterbi(recursion, bands)
    probabilities, samples = _decoded(recursion, regions.listed(held), options)
    return ExactResult(inputs, bands, scored, cut, probabilities, viterbi, samples)


def _check_count(taxa: int, options: ExactOptions) -> None:
    if taxa > (_MOST_SEQUENCES if options.tree else _MOST_WITHOUT_TREE):
        raise InputError(
            f"there are {taxa} sequences, but `exact` takes at most {_MOST_WITHOUT_TREE}, or "
            f"{_MOST_SEQUENCES} with --tree. Choose some with --names, or use `coalign run`."
        )


def _trees(
    inputs: ToolInput, options: ExactOptions, rough: Tree, observer: Observer
) -> tuple[list[Tree], bool]:
    """Return the trees to score, and whether their lengths are given."""
    length = float(np.clip(rough.lengths.mean(), *_STARTING_LENGTHS))
    if options.tree:
        spec, has_lengths = read_tree(options.tree, inputs.taxa, observer.note, fixed=True)
        if has_lengths:
            in_substitutions(spec, inputs.posterior.problem.genes, observer, may_scale=False)
        lengths = spec.lengths if has_lengths else [length] * len(spec.lengths)
        return [Tree.from_parents(spec.parents, lengths)], has_lengths
    if rough.leaves < _MOST_WITHOUT_TREE:
        rough.lengths[:] = length
        return [rough], False
    quartets = (
        [(0, 4), (b, 4), (4, 5), (c, 5), (d, 5)] for b, c, d in ((1, 2, 3), (2, 1, 3), (3, 1, 2))
    )
    return [Tree(branches, [length] * len(branches)) for branches in quartets], False


def _cut(regions: Regions, bands: Bands, best: Scored) -> Cut:
    recursion = regions.recursion(best.tree, best.values)
    unrelated = recursion.model.log_unrelated_likelihood(recursion.sequences)
    upper = log_upper_bound(recursion, bands, regions.cells_within(BOUNDING_WORK))
    narrower = recursion.log_sum(regions.of_width(bands.width - 1)) + unrelated
    gain = max(0.0, best.log_likelihood - narrower)
    return Cut(
        None if upper is None else max(upper + unrelated, best.log_likelihood),
        gain if math.isfinite(gain) else None,
    )


def _decoded(
    recursion: Recursion, region: Region, options: ExactOptions
) -> tuple[dict[Column, float], list[list[Column]]]:
    """Return the columns' probabilities and the samples, which need a whole table."""
    generator = np.random.default_rng(options.seed)
    table = recursion.table(region)
    if not math.isfinite(table.log_sum):
        raise InputError(IMPOSSIBLE)
    samples = [columns_of(table.trace_back(generator), region) for _ in range(options.samples)]
    return column_probabilities(table, region), samples


def _viterbi(recursion: Recursion, bands: Bands) -> Viterbi:
    (columns, log), sequences = recursion.best_path(bands), recursion.sequences
    log += recursion.model.log_unrelated_likelihood(sequences)
    return Viterbi(columns, log, log_alignment(recursion.tree, recursion.model, sequences, columns))
