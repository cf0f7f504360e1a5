"""This module follows a fixed sample of residue pairs through a run's exported alignments.

It shares no code with the analysis, so it checks the errors that a run states.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from samples import UNCERTAIN

from coalign.analysis.libraries import library

_QUERIES = 5_000
_MOST_TIMED = 300
_GAP = -1

Partners = NDArray[np.int32]
"""A query is a residue and another sequence. Its partner is the position aligned there, or -1."""


def read_partners(path: Path) -> Partners:
    """Return the partners by [draw, query]. The queries depend on the sequences' lengths alone."""
    own, position, other = _queries(next(_alignments(path)).sum(axis=1))
    partners = []
    for present in _alignments(path):
        columns = np.argsort(~present, axis=1, kind="stable")[own, position]
        partners.append(np.where(present, present.cumsum(axis=1) - 1, _GAP)[other, columns])
    return np.array(partners, np.int32)


def _alignments(path: Path) -> Iterator[NDArray[np.bool_]]:
    """Yield [sequence, column] flags for each of the FASTA blocks between empty lines."""
    with path.open() as lines:
        for is_gap, block in groupby(lines, str.isspace):
            if not is_gap:
                parts = groupby(block, lambda line: line.startswith(">"))
                rows = ["".join(map(str.strip, part)) for is_name, part in parts if not is_name]
                yield np.array([np.frombuffer(row.encode(), np.uint8) != ord("-") for row in rows])


def _queries(lengths: NDArray[np.int64]) -> NDArray[np.int64]:
    queries = [
        (own, position, other)
        for own, length in enumerate(lengths)
        for position in range(length)
        for other in range(own + 1, len(lengths))
    ]
    return np.random.default_rng(0).permutation(queries)[:_QUERIES].T


def probabilities(chains: Partners) -> dict[str, float]:
    """Return each sampled pair's probability under "QUERY PARTNER", from [chain, draw, query]."""
    draws = chains.reshape(-1, chains.shape[-1])
    return {
        f"{query} {partner}": count / len(draws)
        for query, answers in enumerate(draws.T)
        for partner, count in Counter(answers.tolist()).items()
        if partner != _GAP
    }


def median_ess(chains: Partners) -> float | None:
    """Return the median ESS of the uncertain pairs, or None if there are none."""
    low, high = UNCERTAIN
    uncertain = [pair for pair, p in probabilities(chains).items() if low <= p <= high]
    sizes = []
    for pair in uncertain[:_MOST_TIMED]:  # the queries are in random order
        query, partner = map(int, pair.split())
        series = (chains[:, :, query] == partner).astype(float)
        sizes.append(float(library("arviz").ess(series, method="mean")))
    return float(np.median(sizes)) if sizes else None
