"""This module finds the uncertain places of the majority-rule tree, and their conflicting
splits.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..certainty import is_sure
from ..convergence.naming import MOST_NAMED, abridged
from ..summary.summary import Summary
from .layout import Layout

RAREST_CONFLICT = 0.02
MOST_CONFLICTS = 4
MOST_UNCERTAIN_NODES = 30


@dataclass(frozen=True)
class Group:
    """`Group` names the sequences that one branch parts from the rest."""

    members: str
    probability: float
    rows: list[int]
    """`rows` holds the members' rows in the picture."""
    is_abridged: bool
    """`is_abridged` is true unless `members` names them all."""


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
    weak = [node for node in layout.order if not is_sure(layout.support[node])]
    if not clock and len(children[root]) == 2 and set(children[root]) <= set(weak):
        weak.remove(children[root][1])  # an outgroup's root cuts one branch in two
    unresolved = [n for n in layout.order if len(children[n]) > 2 + (n == root and not clock)]
    places = [(node, False) for node in unresolved]
    places += [(node, True) for node in sorted(weak, key=lambda node: layout.support[node])]
    if not places:
        return [], 0
    splits = _Minority(summary, layout, clock)
    found = [
        splits.at_branch(node) if is_branch else splits.at_polytomy(node)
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

    def at_branch(self, node: int) -> UncertainNode:
        rows = self._layout.rows[node]
        drawn = np.isin(np.arange(len(self._names)), rows)
        group = self._group(drawn, self._layout.support[node])
        return UncertainNode(node, group, self._listed(self.crossing(rows), drawn))

    def at_polytomy(self, node: int) -> UncertainNode:
        return UncertainNode(node, None, self._listed(self.resolving(node), None))

    def _within(self, rows: range) -> NDArray[np.int32]:
        return self._before[:, rows.stop] - self._before[:, rows.start]

    def _listed(self, chosen: NDArray[np.bool_], drawn: NDArray[np.bool_] | None) -> list[Group]:
        """Return the most frequent of the chosen splits as groups.

        Without a root, a split goes by the side that is more like the drawn group, or else by its
        smaller side.
        """
        groups = []
        for split in np.flatnonzero(chosen)[:MOST_CONFLICTS]:
            side = self._sides[split]
            unlike = side if drawn is None else side ^ drawn
            if not self._clock and 2 * unlike.sum() > len(side):
                side = ~side
            groups.append(self._group(side, self._probabilities[split], drawn))
        return groups

    def _group(
        self, side: NDArray[np.bool_], probability: float, drawn: NDArray[np.bool_] | None = None
    ) -> Group:
        """Name a small group in full, and a large one by how it differs, if that is shorter."""
        rows = np.flatnonzero(side).tolist()
        members, is_large = self._named(side), len(rows) > MOST_NAMED
        if is_large and drawn is not None and (side ^ drawn).sum() < len(rows):
            changes = {"plus": side & ~drawn, "without": drawn & ~side}
            told = (f"{word} {self._named(own)}" for word, own in changes.items() if own.any())
            members = f"the drawn group, {'; '.join(told)}"
        return Group(f"{len(rows)} sequences: " * is_large + members, probability, rows, is_large)

    def _named(self, side: NDArray[np.bool_]) -> str:
        return abridged([self._names[row] for row in np.flatnonzero(side)])
