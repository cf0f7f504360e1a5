"""The tree-HMM's moves keep exact draws of its process exact, and do not once they are wrong."""

import math
from collections import Counter

import numpy as np
import pytest

from coalign.mcmc.tree_hmm_state import TreeHMMState
from coalign.models.compiled.random import Random
from coalign.models.posterior.posterior import Posterior
from coalign.models.problem import GeneSpec, Problem
from coalign.models.treehmm.merge import Merge
from coalign.models.treehmm.steps import Steps
from coalign.models.trees.tree import Tree
from coalign.moves.leaf_only import LEAF_STATE_MOVES
from coalign.moves.subtree import LeafMove, SubtreeMove
from coalign.testing import check_move
from coalign.testing.reference.enumeration import all_paths
from coalign.testing.reference.tree_hmm import draw_paths
from coalign.testing.reference.trees import hang
from tests.moves.selection import some_cases

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("other-draws")]

MERGING = (LeafMove, SubtreeMove)
VALUES = {"gap_opening": 0.35, "opening_rate": 1.5, "gap_closing": 0.55, "closing_rate": 0.7}
VALUES |= {"sequence_length": 1.5}


def test_an_alignment_is_as_probable_as_the_process_makes_it(effort, seed):
    tree, draws = hang([(0, 3), (1, 3), (2, 3)], [0.2, 0.5, 1.1]), round(15_000 * effort)
    generator, seen = np.random.default_rng(seed), Counter()
    for _ in range(draws):
        paths = draw_paths(tree, VALUES, generator)
        seen[tuple(map(tuple, paths.T[paths.any(axis=0)].tolist()))] += 1
    steps = Steps(Tree(tree.branches, tree.lengths), VALUES)
    for columns, count in seen.most_common(25):
        log = steps.log_probability(np.array(columns, np.uint8).reshape(-1, 3))
        assert abs(count - draws * math.exp(log)) < 4.5 * math.sqrt(count), columns


@pytest.mark.parametrize(("heat", "power"), [(1.0, 1.0), (0.5, 1.0), (1.5, 1.5)])
def test_a_merge_is_drawn_by_the_weight_of_its_state(heat, power, effort, seed):
    """Against a list of all the ways to merge the two sides of the inner branch."""
    spec = GeneSpec("gene", "dna", ("AC", "ARC", "GC", "C"), "K80+G2", "tree-hmm")
    priors = {name: f"fixed({value})" for name, value in VALUES.items()}
    tree = Tree([(0, 4), (1, 4), (4, 5), (2, 5), (3, 5)], [0.2, 0.4, 0.3, 0.6, 0.1])
    state = TreeHMMState(Posterior(Problem(tuple("abcd"), (spec,), priors, "tree-hmm")), tree)
    state.cool(power)
    state.set_heat(heat)
    behind, beyond = [[1, 1, 0, 0], [0, 1, 0, 0], [1, 1, 0, 0]], [[0, 0, 1, 0], [0, 0, 1, 1]]
    weights = Counter()
    for path in map(np.array, map(list, all_paths(len(behind), len(beyond)))):
        columns = np.zeros((len(path), 4), np.uint8)
        columns[path != "I"] = behind
        columns[path != "D"] += np.uint8(beyond)
        state.set_columns(columns)
        weights[columns.tobytes()] = math.exp(state.log_target())
    move, random, draws, seen = SubtreeMove(), Random(seed), round(2000 * effort), Counter()
    for _ in range(draws):
        move.run(state, random)
        seen[state.columns[0].tobytes()] += 1
    for key, weight in weights.items():
        expected = draws * weight / weights.total()
        assert abs(seen[key] - expected) < 4.5 * math.sqrt(expected) + 1


@pytest.mark.parametrize("move", MERGING + LEAF_STATE_MOVES, ids=lambda move: move.name)
def test_move_keeps_exact_draws_exact(move, effort, seed):
    cases, effort = some_cases(effort), effort * 0.25
    report = check_move(move, cases=cases, spaces=["tree-hmm"], effort=effort, seed=seed)
    print(f"{move.name}: {report.draws} draws, {report.moved:.0%} moved; worst {report.drifts[0]}")


@pytest.mark.parametrize("move", MERGING, ids=lambda move: move.name)
def test_a_wrong_weight_for_each_column_is_caught(move, monkeypatch, effort, seed):
    right = Merge.draw

    def wrong(merge, random):
        merge.omega /= 30
        return right(merge, random)

    monkeypatch.setattr(Merge, "draw", wrong)
    with pytest.raises(AssertionError, match="is not exact"):
        check_move(move, spaces=["tree-hmm"], effort=0.25 * effort, seed=seed)
