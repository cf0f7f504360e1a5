"""Forward, Viterbi and the upper bound by slices, against the table held whole."""

from dataclasses import replace

import numpy as np
import pytest

from coalign.models.exact.bands import Bands
from coalign.models.exact.inference import columns_of, log_alignment
from coalign.models.exact.region import Region
from coalign.models.exact.slices import Recursion
from coalign.models.exact.tree_transducer import compose_tree
from coalign.models.exact.upper_bound import log_upper_bound
from coalign.models.posterior.fixed_model import FixedModel, typical_values
from coalign.models.posterior.gene_model import GeneModel
from coalign.models.problem import GeneSpec
from coalign.models.trees.tree import Tree

ROWS = ("ACGTTGCA--AGT", "AC-TTGCGGAAGT", "-CGT-GCA--AGC", "TCG--GCAG-A--")
TREES = {
    2: [(0, 1)],
    3: [(0, 3), (1, 3), (2, 3)],
    4: [(0, 4), (1, 4), (4, 5), (2, 5), (3, 5)],
}
CASES = pytest.mark.parametrize(("leaves", "indel"), [(2, "km03"), (3, "rs07"), (4, "tkf91")])


def set_up(leaves, indel, rows=ROWS):
    sequences = tuple(row.replace("-", "") for row in rows[:leaves])
    gene = GeneModel(GeneSpec("gene", "dna", sequences, "HKY+G2", indel))
    model = FixedModel(gene, typical_values(gene) | {"indel_rate": 0.2})
    tree = Tree(TREES[leaves], [0.21, 0.33, 0.17, 0.42, 0.26][: len(TREES[leaves])])
    guide = np.array([[letter != "-" for letter in row] for row in rows[:leaves]])
    recursion = Recursion(tree, model, compose_tree(tree, model.indels), gene.sequences, 1)
    return recursion, guide[:, guide.any(axis=0)]


def whole_table(recursion, bands, greedy=False):
    region = Region(bands.cells(), recursion.sequences)
    return region, recursion.table(region, greedy)


@CASES
@pytest.mark.parametrize("width", [1, 3])
def test_one_slice_at_a_time_gives_what_the_whole_table_does(leaves, indel, width):
    recursion, guide = set_up(leaves, indel)
    bands = Bands.around(guide, width)
    assert len(list(bands.blocks(recursion.block_cells))) == bands.lengths[0] + 1
    assert recursion.log_sum(bands) == pytest.approx(whole_table(recursion, bands)[1].log_sum)
    region, table = whole_table(recursion, bands, greedy=True)
    columns, log = recursion.best_path(bands)
    assert log == pytest.approx(table.log_sum)
    ours, expected = (
        log_alignment(recursion.tree, recursion.model, recursion.sequences, path)
        for path in (columns, columns_of(table.trace_back(None), region))
    )
    assert ours == pytest.approx(expected)  # a gap in a run of one letter makes a tie


@CASES
def test_the_two_bounds_enclose_the_sum_over_all_cells_and_close_in(leaves, indel):
    recursion, guide = set_up(leaves, indel, [row[::-1] for row in ROWS])
    recursion = replace(recursion, block_cells=3000)
    truth = whole_table(recursion, Bands.around(guide, 20))[1].log_sum
    bands = [Bands.around(guide, width) for width in (1, 6, 20)]
    narrow, wide, whole = (log_upper_bound(recursion, each, 1e5) for each in bands)
    assert recursion.log_sum(bands[1]) < truth < wide < narrow
    assert whole == pytest.approx(truth)
    assert log_upper_bound(recursion, bands[1], 1) >= wide  # with one sequence known


def test_the_bound_finds_an_alignment_that_the_guide_hides():
    """The sequences have one letter each, so that the bound gives away only their lengths."""
    recursion, guide = set_up(3, "tkf91", ["AAAAAA------", "------AAAAAA", "AAA------AAA"])
    truth = whole_table(recursion, Bands.around(guide, 20))[1].log_sum
    bands = Bands.around(guide, 1)
    assert recursion.log_sum(bands) + 5 < truth < log_upper_bound(recursion, bands, 1e5) < truth + 3
