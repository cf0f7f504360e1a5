"""Simulating a state together with its data gives an exact posterior draw (Geweke 2004).

Given its own data, a simulated state is an exact draw from the posterior. That stays true if data
sets are kept or thrown away by any rule that looks at the data alone. Nothing is truncated: an
ancestor may have any length.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .cases import Case
from .reference import tree_hmm
from .reference.embedding import Vectors, try_vectors
from .reference.histories import Rows, draw_history
from .reference.indels import PARAMETERS, indels_of
from .reference.priors import draw_from
from .reference.substitution import RATE_CODES, letters_of, parameters_of
from .reference.trees import Phylogeny

Values = dict[str, Any]
_COMPONENTS = {"frequencies": 4, "rate_steps": 3, "rate_weights": 3}
_COMPONENTS |= {"site_classes": 3}
_HIDDEN = 0.25


class GeneSample(NamedTuple):
    values: Values
    rows: Rows
    sequences: tuple[str, ...]
    vectors: Vectors = ()

    def aligned(self) -> tuple[str, ...]:
        """Return the leaves' sequences with their gaps."""
        present = self.rows[: len(self.sequences)]
        table = np.full(present.shape, "-")
        table[present] = list("".join(self.sequences))
        return tuple("".join(row) for row in table[:, present.any(axis=0)].tolist())


class Sample(NamedTuple):
    """This is a state, with the data of whose posterior it is a draw."""

    tree: Phylogeny
    genes: tuple[GeneSample, ...]

    @property
    def data(self) -> tuple[tuple[str, ...], ...]:
        return tuple(gene.sequences for gene in self.genes)


def draw_sample(
    case: Case,
    draw_tree: Callable[[Case, np.random.Generator], Phylogeny],
    generator: np.random.Generator,
) -> Sample:
    while True:
        tree, genes = draw_tree(case, generator), []
        shared: Values = {}
        if (count := len(case.indels)) > 1:
            shared["gene_rates"] = draw_from(case.priors["gene_rates"], generator, count)
        for index, share in enumerate(shared.get("gene_rates", [1.0])):
            own_tree = tree._replace(lengths=tree.lengths * share * count)
            if (gene := _try_gene(case, index, own_tree, shared, generator)) is None:
                break
            genes.append(gene)
            shared |= {name: gene.values[name] for name in case.links}
        else:
            sample = Sample(tree, tuple(genes))
            return _with_sorted_leaves(sample) if case.has_exchangeable_leaves else sample


def _try_gene(
    case: Case, index: int, tree: Phylogeny, shared: Values, generator: np.random.Generator
) -> GeneSample | None:
    indel, is_last = case.indels[index], index == len(case.indels) - 1
    missing, partial = (case.absent, case.partial) if is_last else ((), ())
    if indel == "tree-hmm":
        values = {name: draw_from(case.priors[name], generator) for name in tree_hmm.PARAMETERS}
        rows = tree_hmm.draw_alignment(tree, case.residues, values, generator)
    elif indel == "none":
        values, rows = {}, _draw_gaps(case, generator)
    else:
        first = case.residues[int(generator.random() * len(case.residues))]
        first = max(case.residues) if partial else first
        values = _draw_indel_values(case, indel, first, generator) | shared
        rows = draw_history(
            tree, first, case.residues, indels_of(indel, values), generator, missing, partial
        )
    if rows is None:
        return None
    sizes = _COMPONENTS | {
        "exchangeabilities": len({*RATE_CODES.get(case.model.split("+")[0], "")})
    }
    for name in parameters_of(case.model):
        prior = case.priors["kappa" if name.startswith("kappa") else name]
        values[name] = draw_from(prior, generator, sizes.get(name))
    values |= shared
    if not (sequences := _try_sequences(case, tree, rows, values, generator)):
        return None
    rows[list(missing)] = False
    seen = tuple("" if leaf in missing else own for leaf, own in enumerate(sequences))
    if not (is_last and case.embedding_power):
        return GeneSample(values, rows, seen)
    vectors = try_vectors(rows[: case.leaves], case.embedding_power, generator)
    return GeneSample(values, rows, seen, vectors) if vectors else None


def _draw_gaps(case: Case, generator: np.random.Generator) -> Rows:
    """Hide some of the leaves' residues, regardless of the tree. The first leaf keeps all."""
    rows = np.ones((2 * case.leaves - 2, generator.choice(case.residues)), bool)
    rows[1 : case.leaves] = generator.random((case.leaves - 1, rows.shape[1])) > _HIDDEN
    return rows


def _draw_indel_values(
    case: Case, indel: str, first: int, generator: np.random.Generator
) -> Values:
    """Draw from the prior times φ(the first leaf's length), which covers the improper φ too.

    A proper φ falls from n = 1 on, so it is at most 1/n.
    """
    priors = case.priors
    while True:
        values = {name: draw_from(priors[name], generator) for name in PARAMETERS[indel]}
        if values.get("indel_length", 1.0) >= 1.0:
            indels = indels_of(indel, values)
            if generator.random() < indels.phi(first) * (max(first, 1) if indels.is_proper else 1):
                return values


def _try_sequences(
    case: Case, tree: Phylogeny, rows: Rows, values: Values, generator: np.random.Generator
) -> tuple[str, ...] | None:
    """Draw letters with a chance in proportion to L^heat, times a function of the letters alone.

    Up to heat h = 1, propose from the model with probability h, and else uniformly. With x the
    ratio of the two, accept with x^h / (hx + 1 - h), which is at most 1. Above heat 1, propose
    from the model and accept with L^(h - 1).
    """
    heat, letters = case.heat, letters_of(case.model, values, case.foreground)
    if generator.random() < heat:
        seen = [next(x for x in case.letters if s in letters.meanings[x]) for s in letters.states]
        table = np.array(seen)[letters.draw_states(tree, rows.shape[1], generator)]
    else:
        table = np.array(list(case.letters))[generator.integers(len(case.letters), size=rows.shape)]
    sequences = tuple("".join(table[leaf, rows[leaf]].tolist()) for leaf in range(case.leaves))
    if heat in (0.0, 1.0):
        return sequences
    log = letters.log_likelihood(tree, rows, sequences)
    if heat > 1.0:
        log_chance = (heat - 1) * log
    else:
        log += sum(map(len, sequences)) * math.log(len(case.letters))
        log_chance = heat * log - np.logaddexp(math.log(heat) + log, math.log(1 - heat))
    return sequences if generator.random() < math.exp(log_chance) else None


def _with_sorted_leaves(sample: Sample) -> Sample:
    """Sort the leaves after the first by their data, which the prior is indifferent to."""
    leaves, by_leaf = sample.tree.leaves, list(zip(*sample.data, strict=True))
    order = [0, *sorted(range(1, leaves), key=by_leaf.__getitem__), *range(leaves, 2 * leaves - 2)]
    genes = (
        GeneSample(values, rows[order], tuple(sequences[leaf] for leaf in order[:leaves]))
        for values, rows, sequences, _ in sample.genes
    )
    return Sample(sample.tree.relabelled(order), tuple(genes))
