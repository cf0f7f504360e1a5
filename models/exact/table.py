"""Forward, Backward and Viterbi in as many dimensions as there are sequences.

    F(cell) = Σ over masks of odds(cell, mask) · F(cell - mask) T(mask)

Backward is the same recursion from the last cell, with each T transposed. Each cell is rescaled.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..compiled.jit import inline, kernel, routine
from ..compiled.struct import Floats, Floats2, Indices, Indices2, Struct
from .region import OUTSIDE
from .tree_transducer import Machine

Step = tuple[int, int]
"""A cell, and the mask by which it is entered."""


class Table(Struct):
    before: Indices2
    log_odds: Floats2
    """[cell, mask]: where a column comes from, and its odds against unrelated letters."""
    starts: Indices
    sources: Indices
    weights: Floats
    """The transitions into each mask × contexts + context, as a compressed sparse matrix."""
    sums: Floats2
    """[cell, context]"""
    log_scales: Floats
    greedy: int
    """Whether to keep the best path rather than sum them all: Viterbi's algorithm."""

    def __init__(
        self, machine: Machine, before: Indices2, log_odds: Floats2, greedy: bool = False
    ) -> None:
        self.machine, self.before, self.log_odds, self.greedy = machine, before, log_odds, greedy
        into = sparse.csr_array(machine.steps.T)
        self.starts, self.sources = into.indptr.astype(np.int32), into.indices.astype(np.int32)
        self.weights = into.data
        self.sums = np.zeros((len(before), len(machine.start)))
        self.sums[0], self.log_scales = machine.start, np.zeros(len(before))
        _fill(self)
        ends = self.sums[-1] * machine.end
        total = ends.max() if greedy else ends.sum()
        self.log_sum = float(self.log_scales[-1] + math.log(total)) if total > 0 else -math.inf

    def column_probabilities(self) -> Floats2:
        """[cell, mask]: that the path takes that step."""
        backward, out = self._backward(), np.zeros_like(self.log_odds)
        _fill_flows(self, backward, self.log_sum, out)
        return out

    def _backward(self) -> "Table":
        (start, end, steps), last = self.machine, len(self.before) - 1
        masks, targets = np.divmod(steps.col, len(start))
        turned = sparse.coo_array(
            (steps.data, (targets, masks * len(start) + steps.row)), steps.shape
        )
        after, log_odds = np.full_like(self.before, OUTSIDE), np.zeros_like(self.log_odds)
        for mask, sources in enumerate(self.before.T):
            cells = np.flatnonzero(sources != OUTSIDE)
            after[last - sources[cells], mask] = last - cells
            log_odds[last - sources[cells], mask] = self.log_odds[cells, mask]
        return Table(Machine(end, start, turned), after, log_odds)

    def trace_back(self, generator: np.random.Generator) -> list[Step]:
        """A path by its probability, or the best if greedy."""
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
    source = table.before[cell, mask]
    return -math.inf if source == OUTSIDE else table.log_scales[source] + table.log_odds[cell, mask]


@inline
def _largest_log_factor(table: Table, cell: int) -> float:
    largest = -math.inf
    for mask in range(table.before.shape[1]):
        largest = max(largest, _log_factor(table, cell, mask))
    return largest


@inline
def _arriving(table: Table, behind: Floats, row: int) -> float:
    """The weight with which the contexts of a cell pass into one row of the transitions."""
    weight, greedy = 0.0, table.greedy
    for entry in range(table.starts[row], table.starts[row + 1]):
        term = behind[table.sources[entry]] * table.weights[entry]
        weight = max(weight, term) if greedy else weight + term
    return weight


@routine
def _fill_cell(table: Table, cell: int) -> None:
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
    for cell in range(1, len(table.sums)):
        _fill_cell(table, cell)


@kernel
def _fill_flows(forward: Table, backward: Table, log_sum: float, out: Floats2) -> None:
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
    """[mask, context before]: the weights of the ways into a context of a cell."""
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
