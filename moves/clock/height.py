"""This move proposes new heights for single nodes of a clock tree.

A node stays between its higher child and its parent. The walk is in y = asinh √height, where the
posterior is about equally wide for low nodes and for high ones.
"""

import math
from collections.abc import Iterable

from ...mcmc.state import State
from ...mcmc.tuning import HasStepSize, StepSize
from ...models.compiled.jit import inline, kernel
from ...models.compiled.random import Random, normal
from ...models.trees.rooted import RootedTree, higher_child, set_height
from ..support.rooted_proposal import RootedProposal, reflect

_LARGEST_STEP = 2.0


class HeightMove(HasStepSize, RootedProposal):
    """Offer each inner node of a clock tree a new height."""

    name = "height"
    alters = ("lengths",)

    def prepare(self, state: State) -> bool:
        self._step = StepSize(0.1)
        return super().prepare(state)

    def proposal_nodes(self, state: State, random: Random) -> Iterable[int]:
        return state.clock.preorder().tolist() if state.clock else ()

    def propose(self, candidate: RootedTree, node: int, random: Random) -> float:
        # Between close neighbours every step is accepted, so tuning alone sets no bound.
        return _walk(candidate, node, min(self._step.size, _LARGEST_STEP), random)


@inline
def _y(height: float) -> float:
    return math.asinh(math.sqrt(height))


@kernel
def _walk(rooted: RootedTree, node: int, step: float, random: Random) -> float:
    """Move a node, and return the log ratio of the Jacobians, dh/dy = 2 √(h (1 + h))."""
    heights = rooted.heights
    old, floor = heights[node], heights[higher_child(rooted, node)]
    ceiling = math.inf if node == rooted.root else heights[rooted.parents[node]]
    new = math.sinh(reflect(_y(old) + step * normal(random), _y(floor), _y(ceiling))) ** 2
    set_height(rooted, node, new)
    return 0.5 * math.log(new * (1.0 + new) / (old * (1.0 + old)))
