"""The root-to-tip regression finds the root that a search over all places finds."""

import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

from coalign.models.dating.root_to_tip import RootToTip
from coalign.models.trees.tree import Tree
from coalign.testing.reference.trees import draw_topology


@pytest.mark.parametrize("seed", range(4))
def test_the_root_is_the_best_of_each_branchs_best(seed):
    generator, tips = np.random.default_rng(seed), np.array([0, 2, 3, 4, 5, 6])
    edges = draw_topology(7, generator)
    lengths, dates = generator.exponential(1, len(edges)), generator.uniform(0, 9, len(tips))
    graph = np.zeros((12, 12))
    graph[tuple(np.transpose(edges))] = lengths
    paths, lines = shortest_path(graph, directed=False)[:, tips], []
    for (one, other), length in zip(edges, lengths, strict=True):
        own = []
        for along in np.linspace(0, length, 200):
            distances = np.minimum(paths[one] + along, paths[other] + length - along)
            (slope, _), (residuals,), *_ = np.polyfit(dates, distances, 1, full=True)
            own.append((residuals, np.corrcoef(dates, distances)[0, 1], slope))
        lines.append(min(own)[1:])
    fit = RootToTip(Tree(edges, lengths), tips).fit(dates)
    assert (fit.correlation, fit.slope) == pytest.approx(max(lines), abs=0.01)
