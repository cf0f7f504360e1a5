"""A rooted tree lays a root, and a height for each node, over an unrooted tree.

The root sits on a branch of the unrooted tree, so its two branches are one there. The leaves have
the same numbers in both trees; the inner nodes need not. Each node has a left and a right child,
and the nodes read from left to right are the *traversal profile* of Mau, Newton and Larget (1996).
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compiled.jit import inline, kernel, routine
from ..compiled.struct import Floats, Ints, Ints2, Struct
from .tree import Tree, branch_of, exchange_sources, onward, reverse, target

LEFT, RIGHT = range(2)
NO_NODE = -1


class RootedTree(Struct):
    tree: Tree
    root: int
    parents: Ints
    children: Ints2
    """This has each node's children, by [node, side]."""
    down: Ints
    """This has the arc that enters each node from above. The root's children share a branch."""
    heights: Floats
    order: Ints
    """This is a scratch list of nodes."""
    interchanges: int
    """This counts the NNIs of the unrooted tree since `hang` or `copy_rooted`."""
    centre: int
    sibling: int
    swapped: int
    """The last change swapped an arc that leaves the centre's source with one from its target."""

    def __init__(self, tree: Tree) -> None:
        """Make a tree that awaits its root."""
        nodes = len(tree.arcs) + 1
        self.tree, self.heights = tree, np.zeros(nodes)
        self.parents, self.down, self.order = np.full((3, nodes), NO_NODE, np.int64)
        self.children = np.full((nodes, 2), NO_NODE, np.int64)

    def arrays(self) -> dict[str, NDArray[Any]]:
        """Return copies of all that this adds to the unrooted tree, by their checkpoint keys."""
        return {key: array.copy() for key, array in self._stored().items()}

    def assign(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        for key, array in self._stored().items():
            array[:] = arrays[key]
        self.root = int(self.parents.argmin())

    def _stored(self) -> dict[str, NDArray[Any]]:
        return {
            "parents": self.parents,
            "children": self.children,
            "down": self.down,
            "heights": self.heights,
        }

    def preorder(self) -> NDArray[np.int64]:
        """List the inner nodes, depth first."""
        order = np.empty(self.tree.leaves - 1, np.int64)
        list_inner_nodes(self, order)
        return order

    def lengths(self) -> NDArray[np.float64]:
        """Return the lengths that the heights give to the unrooted tree's branches."""
        below = self.parents != NO_NODE
        spans = self.heights[self.parents[below]] - self.heights[below]
        spans[~(spans > 0)] = -np.inf  # which no prior allows
        return np.bincount(self.down[below] >> 1, spans).astype(np.float64)

    def drawn_nodes(self) -> NDArray[np.int64]:
        """List the nodes in the order of a `StoredDraw`."""
        return np.append(np.arange(self.tree.leaves), self.preorder()[::-1])

    def as_parents(self) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
        """Return each node's parent and the length above it, numbered as in a `StoredDraw`."""
        nodes = self.drawn_nodes()
        above = self.parents[nodes[:-1]]
        lengths = self.heights[above] - self.heights[nodes[:-1]]
        parents = np.append(np.argsort(nodes)[above], NO_NODE)
        return parents.astype(np.int32), np.append(lengths, 0.0)


@kernel
def list_inner_nodes(rooted: RootedTree, out: Ints) -> None:
    stack, waiting = rooted.order, 1
    stack[0] = rooted.root
    for place in range(len(out)):
        waiting -= 1
        out[place] = stack[waiting]
        for child in rooted.children[out[place]]:
            if child >= rooted.tree.leaves:
                stack[waiting] = child
                waiting += 1


@routine
def _attach(rooted: RootedTree, parent: int, side: int, arc: int, length: float) -> int:
    node = target(rooted.tree, arc)
    rooted.parents[node], rooted.children[parent, side], rooted.down[node] = parent, node, arc
    rooted.heights[node] = rooted.heights[parent] - length
    return node


@kernel
def hang(rooted: RootedTree, arc: int, distance: float) -> None:
    """Put the root this far along an arc, at height 0, and let the branches hang from it."""
    tree, queue = rooted.tree, rooted.order
    root = len(tree.arcs)
    rooted.root, rooted.interchanges = root, 0
    rooted.parents[root], rooted.heights[root] = NO_NODE, 0.0
    queue[LEFT] = _attach(rooted, root, LEFT, reverse(arc), distance)
    queue[RIGHT] = _attach(rooted, root, RIGHT, arc, tree.lengths[branch_of(arc)] - distance)
    count = 2
    for place in range(root):
        node = queue[place]
        if node >= tree.leaves:
            below = onward(tree, rooted.down[node])
            for side in range(2):
                length = tree.lengths[branch_of(below[side])]
                queue[count] = _attach(rooted, node, side, below[side], length)
                count += 1


@kernel
def copy_rooted(rooted: RootedTree, out: RootedTree) -> None:
    """Copy all but the unrooted tree."""
    out.root, out.interchanges = rooted.root, 0
    for node in range(len(rooted.parents)):
        out.parents[node], out.down[node] = rooted.parents[node], rooted.down[node]
        out.heights[node] = rooted.heights[node]
        for side in range(2):
            out.children[node, side] = rooted.children[node, side]


@inline
def side_of(rooted: RootedTree, node: int) -> int:
    return LEFT if rooted.children[rooted.parents[node], LEFT] == node else RIGHT


@inline
def sibling_of(rooted: RootedTree, node: int) -> int:
    return rooted.children[rooted.parents[node], RIGHT - side_of(rooted, node)]


@inline
def higher_child(rooted: RootedTree, node: int) -> int:
    left, right = rooted.children[node, LEFT], rooted.children[node, RIGHT]
    return left if rooted.heights[left] > rooted.heights[right] else right


@inline
def mirror(rooted: RootedTree, node: int) -> None:
    """Swap a node's left and right children, which leaves the tree the same."""
    children = rooted.children[node]
    children[LEFT], children[RIGHT] = children[RIGHT], children[LEFT]


@routine
def _measure_above(rooted: RootedTree, node: int) -> None:
    """Set the length above a node. If it is not below its parent, no prior allows that length."""
    parent, heights = rooted.parents[node], rooted.heights
    length = heights[parent] - heights[node]
    if parent == rooted.root:
        other = heights[parent] - heights[sibling_of(rooted, node)]
        length = length + other if min(length, other) >= 0.0 else -1.0
    rooted.tree.lengths[branch_of(rooted.down[node])] = length


@routine
def set_height(rooted: RootedTree, node: int, height: float) -> None:
    """Move a node, and give its branches their new lengths."""
    rooted.heights[node] = height
    if node != rooted.root:
        _measure_above(rooted, node)
    if node >= rooted.tree.leaves:
        for child in rooted.children[node]:
            _measure_above(rooted, child)


@routine
def rotate(rooted: RootedTree, node: int) -> None:
    """Make an inner node the parent of its parent, keeping the order of the profile.

    At the root this moves the root to the next branch. Elsewhere it is an interchange.
    """
    parents, children, down = rooted.parents, rooted.children, rooted.down
    parent, side = parents[node], side_of(rooted, node)
    outer, inner = children[node, side], children[node, RIGHT - side]
    if parent == rooted.root:
        rooted.root, down[parent] = node, reverse(down[outer])
    else:
        rooted.interchanges += 1
        rooted.centre, rooted.swapped = down[node], down[outer]
        rooted.sibling = down[sibling_of(rooted, node)]
        exchange_sources(rooted.tree, rooted.sibling, rooted.swapped)
        children[parents[parent], side_of(rooted, parent)] = node
        down[node], down[parent] = down[parent], down[node]
    children[parent, side], children[node, RIGHT - side] = inner, parent
    parents[node], parents[parent], parents[inner] = parents[parent], node, parent
    for moved in (node, parent):
        set_height(rooted, moved, rooted.heights[moved])
