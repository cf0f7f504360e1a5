"""This module defines the clock of a dated run, and finds ages for a chain to start from."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..problem import TreeSpec
from ..trees.clock import Clock, given_root
from ..trees.rooted import RootedTree
from ..trees.tree import Tree
from .calibration import calibrated_node
from .parameters import BIRTH_RATE, CLOCK_RATE, CLOCK_SPREAD, GROWTH_RATE, TREE_PRIORS
from .prior import TimeModel, log_time_prior
from .root_to_tip import RootToTip
from .time_tree import TimeTree, length_above, measure

_INSET = 0.1
"""A starting age that is out of bounds is put this share of their range inside them."""
_FEWEST_FOR_REGRESSION = 4


class DatedClock(Clock):
    """This is a rooted tree whose heights are ages, with its rates and its prior's parameters."""

    def __init__(self, tree: Tree, model: TimeModel) -> None:
        super(Clock, self).__init__(tree)
        self.model, self.timed = model, TimeTree(self)
        self.timed.values[:] = model.starting_values

    @property
    def birth_rate(self) -> float:
        return float(self.timed.values[BIRTH_RATE])

    @birth_rate.setter
    def birth_rate(self, rate: float) -> None:
        self.timed.values[BIRTH_RATE] = rate

    def _stored(self) -> dict[str, NDArray[Any]]:
        return super()._stored() | {"log_rates": self.timed.log_rates, "values": self.timed.values}

    def lengths(self) -> NDArray[np.float64]:
        lengths = np.empty(len(self.tree.lengths))
        measure(self.timed, lengths)
        return lengths

    def as_parents(self) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
        """Return each node's parent, and the length above it in substitutions per site."""
        lengths = [length_above(self.timed, node) for node in self.drawn_nodes()[:-1].tolist()]
        return super().as_parents()[0], np.array([*lengths, 0.0])

    def fit(
        self, given: TreeSpec | None = None, allows: Callable[[RootedTree], bool] = lambda _: True
    ) -> None:
        """Find a root, a rate and ages that suit the unrooted tree, the dates and the calibrations.

        `allows` says whether the rooted topology has any weight.
        """
        for arc, distance in self._roots(given):
            self.fit_below(arc, distance)
            if allows(self) and self._fit_ages():
                return
            if not self.model.has_free_root:
                break
        raise InputError(
            "the calibrations contradict each other, the dates or a constraint, on the tree that "
            "the chain would start from: some ancestor would be younger than its descendant. Check "
            "them, or give a tree that suits them with --tree."
        )

    def _roots(self, given: TreeSpec | None) -> Iterator[tuple[int, float]]:
        """Yield places for the root, the likeliest first."""
        dates = -(self.model.youngest + self.model.oldest) / 2
        if given and given.is_rooted:
            yield given_root(given)
        if np.ptp(dates) and len(dates) >= _FEWEST_FOR_REGRESSION:
            yield RootToTip(self.tree, np.arange(len(dates))).fit(dates)[:2]
        yield self._midpoint()
        yield from ((2 * branch, length / 2) for branch, length in enumerate(self.tree.lengths))

    def _fit_ages(self) -> bool:
        """Turn the heights from substitutions into ages. Return whether the prior allows them."""
        model, leaves, values = self.model, self.tree.leaves, self.timed.values
        distances = self.heights.copy()
        nodes = [calibrated_node(calibration, self) for calibration in model.calibrations]
        tips = (model.youngest + model.oldest) / 2
        values[:] = model.starting_values
        self._offer_value(CLOCK_RATE, self._rough_rate(distances, tips, nodes))
        highs = np.full(len(distances), math.inf)
        lows = np.append(tips, np.full(leaves - 1, -math.inf))
        for node, calibration in zip(nodes, model.calibrations, strict=True):
            low, high = calibration.support
            lows[node], highs[node] = max(lows[node], low), min(highs[node], high)
        for node in self.preorder()[::-1]:
            lows[node] = max(lows[node], lows[self.children[node]].max())
        self.heights[:] = distances / values[CLOCK_RATE] + tips.mean()
        self.heights[:leaves] = tips
        for node in self.preorder():
            parent = math.inf if node == self.root else self.heights[self.parents[node]]
            low, high = lows[node], min(highs[node], parent)
            if not low < self.heights[node] < high:
                inset = _INSET * min(high - low, distances[self.root] / values[CLOCK_RATE])
                self.heights[node] = low + inset if self.heights[node] <= low else high - inset
        self._suit_parameters()
        return log_time_prior(model, self.timed) > -math.inf

    def _rough_rate(
        self, distances: NDArray[np.float64], tips: NDArray[np.float64], nodes: list[int]
    ) -> float:
        """Return the rate at which the calibrated nodes have about their ages.

        Without any, it puts the root as far before the first date as the last date is after it.
        """
        if calibrations := self.model.calibrations:
            return float(distances[nodes].sum() / sum(c.centre for c in calibrations))
        span = np.ptp(tips)
        return distances[self.root] / (2 * span) if span else self.timed.values[CLOCK_RATE]

    def _suit_parameters(self) -> None:
        """Give the free parameters values on the tree's time scale, and the rates their spread."""
        age = self.heights[self.root] - self.heights.min()
        for index in {model.scale for model in TREE_PRIORS.values()} | {GROWTH_RATE}:
            self._offer_value(index, age ** self.model.time_powers[index])
        # Rates that were all equal would draw their spread towards 0.
        signs = np.resize([1.0, -1.0], len(self.heights))
        self.timed.log_rates[:] = signs * min(self.timed.values[CLOCK_SPREAD], 1.0)
        self.timed.log_rates[self.root] = 0.0

    def _offer_value(self, index: int, value: float) -> None:
        low, high = self.model.priors[index].support
        if low < value < high:
            self.timed.values[index] = value
