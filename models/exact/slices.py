"""This module runs Forward and Viterbi with only a few slices of the table in memory.

A slice depends on the one before it alone, so Forward drops the rest. Viterbi's path is found by
Hirschberg's (1975) halving: one pass from each end gives the best state in the middle slice, and
the two halves are solved in turn (Lunter et al. 2005, section 1.4.2).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..posterior.fixed_model import FixedModel
from ..trees.tree import Tree
from .bands import Bands, Ints
from .inference import Column, columns_of, log_ratios
from .region import Region
from .table import Given, Table
from .tree_transducer import Machine

Outside = Callable[[Ints], NDArray[np.float64]]
"""A function of this type gives log F, by [cell, context], for cells outside the bands."""


@dataclass(frozen=True)
class Recursion:
    """`Recursion` fills any part of one tree's table. Its logs are against unrelated sequences."""

    tree: Tree
    model: FixedModel
    machine: Machine
    sequences: list[NDArray[np.uint8]]
    block_cells: float
    """A block of slices has at most this many cells, unless it is one slice."""

    def log_sum(self, bands: Bands, outside: Outside | None = None) -> float:
        """Return the log sum over all paths. F is 0 outside the bands, unless `outside` says."""
        return self._last_block(bands, False, outside)[1].log_sum

    def best_path(self, bands: Bands) -> tuple[list[Column], float]:
        """Return Viterbi's path and its log weight."""
        low, high = bands.first[0], bands.last[0]
        if high - low < 2 or bands.count() <= self.block_cells:
            region = Region(bands.cells(), self.sequences)
            table = self.table(region, greedy=True)
            return columns_of(table.trace_back(np.random.default_rng(0)), region), table.log_sum
        middle = (low + high) // 2
        cells, behind = self._last_slice(bands.slices(low, middle))
        backward = replace(
            self, machine=self.machine.turned(), sequences=[own[::-1] for own in self.sequences]
        )
        through = behind + backward._last_slice(bands.slices(middle, high).mirrored())[1][::-1]
        cell, context = np.unravel_index(through.argmax(), through.shape)
        only = (np.arange(through.shape[1]) == context).astype(float)
        left = replace(self, machine=self.machine._replace(end=only))
        right = replace(self, machine=self.machine._replace(start=only))
        path, _ = left.best_path(replace(bands, last=cells[cell]))
        rest, _ = right.best_path(replace(bands, first=cells[cell]))
        return path + rest, float(through.max())

    def _last_slice(self, bands: Bands) -> tuple[Ints, NDArray[np.float64]]:
        """Return the last slice's cells, and the log weights of the best paths into them."""
        region, table = self._last_block(bands, True, None)
        is_last = region.cells[:, 0] == bands.last[0]
        return region.cells[is_last], table.logs(is_last)

    def _last_block(
        self, bands: Bands, greedy: bool, outside: Outside | None
    ) -> tuple[Region, Table]:
        with np.errstate(divide="ignore"):
            known, logs = bands.first[None], np.log(self.machine.start)[None]
        for block in bands.blocks(self.block_cells):
            region = Region.joining([known, block], self.sequences)
            if outside:
                beyond = region.missing_sources(block)
                known, logs = np.vstack([known, beyond]), np.vstack([logs, outside(beyond)])
                region = Region.joining([known, block], self.sequences)
            table = self.table(region, greedy, Given(region.places(known), logs))
            known = block[block[:, 0] == block[-1, 0]]
            logs = table.logs(region.places(known))
        return region, table

    def table(self, region: Region, greedy: bool = False, given: Given | None = None) -> Table:
        """Fill a region's table, by Viterbi's recursion if `greedy`, and else by Forward."""
        ratios = log_ratios(self.tree, self.model, region.patterns.codes)[region.patterns.of]
        return Table(self.machine, region.before, ratios, greedy, given)
