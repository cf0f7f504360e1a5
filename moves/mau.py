"""This module implements the traversal-profile move of Mau, Newton and Larget (1996).

Draw the tree in the plane, with each node's children in random order, and read its nodes from left
to right: leaves and inner nodes alternate, and their heights alone give back the tree. Shift every
height by a uniform amount. Where a node passes its parent, the topology changes.

A node is reflected where it would pass a neighbour in the traversal. With a clock, the leaves stay
at height 0. Without one, the tree hangs from a random leaf, and the other leaves move too.

The nodes are shifted one at a time, in random order. Each shift is symmetric, and the way back
undoes the same interchanges in the opposite order, so the Hastings ratio is 1.
"""

import math
from collections.abc import Iterable

from ..mcmc.state import State
from ..mcmc.tuning import HasStepSize, StepSize
from ..models.compiled.jit import kernel, routine
from ..models.compiled.random import Random, random_index, uniform
from ..models.trees.rooted import (
    LEFT,
    RIGHT,
    RootedTree,
    hang,
    higher_child,
    mirror,
    rotate,
    set_height,
)
from .support.rooted_proposal import RootedProposal, reflect

_PROPOSALS = 4
_ACCEPTANCE = 0.25


class MauMove(HasStepSize, RootedProposal):
    """Shift the heights of all nodes, and swap those that pass each other."""

    name = "mau"
    weight, weight_with_clock = 0.0, 1.0
    alters = ("topology", "lengths")

    def prepare(self, state: State) -> bool:
        super().prepare(state)
        self._has_clock = state.clock is not None
        self._step = StepSize(1.0 / state.tree.leaves, _ACCEPTANCE)
        return True

    def proposal_nodes(self, state: State, random: Random) -> Iterable[int]:
        """Return the leaves to hang the tree from, if it has no root."""
        return random.generator.integers(state.tree.leaves, size=_PROPOSALS).tolist()

    def propose(self, candidate: RootedTree, node: int, random: Random) -> float:
        if self._has_clock:
            _shift_clock_profile(candidate, self._step.size, random)
        else:
            _shift_hanging_profile(candidate, node, self._step.size, random)
        return 0.0


class TreeHMMMauMove(MauMove):
    """This is `MauMove` for the tree-HMM, where it is on by default, as in Mitchison (1999)."""

    weight = 1.0


@routine
def _shuffle(rooted: RootedTree, random: Random) -> None:
    """Draw the tree in the plane at random, and list its nodes in random order."""
    order = rooted.order
    for node in range(len(order)):
        place = random_index(random, node + 1)
        order[node] = order[place]
        order[place] = node
        if node >= rooted.tree.leaves and uniform(random) < 0.5:
            mirror(rooted, node)


@routine
def _neighbour(rooted: RootedTree, node: int, side: int) -> int:
    """Return the leaf next to an inner node in the traversal, on one side."""
    node = rooted.children[node, side]
    while node >= rooted.tree.leaves:
        node = rooted.children[node, RIGHT - side]
    return node


@routine
def _shift_inner_node(rooted: RootedTree, node: int, shift: float, ceiling: float) -> None:
    """Shift a node's height, with reflection, and rotate it past any node that it crosses."""
    heights = rooted.heights
    floor = max(heights[_neighbour(rooted, node, LEFT)], heights[_neighbour(rooted, node, RIGHT)])
    height = reflect(heights[node] + shift, floor, ceiling)
    if not floor < height < ceiling:  # by rounding
        return
    set_height(rooted, node, height)
    while node != rooted.root and height > heights[rooted.parents[node]]:
        rotate(rooted, node)
    while height < heights[higher_child(rooted, node)]:
        rotate(rooted, higher_child(rooted, node))


@kernel
def _shift_clock_profile(rooted: RootedTree, step: float, random: Random) -> None:
    """Shift each inner node of a clock tree by a uniform amount within ±step."""
    _shuffle(rooted, random)
    for node in rooted.order:
        if node >= rooted.tree.leaves:
            _shift_inner_node(rooted, node, step * (2.0 * uniform(random) - 1.0), math.inf)


@kernel
def _shift_hanging_profile(rooted: RootedTree, anchor: int, step: float, random: Random) -> None:
    """Hang an unrooted tree from a leaf, and shift each other node within ±step.

    The root lies on the anchor, and both stay at height 0, above all other nodes.
    """
    hang(rooted, rooted.tree.arcs[anchor, 0], 0.0)
    _shuffle(rooted, random)
    for node in rooted.order:
        if node == anchor or node == rooted.root:
            continue
        shift = step * (2.0 * uniform(random) - 1.0)
        if node >= rooted.tree.leaves:
            _shift_inner_node(rooted, node, shift, 0.0)
        else:
            ceiling = rooted.heights[rooted.parents[node]]
            set_height(rooted, node, reflect(rooted.heights[node] + shift, -math.inf, ceiling))
