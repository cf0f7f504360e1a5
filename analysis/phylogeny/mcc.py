"""The maximum-clade-credibility tree: the sampled tree with the largest product of supports."""

import numpy as np
from numpy.typing import NDArray

from ...models.draws import DrawChunk
from ..draws.hashing import KeyIndex, Keys, branch_keys, taxon_weights
from ..draws.streaming import FirstPass
from ..summary.summary import Summary
from .heights import HeightSummary
from .splits import SummaryTree


def credible_tree(summary: Summary, sample: DrawChunk) -> SummaryTree:
    """The best of the trees in `sample`, which holds some or all of the summary's draws.

    Supports are the summary's. A branch has its mean length in the sample's trees that hold it,
    and with a clock a node has the mean height of its taxa's last common ancestor.
    """
    taxa, clock = len(summary.taxa), summary.majority.heights is not None
    if taxa == 2:
        return summary.majority
    index = KeyIndex(branch_keys(sample.parents, taxa, clock).ravel())
    counts = np.bincount(index.numbers)
    support = np.append(counts / len(sample), 0.0)  # the last stands for splits not in the sample
    keys, frequencies = _listed_splits(summary, clock)
    support[index.find(keys)] = frequencies
    by_draw = index.numbers.reshape(len(sample), -1)
    best = int(np.log(support[by_draw]).sum(axis=1).argmax())
    lengths = np.bincount(index.numbers, sample.lengths[:, :-1].ravel()) / counts
    tree = SummaryTree(
        parents=sample.parents[best],
        lengths=np.append(lengths[by_draw[best]], 0.0),
        support=np.append(support[by_draw[best]], 1.0),
    )
    if not clock:
        return tree
    heights = HeightSummary(FirstPass({}, sample, 1, len(sample)), tree.parents)
    heights.add(sample)
    return heights.dated(tree)


def _listed_splits(summary: Summary, clock: bool) -> tuple[Keys, NDArray[np.float64]]:
    """The keys of the splits that were counted over all draws, and their frequencies."""
    weights = taxon_weights(len(summary.taxa))
    numbers = {name: number for number, name in enumerate(summary.taxa)}
    listed = summary.split_frequencies
    keys = np.array([weights[[numbers[n] for n in side]].sum() for side in listed], np.uint64)
    frequencies = np.array([by_chain.mean() for by_chain in listed.values()])
    return keys if clock else np.minimum(keys, weights.sum() - keys), frequencies
