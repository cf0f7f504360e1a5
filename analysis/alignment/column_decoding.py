"""This module implements maximum-posterior decoding (Lunter et al. 2005) over the sampled columns.

A cut says how many residues of each sequence have been aligned. Each sampled column leads from
one cut to another, so that the draws form a directed acyclic graph, in which every path from the
empty cut to the full one is an alignment. A path can change draws wherever two share a cut.
"""

import numpy as np
from numpy.typing import NDArray

from ...models.compiled.jit import kernel
from ...models.draws import Alignments
from ..draws.hashing import KeyIndex, Keys, taxon_weights


def decode_columns(
    sample: Alignments, probabilities: NDArray[np.float64], taxa: int
) -> NDArray[np.intp]:
    """Choose the alignment with the most residues expected to be in wholly right columns.

    `probabilities` has a value for each of `sample.columns`, and the result indexes them. A column
    scores its probability times its residues. All paths have the same residues, so none gains
    from having more columns, as it would in a plain sum of probabilities.
    """
    residues = np.bitwise_count(sample.columns).sum(axis=1, dtype=np.int64)
    steps = _cut_steps(sample.columns, taxa)
    cut_keys = _sums_before(steps, sample.widths)
    cuts = KeyIndex(np.concatenate([cut_keys, cut_keys + steps]))
    sources, targets = np.split(cuts.numbers, 2)

    edges = KeyIndex(_edge_keys(sources, targets)).first_places()
    edges = edges[np.argsort(_sums_before(residues, sample.widths)[edges], kind="stable")]
    start, end = sources[0], targets[-1]
    scores, arrivals = np.full(len(cuts), -np.inf), np.empty(len(cuts), np.intp)
    scores[start] = 0.0
    _best_arrivals(edges, sources, targets, probabilities * residues, scores, arrivals)

    path = []
    while end != start:
        path.append(arrivals[end])
        end = sources[arrivals[end]]
    return np.array(path[::-1], np.intp)


def _cut_steps(columns: NDArray[np.uint8], taxa: int) -> Keys:
    """Return what each column adds to the key of a cut: the weights of its taxa, a byte at a
    time.
    """
    weights = np.zeros((columns.shape[1], 8), np.uint64)
    weights.flat[:taxa] = taxon_weights(taxa)
    bits = np.unpackbits(np.arange(256, dtype=np.uint8)[None], axis=0, bitorder="little")
    steps = np.zeros(len(columns), np.uint64)
    for by_value, values in zip(weights @ bits, columns.T, strict=True):
        steps += by_value.take(values)
    return steps


def _sums_before(values: NDArray, widths: NDArray[np.int32]) -> NDArray:
    """Return, for each column, the sum of the values before it in its own draw."""
    before = np.cumsum(values) - values
    return before - np.repeat(before[np.cumsum(widths) - widths], widths)


def _edge_keys(sources: NDArray[np.int32], targets: NDArray[np.int32]) -> Keys:
    source_weight, target_weight = taxon_weights(2)
    return sources.astype(np.uint64) * source_weight + targets.astype(np.uint64) * target_weight


@kernel
def _best_arrivals(
    edges: NDArray[np.intp],
    sources: NDArray[np.int32],
    targets: NDArray[np.int32],
    edge_scores: NDArray[np.float64],
    scores: NDArray[np.float64],
    arrivals: NDArray[np.intp],
) -> None:
    """Find the best path to each cut: score(target) = max of score(source) + the edge's score.

    The edges come in topological order, and `arrivals` gets the last edge of each path.
    """
    for i in range(len(edges)):
        edge = edges[i]
        score = scores[sources[edge]] + edge_scores[edge]
        if score > scores[targets[edge]]:
            scores[targets[edge]] = score
            arrivals[targets[edge]] = edge
