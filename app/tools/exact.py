"""The tool `exact` gives the sum over all the alignments of a few sequences, on each of their
trees.
"""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..analysis.phylogeny.trees import newick
from ..mcmc.start import starting_history
from ..models.compiled.random import Random
from ..models.errors import InputError
from ..models.exact.inference import (
    Column,
    column_probabilities,
    columns_of,
    fill_table,
    fit_tree,
    log_likelihood,
)
from ..models.exact.region import Region, count_cells
from ..models.exact.tree_transducer import compose_tree
from ..models.posterior.fixed_model import FixedModel, Values
from ..models.trees.tree import Tree
from ..runs.formats.alignments import fasta, gapped_rows
from ..runs.formats.sequences import Family
from ..runs.formats.tables import tab_separated
from ..runs.formats.trees import read_tree
from ..runs.inputs.memory import require_memory
from ..runs.inputs.tree_units import in_substitutions
from ..runs.progress import Observer
from .common import Models, ToolInput, set_up

FILES = VITERBI, TREE, COLUMNS, SAMPLES = (
    "viterbi.fasta",
    "tree.nwk",
    "columns.tsv",
    "samples.fasta",
)

_MOST_SEQUENCES, _MOST_WITHOUT_TREE = 5, 4
_FITTING_WORK, _FINAL_WORK, _FINAL_BYTES = 1e8, 4e9, 2**30
"""These limits bound what a region of automatic width may cost. Work is cells times transitions."""
_CONTEXT_BYTES, _MASK_BYTES, _MASK_WORK = 16, 48, 30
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


@dataclass(frozen=True)
class ExactResult:
    inputs: ToolInput
    region: Region
    trees: list[Scored]
    """`trees` has the best tree first. The fields that follow are on that tree."""
    probabilities: dict[Column, float]
    viterbi: list[Column]
    viterbi_log_likelihood: float
    samples: list[list[Column]]

    def rows(self, columns: list[Column]) -> list[str]:
        return gapped_rows(self.inputs.sequences, np.array(columns) > 0)

    def newick(self, scored: Scored, digits: int = 12) -> str:
        parents, lengths = scored.tree.as_parents()
        return newick(parents, lengths.round(digits), self.inputs.taxa)

    def reliability(self) -> list[float]:
        return [self.probabilities.get(column, 0.0) for column in self.viterbi]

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
            "is_lower_bound": not self.region.is_whole,
            "width": self.region.width,
            "cells": len(self.region.cells),
            "trees": trees,
            "log_likelihood_viterbi": self.viterbi_log_likelihood,
            "viterbi": {"rows": self.rows(self.viterbi), "reliability": self.reliability()},
        }

    def files(self) -> dict[str, str]:
        taxa = self.inputs.taxa
        listed = ((*c, p) for c, p in self.probabilities.items() if p >= _LEAST_LISTED)
        table = sorted(listed, key=lambda row: max(row[:-1]))
        return {
            VITERBI: fasta(taxa, self.rows(self.viterbi)),
            TREE: self.newick(self.trees[0]) + "\n",
            COLUMNS: tab_separated([*taxa, "probability"], table),
            SAMPLES: "\n".join(fasta(taxa, self.rows(sample)) for sample in self.samples),
        }


def sum_over_alignments(
    family: Family, models: Models, options: ExactOptions, observer: Observer
) -> ExactResult:
    _check_count(len(family.taxa), options)
    inputs = set_up(family, models, "tkf91")
    start = starting_history(inputs.posterior, Random(0))
    trees, fixed_lengths = _trees(inputs, options, start.tree, observer)
    regions = _Regions(inputs, trees[0], start.rows()[: len(family.taxa)])
    region, scored = regions.final(options.width), []
    observer.note(f"Summing over {len(region.cells):,} cells, on {len(trees)} of the trees.")
    narrow = regions.widest(_FITTING_WORK, region.width)
    for tree in trees:
        values = fit_tree(tree, inputs.gene, narrow, inputs.values, inputs.free, fixed_lengths)
        log = log_likelihood(tree, FixedModel(inputs.gene, values), region)
        if not math.isfinite(log):
            raise InputError("no alignment is possible within this --width, with these values.")
        scored.append(Scored(tree, values, log))
    return _decoded(inputs, region, sorted(scored, key=lambda x: -x.log_likelihood), options)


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


class _Regions:
    def __init__(self, inputs: ToolInput, tree: Tree, guide: NDArray[np.bool_]) -> None:
        self._sequences, self._guide = inputs.gene.sequences, guide[:, guide.any(axis=0)]
        machine = compose_tree(tree, FixedModel(inputs.gene, inputs.values).indels)
        if machine is None:
            raise InputError("the indel model has no pair HMM for these branches and values.")
        masks, contexts = 1 << tree.leaves, len(machine.start)
        self._work = machine.steps.nnz + masks * (contexts + _MASK_WORK)
        self._bytes = _CONTEXT_BYTES * contexts + _MASK_BYTES * masks

    def final(self, width: int | None) -> Region:
        if width is None:
            return self.widest(min(_FINAL_WORK, _FINAL_BYTES / self._bytes * self._work), math.inf)
        return self._of_width(width)

    def _of_width(self, width: int) -> Region:
        what, advice = f"a table of width {width}", "Give a smaller --width, or fewer sequences."
        require_memory(count_cells(self._guide, width) * self._bytes, what, advice)
        return Region(self._guide, self._sequences, width)

    def widest(self, work: float, limit: float) -> Region:
        """Return the widest region that costs no more than this, and at least the narrowest."""
        limit, width = min(limit, max(map(len, self._sequences))), 1
        while width < limit:
            wider = int(min(limit, width + 1 + width // 4))
            if count_cells(self._guide, wider) * self._work > work:
                break
            width = wider
        return self._of_width(width)


def _decoded(
    inputs: ToolInput, region: Region, trees: list[Scored], options: ExactOptions
) -> ExactResult:
    tree, model = trees[0].tree, FixedModel(inputs.gene, trees[0].values)
    generator = np.random.default_rng(options.seed)
    table = fill_table(tree, model, region)
    assert table
    probabilities = column_probabilities(table, region)
    samples = [columns_of(table.trace_back(generator), region) for _ in range(options.samples)]
    table = fill_table(tree, model, region, greedy=True)
    assert table
    best, log_best = table.trace_back(generator), table.log_sum
    log_best += model.log_unrelated_likelihood(region.sequences)
    return ExactResult(
        inputs, region, trees, probabilities, columns_of(best, region), log_best, samples
    )
