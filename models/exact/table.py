"""This module runs Forward, Backward and Viterbi in as many dimensions as there are sequences.

    F(cell) = Σ over masks of ratio(cell, mask) · F(cell - mask) T(mask)

Backward is the same recursion from the last cell, with each T transposed. Each cell is rescaled.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..compiled.jit import inline, kernel, routine
from ..compiled.struct import Flags, Floats, Floats2, Indices, Indices2, Struct
from .region import OUTSIDE
from .tree_transducer import Machine

Step = tuple[int, int]
"""`Step` holds a cell, and the mask by which it is entered."""


class Given(NamedTuple):
    """`Given` holds the entries that a part of the table starts from."""

    cells: NDArray[np.intp]
    logs: NDArray[np.float64]
    """`logs[cell, context]` is log F."""


class Table(Struct):
    before: Indices2
    log_ratios: Floats2
    """`before[cell, mask]` is the cell that a column comes from, and `log_ratios` its log
    likelihood ratio against unrelated residues.
    """
    starts: Indices
    sources: Indices
    weights: Floats
    """`weights` holds the transitions into each mask × contexts + context, as a compressed sparse
    matrix.
    """
    sums: Floats2
    """`sums[cell, context]` is F, divided by the cell's scale."""
    log_scales: Floats
    is_given: Flags
    greedy: int
    """`greedy` says whether to keep the best path rather than sum them all: Viterbi's algorithm."""

    def __init__(
        self,
        machine: Machine,
        before: Indices2,
        log_ratios: Floats2,
        greedy: bool = False,
        given: Given | None = None,
    ) -> None:
        self.machine, self.before, self.log_ratios, self.greedy = (
            machine,
            before,
            log_ratios,
            greedy,
        )
        into = sparse.csr_array(machine.steps.T)
        self.starts, self.sources = into.indptr.astype(np.int32), into.indices.astype(np.int32)
        self.weights = into.data
        self.sums = np.zeros((len(before), len(machine.start)))
        self.sums[0], self.log_scales = machine.start, np.zeros(len(before))
        self.is_given = np.arange(len(before)) == 0
        if given:
            tops = given.logs.max(axis=1)
            self.is_given[given.cells], self.log_scales[given.cells] = True, tops
            self.sums[given.cells] = np.exp(given.logs - np.nan_to_num(tops, neginf=0.0)[:, None])
        _fill(self)
        ends = self.sums[-1] * machine.end
        total = ends.max() if greedy else ends.sum()
        self.log_sum = float(self.log_scales[-1] + math.log(total)) if total > 0 else -math.inf

    def logs(self, cells: NDArray[Any]) -> Floats2:
        """Return log F in some cells, by [cell, context]."""
        with np.errstate(divide="ignore"):
            return np.log(self.sums[cells]) + self.log_scales[cells, None]

    def column_probabilities(self) -> Floats2:
        """Return the posterior probability that the path takes each step [cell, mask]."""
        backward, out = self._backward(), np.zeros_like(self.log_ratios)
        _fill_flows(self, backward, self.log_sum, out)
        return out

    def _backward(self) -> "Table":
        last = len(self.before) - 1
        after, log_ratios = np.full_like(self.before, OUTSIDE), np.zeros_like(self.log_ratios)
        for mask, sources in enumerate(self.before.T):
            cells = np.flatnonzero(sources != OUTSIDE)
            after[last - sources[cells], mask] = last - cells
            log_ratios[last - sources[cells], mask] = self.log_ratios[cells, mask]
        return Table(self.machine.turned(), after, log_ratios)

    def trace_back(self, generator: np.random.Generator) -> list[Step]:
        """Return a path by its probability, or the best if greedy."""
        cell, path = len(self.before) - 1, []
        context = self._choice(self.sums[cell] * self.machine.end, generator)
        ways = np.empty((self.before.shape[1], self.sums.shape[1]))
        while cell:
            _fill_ways(self, cell, context, ways)
            mask, context = divmod(self._choice(ways.ravel(), generator), ways.shape[1])
            path.append((cell, mask))
            cell = int(self.before[cell, mask])
        return path[::-1]

    def _choice(self, weights: NDArray[np.float64], generator: np.random.Generator) -> int:
        if self.greedy:
            return int(weights.argmax())
        return int(generator.choice(len(weights), p=weights / weights.sum()))


@inline
def _log_factor(table: Table, cell: int, mask: int) -> float:
    """Return the log of a column's likelihood ratio times the scale of the cell before it."""
    source = table.before[cell, mask]
    return (
        -math.inf if source == OUTSIDE else table.log_scales[source] + table.log_ratios[cell, mask]
    )


@inline
def _largest_log_factor(table: Table, cell: int) -> float:
    """Return the largest `_log_factor` over the columns that enter a cell."""
    largest = -math.inf
    for mask in range(table.before.shape[1]):
        largest = max(largest, _log_factor(table, cell, mask))
    return largest


@inline
def _arriving(table: Table, behind: Floats, row: int) -> float:
    """Return Σ F(context) T(context, row) over a cell's contexts, or the maximum if greedy."""
    weight, greedy = 0.0, table.greedy
    for entry in range(table.starts[row], table.starts[row + 1]):
        term = behind[table.sources[entry]] * table.weights[entry]
        weight = max(weight, term) if greedy else weight + term
    return weight


@routine
def _fill_cell(table: Table, cell: int) -> None:
    """Set F(cell) = Σ over masks of ratio(cell, mask) F(cell - mask) T(mask), and rescale it."""
    sums, log_scale, largest = table.sums[cell], _largest_log_factor(table, cell), 0.0
    for mask in range(table.before.shape[1]):
        if _log_factor(table, cell, mask) > -math.inf:
            factor = math.exp(_log_factor(table, cell, mask) - log_scale)
            behind = table.sums[table.before[cell, mask]]
            for context in range(len(sums)):
                term = factor * _arriving(table, behind, mask * len(sums) + context)
                sums[context] = max(sums[context], term) if table.greedy else sums[context] + term
    for weight in sums:
        largest = max(largest, weight)
    for context in range(len(sums) if largest > 0.0 else 0):
        sums[context] /= largest
    table.log_scales[cell] = log_scale + math.log(largest)


@kernel
def _fill(table: Table) -> None:
    """Run the Forward recursion, or Viterbi's if greedy, over all the cells in order."""
    for cell in range(1, len(table.sums)):
        if not table.is_given[cell]:
            _fill_cell(table, cell)


@kernel
def _fill_flows(forward: Table, backward: Table, log_sum: float, out: Floats2) -> None:
    """Set each step's posterior probability = F(cell - mask) T(mask) ratio B(cell) / total."""
    cells, contexts = forward.sums.shape
    for cell in range(1, cells):
        ahead, log_ahead = backward.sums[cells - 1 - cell], backward.log_scales[cells - 1 - cell]
        for mask in range(out.shape[1]):
            log = _log_factor(forward, cell, mask) + log_ahead - log_sum
            if log > -math.inf:
                behind, flow = forward.sums[forward.before[cell, mask]], 0.0
                for context in range(contexts):
                    flow += ahead[context] * _arriving(forward, behind, mask * contexts + context)
                out[cell, mask] = math.exp(log + math.log(flow))


@kernel
def _fill_ways(table: Table, cell: int, context: int, ways: Floats2) -> None:
    """Set `ways[mask, context before]` to the terms of F(cell, context), for a traceback."""
    contexts, log_scale = ways.shape[1], _largest_log_factor(table, cell)
    for mask in range(len(ways)):
        factor, row = (
            math.exp(_log_factor(table, cell, mask) - log_scale),
            mask * contexts + context,
        )
        for source in range(contexts):
            ways[mask, source] = 0.0
        for entry in range(table.starts[row], table.starts[row + 1] if factor > 0.0 else 0):
            source = table.sources[entry]
            behind = table.sums[table.before[cell, mask], source]
            ways[mask, source] = factor * behind * table.weights[entry]
