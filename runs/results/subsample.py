"""Some summaries cost too much to take all of a run's draws, and take a subsample."""

from collections.abc import Iterator

from ...analysis.phylogeny.splits import SummaryTree
from ...analysis.summary.summary import Summary
from ...models.draws import DrawChunk, StoredDraw
from ..store.run_store import RunStore

MOST_CANDIDATES = 10_000
"""The MCC tree is the best of this many draws at most, over all chains."""
_MOST_CANDIDATE_LEAVES = 400_000
_WINDOWS = 4
"""This many windows serve all chains, but each gets one. A window costs reading a whole file."""
_FEWEST_SPREAD, _MOST_SPREAD, _SPREAD_RESIDUES = 40, 400, 4_000_000
"""Spread draws hold about this many residues in all."""


def spread_draws(store: RunStore, span: range) -> Iterator[StoredDraw]:
    """Yield draws that are evenly spaced in each chain."""
    residues = sum(sum(gene.residues) for gene in store.manifest.problem.genes)
    wanted = min(max(_SPREAD_RESIDUES // residues, _FEWEST_SPREAD), _MOST_SPREAD)
    every = -(-len(span) * len(store.chains) // wanted)
    for chain in store.records(span):
        passed = 0
        for chunk in chain:
            for index in range(-passed % every, len(chunk), every):
                yield from chunk.between(index, index + 1)
            passed += len(chunk)


def mcc_tree(store: RunStore, span: range, summary: Summary) -> SummaryTree:
    """Return the maximum-clade-credibility tree. Of a long run, only a few windows are read."""
    most = min(MOST_CANDIDATES, _MOST_CANDIDATE_LEAVES // len(summary.taxa))
    count = max(1, _WINDOWS // len(store.chains))
    size = max(1, most // (count * len(store.chains)))
    windows = [span]
    if len(span) > size * count:
        ends = (len(span) * (window + 1) // count for window in range(count))
        windows = [span[end - size : end] for end in ends]
    trees = [
        DrawChunk({}, part.parents.copy(), part.lengths.copy(), (), part.dates_of(slice(None)))
        for window in windows
        for chain in store.records(window)
        for part in chain
    ]
    return summary.mcc_tree(DrawChunk.joined(trees))
