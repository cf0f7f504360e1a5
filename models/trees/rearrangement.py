"""This module prunes and regrafts (SPR) on a bare tree. An NNI is one `exchange_sources`."""

import math
from typing import NamedTuple

from ..compiled.jit import routine
from .tree import Tree, branch_of, exchange_sources, reverse


class SPR(NamedTuple):
    """An SPR takes an inner node, with the subtree on its third branch, to another branch."""

    closing: int
    """This is the arc out of the node whose branch stays behind, and closes the gap."""
    carried: int
    """This arc out of the node leads towards the new place. Its branch goes with the node."""
    place: int
    """This is the arc, pointing away from the node, whose branch the node splits."""
    near_length: float
    far_length: float
    """These are the lengths of the parts of the split branch, before the node and beyond it."""


@routine
def regraft(tree: Tree, spr: SPR) -> None:
    """Apply an SPR. `carried` becomes the near part of the split branch and `place` the far one."""
    exchange_sources(tree, spr.closing, reverse(spr.carried))
    exchange_sources(tree, reverse(spr.carried), spr.place)
    tree.lengths[branch_of(spr.closing)] += tree.lengths[branch_of(spr.carried)]
    tree.lengths[branch_of(spr.carried)] = spr.near_length
    tree.lengths[branch_of(spr.place)] = spr.far_length


@routine
def log_jacobian(tree: Tree, spr: SPR) -> float:
    """Return log(split length / joined length), for a point that is uniform on the split branch."""
    joined = tree.lengths[branch_of(spr.closing)] + tree.lengths[branch_of(spr.carried)]
    return math.log(tree.lengths[branch_of(spr.place)] / joined)
