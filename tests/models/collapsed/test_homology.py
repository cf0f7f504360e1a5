"""The probability of a homology structure, and the limit on its terms."""

import math
from collections import Counter
from itertools import product

import numpy as np
import pytest

from coalign.models.collapsed.columns import as_columns, in_standard_order
from coalign.models.collapsed.limits import within_limit
from coalign.models.collapsed.prefixes import MOST_TERMS, Prefixes, list_prefixes
from coalign.models.trees.tree import Tree
from coalign.testing.reference.enumeration import all_paths
from coalign.testing.reference.histories import homology, log_history, rows_of
from coalign.testing.reference.indels import Indels
from coalign.testing.reference.trees import hang
from tests.models.structures import QUARTET, collapsed_state, rows_from

STAR = [(0, 3), (1, 3), (2, 3)]


def log_homology(rows, edges, lengths, rate, mean_length=1.0, **options):
    sequences = ["A" * residues for residues in rows.sum(axis=1)]
    state = collapsed_state(sequences, Tree(edges, lengths), rate, mean_length, **options)
    state.set_rows(rows)
    return state.log_alignment_prior()


def terms(rows):
    prefixes = Prefixes(len(rows), MOST_TERMS)
    assert list_prefixes(prefixes, as_columns(rows))
    return prefixes.terms


def test_a_value_that_was_worked_out_independently():
    log = log_homology(rows_from("ABCD AB C BD"), QUARTET, [0.3, 0.5, 0.8, 0.2, 0.4], rate=0.6)
    assert log == pytest.approx(-12.508950, abs=1e-6)


@pytest.mark.parametrize(
    ("edges", "residues", "rate", "longest", "structures", "tolerance"),
    [
        ([(0, 1)], (3, 2), 0.9, 0, 10, 1e-12),
        (STAR, (2, 1, 1), 0.1, 5, 10, 1e-9),
        (STAR, (0, 2, 1), 0.1, 5, 3, 1e-9),
        (QUARTET, (1, 1, 1, 1), 0.01, 2, 15, 1e-4),
    ],
)
def test_it_is_the_sum_over_histories(edges, residues, rate, longest, structures, tolerance):
    """The tolerance is for the histories left out: those with an ancestor beyond `longest`."""
    lengths = [0.3, 0.5, 0.8, 0.2, 0.4][: len(edges)]
    tree, leaves = hang(edges, lengths), len(residues)
    indels = Indels("tkf91", {"indel_rate": rate, "sequence_length": 1.5})
    sums, examples = Counter(), {}
    for ancestors in product(range(longest + 1), repeat=leaves - 2):
        sizes = (*residues, *ancestors)
        for paths in product(*(all_paths(sizes[a], sizes[b]) for a, b in tree.branches)):
            rows = rows_of(tree, paths)
            structure = homology(rows[:leaves])
            sums[structure] += math.exp(log_history(tree, rows, indels))
            examples[structure] = rows[:leaves]
    assert len(sums) == structures
    for structure, rows in examples.items():
        log = log_homology(rows, edges, lengths, rate, 1.5)
        assert log == pytest.approx(math.log(sums[structure]), abs=tolerance)


def log_unaligned_pair(first, second, matrix):
    """The sum over the paths without a match."""
    log = {state: np.log(row) for state, row in matrix.items()}
    sums = {(0, 0): {"S": 0.0}}

    def into(cell, column):
        return np.logaddexp.reduce([x + log[state][column] for state, x in sums[cell].items()])

    for i, j in list(product(range(first + 1), range(second + 1)))[1:]:
        sums[i, j] = {"I": into((i, j - 1), 1)} if j else {}
        sums[i, j] |= {"D": into((i - 1, j), 2)} if i else {}
    return into((first, second), 3)


@pytest.mark.parametrize("rate", [1e-6, 0.05, 3.0])
def test_long_unordered_runs_lose_no_precision(rate):
    matrix = Indels("tkf91", {"indel_rate": rate, "sequence_length": 100.0}).matrix(1.0)
    log = log_homology(rows_from("A " * 170 + "B " * 150), [(0, 1)], [1.0], rate, 100.0)
    assert log == pytest.approx(log_unaligned_pair(170, 150, matrix), abs=1e-4)


def test_a_long_block_without_gap_free_columns_stays_in_range():
    """Two leaves have the same homology whether or not a third, far away, is empty."""
    pair = rows_from("AB A A A B B B " * 400)
    rows = np.vstack([pair, np.zeros_like(pair[0])])
    alone = log_homology(pair, [(0, 1)], [0.8], 0.5, 2.0)
    assert log_homology(rows, STAR, [0.3, 0.5, 1e4], 0.5, 2.0) == pytest.approx(
        alone + math.log(1 / 3), abs=1e-6
    )


def test_any_leaf_can_be_the_root():
    rows, lengths = rows_from("AC BD A B C D ABD C AB CD"), [0.3, 0.5, 0.8, 0.2, 0.4]
    turned = [2, 3, 0, 1]
    other = log_homology(rows[turned], QUARTET, [*np.take(lengths, turned), 0.4], 0.6)
    assert other == pytest.approx(log_homology(rows, QUARTET, lengths, 0.6), abs=1e-10)


def test_all_orders_of_a_structure_have_one_standard_order_and_the_same_terms():
    generator = np.random.default_rng(0)
    for _ in range(30):
        columns = as_columns(generator.random((5, 14)) < 0.3)
        shuffled = columns.copy()
        for at in generator.integers(len(columns) - 1, size=200):
            if not (shuffled[at] & shuffled[at + 1]).any():
                shuffled[[at, at + 1]] = shuffled[[at + 1, at]]
        assert np.array_equal(in_standard_order(shuffled), in_standard_order(columns))
        assert homology(in_standard_order(shuffled).T) == homology(columns.T)
        assert terms(shuffled.T) == terms(columns.T)


def test_terms_of_unordered_runs():
    """k runs of n columns have (2n + 1)^k - (n + 1)^k."""
    assert terms(rows_from("A B C " * 4)) == 9**3 - 5**3


def test_the_limit_holds_for_each_block_by_itself():
    rows, lengths = rows_from("A B C ABC A B C"), [0.3, 0.5, 0.8]
    needed = terms(rows_from("A B C"))
    unlimited = log_homology(rows, STAR, lengths, 0.3)
    assert log_homology(rows, STAR, lengths, 0.3, most_terms=needed) == unlimited > -math.inf
    assert log_homology(rows, STAR, lengths, 0.3, most_terms=needed - 1) == -math.inf


def test_only_the_blocks_beyond_the_limit_are_merged():
    columns = as_columns(rows_from("A B ABC A A B C C ABC C"))
    assert np.array_equal(within_limit(columns, 10), as_columns(rows_from("A B ABC ABC AC ABC C")))
