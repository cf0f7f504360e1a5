"""This module computes the probability of a homology structure under TKF91, over all histories.

A recursion over prefixes K, after Lunter et al. (2005), with the weights G of `pruning`:

    P(∅) = (1 - κ) Π (1 - B) / G(∅)
    P(K) = -Σ G(V) P(K - V) / G(∅)    over the non-empty sets V of K's last columns

A gap-free column is a factor by itself, so the *blocks* between such columns are independent.
Terms have both signs, which rules out logarithms. To keep them in range, each column's own weight
-G({c}) / G(∅) is taken out as a factor.
"""

import math

import numpy as np

from ..compiled.jit import inline, kernel, routine
from ..compiled.struct import Bytes2, Floats, Indices, Ints, Struct
from ..posterior.gene import GeneState
from ..trees.tree import Tree
from .columns import is_gap_free, same_column
from .prefixes import EMPTY, MOST_TERMS, Prefixes, column_before, list_prefixes, without_column
from .pruning import Pruning, set_branches, weight_of

_SAFE_VALUE = 1e50


class Homology(Struct):
    """`Homology` holds the scratch buffers of the recursion.

    Each set of columns is pruned once, and kept in a trie.
    """

    pruning: Pruning
    prefixes: Prefixes
    empty_weight: float
    log_gap_free: float
    gap_free: Bytes2
    values: Floats
    """`values[prefix]` holds P, less the factors taken out."""
    alone: Indices
    """`alone[column]` is the set of just that column. Equal columns in a run share one."""
    sets: int
    parent: Indices
    added: Indices
    """`parent[set]` is a smaller set, and `added[set]` the column that this one adds."""
    first_child: Indices
    sibling: Indices
    factors: Floats
    weights: Floats
    """`factors[set]` is the product of its columns' own weights, and `weights[set]` is -G / G(∅)
    over that product.
    """
    subsets: Indices
    remainders: Indices
    """`subsets` holds V and `remainders` K - V, by the bits that choose among K's last columns."""
    chosen: Ints

    def __init__(self, tree: Tree, most_terms: int = MOST_TERMS) -> None:
        self.pruning, self.prefixes = Pruning(tree), Prefixes(tree.leaves, most_terms)
        self.gap_free = np.ones((1, tree.leaves), np.uint8)
        self.chosen = np.zeros(tree.leaves, np.int64)
        self.values, self.factors, self.weights = np.zeros((3, most_terms + 1))
        for name in ("alone", "parent", "added", "first_child", "sibling", "subsets", "remainders"):
            setattr(self, name, np.zeros(most_terms + 1, np.int32))


@routine
def _new_set(homology: Homology, columns: Bytes2, parent: int, column: int) -> int:
    """Add the set V = parent ∪ {column} to the trie, with its weight -G(V) / G(∅), and return
    it.
    """
    homology.sets += 1
    new = homology.sets
    homology.parent[new], homology.added[new], homology.first_child[new] = parent, column, EMPTY
    homology.sibling[new], homology.first_child[parent] = homology.first_child[parent], new
    size, smaller = 0, new
    while smaller != EMPTY:
        homology.chosen[size], smaller = homology.added[smaller], homology.parent[smaller]
        size += 1
    weight = -weight_of(homology.pruning, columns, homology.chosen[:size]) / homology.empty_weight
    factor = weight
    if parent != EMPTY:
        factor = homology.factors[parent] * homology.factors[homology.alone[column]]
    homology.factors[new], homology.weights[new] = factor, weight / factor
    return new


@inline
def _set_with(homology: Homology, columns: Bytes2, parent: int, column: int) -> int:
    """Return the set parent ∪ {column}, adding it to the trie if it is new."""
    if parent == EMPTY:
        return homology.alone[column]
    first_of_run, child = homology.added[homology.alone[column]], homology.first_child[parent]
    while child != EMPTY and homology.added[child] != first_of_run:
        child = homology.sibling[child]
    return child if child != EMPTY else _new_set(homology, columns, parent, first_of_run)


@inline
def _sum_terms(homology: Homology, columns: Bytes2, prefix: int) -> float:
    """Return P(K) = -Σ G(V) P(K - V) / G(∅), without the columns' own weights.

    Each last column in turn doubles the list of subsets.
    """
    prefixes, subsets, remainders = homology.prefixes, homology.subsets, homology.remainders
    subsets[0], remainders[0], count, total = EMPTY, prefix, 1, 0.0
    for entry in range(prefixes.starts[prefix], prefixes.starts[prefix + 1]):
        column = prefixes.last[entry]
        for smaller in range(count):
            subset = _set_with(homology, columns, subsets[smaller], column)
            remainder = without_column(prefixes, remainders[smaller], column)
            subsets[count + smaller], remainders[count + smaller] = subset, remainder
            total += homology.weights[subset] * homology.values[remainder]
        count *= 2
    return total


@routine
def _log_block(homology: Homology, columns: Bytes2) -> float:
    """Return log P(columns) / P(∅) for a block, by the recursion of Lunter et al. (2005)."""
    prefixes, values = homology.prefixes, homology.values
    if not list_prefixes(prefixes, columns):
        return -math.inf
    homology.sets, values[EMPTY], log = 0, 1.0, 0.0
    for column in range(len(columns)):
        before = column_before(prefixes, columns, column)
        if before >= 0 and same_column(columns[before], columns[column]):
            homology.alone[column] = homology.alone[before]
        else:
            homology.alone[column] = _new_set(homology, columns, EMPTY, column)
        log += math.log(homology.factors[homology.alone[column]])
        stop = prefixes.first_with[column + 1]
        for prefix in range(prefixes.first_with[column], stop):
            values[prefix] = _sum_terms(homology, columns, prefix)
        whole = values[stop - 1]
        if not 1.0 / _SAFE_VALUE < whole < _SAFE_VALUE:
            log += math.log(whole)
            for prefix in range(stop):
                values[prefix] /= whole
    log += math.log(values[prefixes.count - 1])
    return log if log < math.inf else -math.inf


@kernel
def load_gene(homology: Homology, gene: GeneState) -> float:
    """Load the current tree and indel parameters.

    Return log P(∅) = log (1 - κ) Π (1 - B) / G(∅).
    """
    pruning, chosen = homology.pruning, homology.chosen
    log = set_branches(pruning, gene.indels, gene.messages.rate)
    chosen[0] = 0
    homology.empty_weight = weight_of(pruning, homology.gap_free, chosen[:0])
    gap_free_weight = -weight_of(pruning, homology.gap_free, chosen[:1])
    homology.log_gap_free = math.log(gap_free_weight / homology.empty_weight)
    return log - math.log(homology.empty_weight)


@kernel
def log_columns(homology: Homology, columns: Bytes2) -> float:
    """Return log P(columns) / P(∅) for the loaded gene, or -inf beyond the limit on terms."""
    log, start = 0.0, 0
    for column in range(len(columns) + 1):
        if column == len(columns) or is_gap_free(columns[column]):
            if start < column:
                log += _log_block(homology, columns[start:column])
            if column < len(columns):
                log += homology.log_gap_free
            start = column + 1
    return log
