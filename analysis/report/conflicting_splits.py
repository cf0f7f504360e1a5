"""This module finds the uncertain places of the majority-rule tree, and their conflicting
splits.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..summary.summary import Summary
from .layout import Layout
from .svg import HIGH_PROBABILITY

RAREST_CONFLICT = 0.02
MOST_CONFLICTS = 4
MOST_UNCERTAIN_NODES = 30
_MOST_NAMED = 3


@dataclass(frozen=True)
class Group:
    """`Group` names the sequences that one branch parts from the rest."""

    members: str
    probability: float


@dataclass(frozen=True)
class UncertainNode:
    """`UncertainNode` is a poorly supported branch or a polytomy, with its conflicting splits."""

    node: int
    drawn: Group | None
    """`drawn` is the branch above the node, or None for a polytomy."""
    conflicts: list[Group]


def uncertain_nodes(summary: Summary) -> tuple[list[UncertainNode], int]:
    """Return the least certain places, from the top of the picture down, and how many there are in
    all.
    """
    layout, clock = Layout.of(summary.majority), summary.majority.heights is not None
    root, children = layout.order[0], layout.children
    weak = [node for node in layout.order if layout.support[node] < HIGH_PROBABILITY]
    unresolved = [n for n in layout.order if len(children[n]) > 2 + (n == root and not clock)]
    places = [(node, False) for node in unresolved]
    places += [(node, True) for node in sorted(weak, key=lambda node: layout.support[node])]
    if not places:
        return [], 0
    splits = _Minority(summary, layout, clock)
    found = [
        UncertainNode(node, splits.drawn(node), splits.listed(splits.crossing(layout.rows[node])))
        if is_branch
        else UncertainNode(node, None, splits.listed(splits.resolving(node)))
        for node, is_branch in places[:MOST_UNCERTAIN_NODES]
    ]
    return sorted(found, key=lambda place: layout.order.index(place.node)), len(places)


class _Minority:
    """`_Minority` holds the splits that the tree lacks, the most frequent first, by the rows of its
    picture.
    """

    def __init__(self, summary: Summary, layout: Layout, clock: bool) -> None:
        self._layout, self._clock = layout, clock
        self._names = [summary.taxa[leaf] for leaf in layout.leaves]
        rows = {name: row for row, name in enumerate(self._names)}
        pooled = {side: float(f.mean()) for side, f in summary.split_frequencies.items()}
        kept = {side: p for side, p in pooled.items() if RAREST_CONFLICT <= p < 0.5 + 1e-9}
        self._probabilities = list(kept.values())
        self._sides = np.zeros((len(kept), len(rows)), bool)
        for flags, side in zip(self._sides, kept, strict=True):
            flags[[rows[name] for name in side]] = True
        self._before = np.pad(self._sides.cumsum(axis=1, dtype=np.int32), ((0, 0), (1, 0)))

    def crossing(self, rows: range) -> NDArray[np.bool_]:
        """Return which splits cannot be in one tree with the branch above these rows."""
        inside = self._within(rows)
        outside = self._before[:, -1] - inside
        crosses = (inside > 0) & (inside < len(rows)) & (outside > 0)
        return crosses if self._clock else crosses & (outside < len(self._names) - len(rows))

    def resolving(self, node: int) -> NDArray[np.bool_]:
        """Return which splits join some of the node's branches, and leave at least two others."""
        rows = self._layout.rows[node]
        blocks = [self._layout.rows[child] for child in self._layout.children[node]]
        counts, sizes = [self._within(block) for block in blocks], list(map(len, blocks))
        if self._clock or len(rows) < len(self._names):  # the branch towards the root
            counts.append(self._before[:, -1] - self._within(rows))
            sizes.append(-1 if self._clock else len(self._names) - len(rows))
        joined = np.equal(np.array(counts).T, sizes).sum(axis=1)
        left = (np.array(counts) == 0).sum(axis=0)
        return (joined >= 2) & (left >= 2) & (joined + left == len(sizes))

    def listed(self, chosen: NDArray[np.bool_]) -> list[Group]:
        splits = np.flatnonzero(chosen)[:MOST_CONFLICTS]
        return list(map(self._conflict, splits))

    def drawn(self, node: int) -> Group:
        side = np.isin(np.arange(len(self._names)), self._layout.rows[node])
        return Group(" + ".join(self._runs(side)), self._layout.support[node])

    def _within(self, rows: range) -> NDArray[np.int32]:
        return self._before[:, rows.stop] - self._before[:, rows.start]

    def _conflict(self, split: int) -> Group:
        """Return a conflicting split as a group.

        Without a root, it is named by its smaller side.
        """
        side = self._sides[split]
        if not self._clock and 2 * side.sum() > len(side):
            side = ~side
        return Group(" + ".join(self._runs(side)), self._probabilities[split])

    def _runs(self, side: NDArray[np.bool_]) -> Iterator[str]:
        """Yield a side's names. Many neighbours in the picture go by the first and the last."""
        edges = np.flatnonzero(np.diff(side, prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2):
            names = self._names[start:stop]
            if len(names) > _MOST_NAMED:
                names = [f"{names[0]} to {names[-1]} ({len(names)} sequences)"]
            yield from names
