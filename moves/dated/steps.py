"""These steps change a time tree's ages or parameters, and return their log Hastings ratios."""

import math

from ...models.compiled.jit import kernel, routine
from ...models.compiled.random import Random, normal, uniform
from ...models.dating.parameters import CLOCK_RATE, CLOCK_SPREAD
from ...models.dating.prior import TimeModel
from ...models.dating.time_tree import TimeTree, youngest_allowed
from ...models.trees.rooted import RootedTree
from ..support.rooted_proposal import reflect

_LEAST_STEP, _LARGEST_STEP = 0.03, 1.5


@routine
def any_step(random: Random) -> float:
    """Draw a normal step whose size is log-uniform, for a walk that is too cheap to need tuning."""
    return _LEAST_STEP * (_LARGEST_STEP / _LEAST_STEP) ** uniform(random) * normal(random)


@routine
def age_bounds(model: TimeModel, rooted: RootedTree, node: int) -> tuple[float, float]:
    """Return the ages between which a node can move. It must not be the root."""
    parent = rooted.heights[rooted.parents[node]]
    if node < rooted.tree.leaves:
        return model.youngest[node], min(model.oldest[node], parent)
    return youngest_allowed(rooted, node), parent


@kernel
def walk_age(model: TimeModel, timed: TimeTree, node: int, step: float, random: Random) -> float:
    """Move a node other than the root between its bounds, with reflection. This is symmetric.

    The step grows as the root of the substitutions between the bounds, as their error does.
    """
    low, high = age_bounds(model, timed.rooted, node)
    shift = step * math.sqrt((high - low) / timed.values[CLOCK_RATE]) * normal(random)
    timed.rooted.heights[node] = reflect(timed.rooted.heights[node] + shift, low, high)
    return 0.0


@kernel
def scale_root(timed: TimeTree, log_factor: float) -> float:
    """Multiply the time between the root and its older child."""
    rooted = timed.rooted
    low = youngest_allowed(rooted, rooted.root)
    rooted.heights[rooted.root] = low + (rooted.heights[rooted.root] - low) * math.exp(log_factor)
    return log_factor


@kernel
def scale_value(timed: TimeTree, index: int, log_factor: float) -> float:
    timed.values[index] *= math.exp(log_factor)
    return log_factor


@routine
def _list_top_down(rooted: RootedTree) -> None:
    """List the inner nodes in `order`, each before its children."""
    rooted.order[0], count = rooted.root, 1
    for place in range(rooted.tree.leaves - 1):
        for child in rooted.children[rooted.order[place]]:
            if child >= rooted.tree.leaves:
                rooted.order[count] = child
                count += 1


@kernel
def scale_time(model: TimeModel, old: TimeTree, new: TimeTree, log_factor: float) -> float:
    """Stretch the tree by a factor, and change each free parameter as its unit would have it.

    Each inner node's time above its older child is multiplied, and the clock rate is divided. So
    the shorter branch below each node keeps its length, and with tips of one age all branches do.
    The tips stay where they are, and no node can pass another that is below it.
    """
    rooted, factor = new.rooted, math.exp(log_factor)
    _list_top_down(rooted)
    for place in range(rooted.tree.leaves - 2, -1, -1):
        node = rooted.order[place]
        gap = old.rooted.heights[node] - youngest_allowed(old.rooted, node)
        rooted.heights[node] = youngest_allowed(rooted, node) + factor * gap
    log_jacobian = (rooted.tree.leaves - 1) * log_factor
    for index in model.free:
        log_jacobian += scale_value(new, index, model.time_powers[index] * log_factor)
    return log_jacobian


@kernel
def scale_spread(timed: TimeTree, log_factor: float) -> float:
    """Multiply the relaxed clock's spread, and keep each rate at its quantile."""
    old, factor = timed.values[CLOCK_SPREAD], math.exp(log_factor)
    for node in range(len(timed.log_rates)):
        if node != timed.rooted.root:
            deviation = timed.log_rates[node] + 0.5 * old * old
            timed.log_rates[node] = factor * deviation - 0.5 * (factor * old) ** 2
    return (len(timed.log_rates) - 1) * log_factor + scale_value(timed, CLOCK_SPREAD, log_factor)
