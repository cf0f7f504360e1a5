"""This module decides where a tree's nodes go in a picture.

Nothing recurses, since a tree may be a long ladder.
"""

from dataclasses import dataclass

from ..phylogeny.splits import SummaryTree

_Neighbours = list[list[tuple[int, int]]]
"""`_Neighbours` lists each node's neighbours, and the node under which each branch is stored."""


@dataclass(frozen=True)
class Layout:
    """`Layout` is a tree hung from one node, with a leaf in each row. Lists are by node."""

    order: list[int]
    """`order` holds the nodes from the top down, each before its children.

    The first is the root.
    """
    children: list[list[int]]
    depth: list[float]
    support: list[float]
    """`support` holds the support of each node's branch towards the root."""
    rows: list[range]
    """`rows` holds the rows of the leaves below each node."""

    @property
    def leaves(self) -> list[int]:
        """Return the leaves in the order of their rows."""
        return [node for node in self.order if not self.children[node]]

    @classmethod
    def of(cls, tree: SummaryTree) -> "Layout":
        """Lay out a tree.

        A rooted tree keeps its root. Any other hangs from its most central inner node.
        """
        neighbours: _Neighbours = [[] for _ in tree.parents]
        for node, parent in enumerate(tree.parents[:-1].tolist()):
            neighbours[node].append((parent, node))
            neighbours[parent].append((node, node))
        root = len(neighbours) - 1 if tree.is_rooted else _centre(tree, neighbours)
        children, depth, support, outwards = _hang(tree, neighbours, root)
        sizes = [1] * len(neighbours)
        for node in reversed(outwards):
            sizes[node] = sum(sizes[child] for child in children[node]) or 1
            children[node].sort(key=lambda child: (sizes[child], child))
        order, rows, row, waiting = [], [range(0)] * len(sizes), 0, [root]
        while waiting:
            order.append(node := waiting.pop())
            rows[node] = range(row, row + sizes[node])
            row += not children[node]
            waiting += reversed(children[node])
        return cls(order, children, depth, support, rows)


def _hang(
    tree: SummaryTree, neighbours: _Neighbours, root: int
) -> tuple[list[list[int]], list[float], list[float], list[int]]:
    """Return each node's children, depth and support, and the nodes from the root outwards."""
    children: list[list[int]] = [[] for _ in neighbours]
    depth, support = [0.0] * len(neighbours), [1.0] * len(neighbours)
    outwards, seen = [root], {root}
    for node in outwards:
        for other, branch in neighbours[node]:
            if other not in seen:
                seen.add(other)
                outwards.append(other)
                children[node].append(other)
                depth[other] = depth[node] + float(tree.lengths[branch])
                support[other] = float(tree.support[branch])
    return children, depth, support, outwards


def _centre(tree: SummaryTree, neighbours: _Neighbours) -> int:
    """Return the inner node that is nearest to its farthest leaf.

    A node's farthest leaf is one end of the tree's longest path, which two sweeps find.
    """
    depths = [_hang(tree, neighbours, 0)[1]]
    for _ in range(2):
        depths.append(_hang(tree, neighbours, depths[-1].index(max(depths[-1])))[1])
    inner = (node for node, around in enumerate(neighbours) if len(around) > 1)
    return min(inner, key=lambda node: max(depths[1][node], depths[2][node]))
