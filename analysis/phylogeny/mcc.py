"""This module finds the maximum-clade-credibility tree, which has the largest product of
supports.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ...models.draws import DrawChunk
from ..draws.hashing import KeyIndex, Keys, branch_keys, group_keys
from .heights import HeightSummary
from .splits import SummaryTree

SplitFrequencies = Mapping[frozenset[str], NDArray[np.float64]]


def credible_tree(
    sample: DrawChunk, names: Sequence[str], frequencies: SplitFrequencies, majority: SummaryTree
) -> SummaryTree:
    """Return the maximum-clade-credibility tree of `sample`, some or all of a run's draws.

    `frequencies`, which gives the supports, and `majority` come from all the draws. A branch has
    its mean length in the sample's trees that hold it, and with a clock a node has the mean height
    of its taxa's last common ancestor.
    """
    taxa, clock = len(names), majority.heights is not None
    if taxa == 2:
        return majority
    index = KeyIndex(branch_keys(sample.parents, taxa, clock).ravel())
    counts = np.bincount(index.numbers)
    support = np.append(counts / len(sample), 0.0)  # the last stands for splits not in the sample
    keys, pooled = _listed_splits(names, frequencies, clock)
    support[index.find(keys)] = pooled
    by_draw = index.numbers.reshape(len(sample), -1)
    best = int(np.log(support[by_draw]).sum(axis=1).argmax())
    lengths = np.bincount(index.numbers, sample.lengths[:, :-1].ravel()) / counts
    tree = SummaryTree(
        parents=sample.parents[best],
        lengths=np.append(lengths[by_draw[best]], 0.0),
        support=np.append(support[by_draw[best]], 1.0),
    )
    if majority.heights is None:
        return tree
    heights = HeightSummary(len(sample), tree.parents, majority.heights.has_dates)
    heights.add(sample)
    return heights.dated(tree)


def _listed_splits(
    names: Sequence[str], listed: SplitFrequencies, clock: bool
) -> tuple[Keys, NDArray[np.float64]]:
    """Return the keys of the splits that were counted over all draws, and their frequencies."""
    numbers = {name: number for number, name in enumerate(names)}
    keys = group_keys([[numbers[name] for name in side] for side in listed], len(names), clock)
    frequencies = np.array([by_chain.mean() for by_chain in listed.values()])
    return keys, frequencies
