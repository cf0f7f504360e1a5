"""The vectorised Forward pass equals the plain recursion over a composite HMM's states."""

import math
from collections import Counter, defaultdict
from types import SimpleNamespace

import numpy as np
import pytest

from coalign.models.compiled.jit import kernel
from coalign.models.compiled.random import Random
from coalign.models.compiled.simd import FLOAT32S, aligned_zeros
from coalign.models.embedding.columns import ColumnSums, Matchable
from coalign.models.hmm.band import set_band
from coalign.models.hmm.compose import IDLE, NO_STATE, NODE, PAIR, STAR, START_STATE
from coalign.models.hmm.forward import forward
from coalign.models.hmm.lattice import Emissions, Lattice, end_point, start_point
from coalign.models.hmm.local_hmm import LocalHMM, set_branch
from coalign.models.hmm.terminal_gaps import favour_terminal_gaps
from coalign.models.hmm.traceback import trace_back
from coalign.models.indel.base import END, IndelProcess
from coalign.models.indel.two_class import TWO_CLASS
from coalign.models.likelihood.partials import SitePartials

ROWS, POSITIONS = 30, 27


@kernel
def _fill(lattice, local, indels, rows, positions, slots, sums, half_width):
    for branch in range(len(local.arcs)):
        set_branch(local, branch, indels, 0.5 + branch)
    favour_terminal_gaps(lattice, local, indels)
    set_band(lattice, start_point(), end_point(lattice), half_width)
    partials, unused = SitePartials(positions, slots), Matchable(sums, sums, 0.0)
    emitted = Emissions(rows, partials, FLOAT32S, 1.0, unused)
    return forward(lattice, local, emitted, start_point(), end_point(lattice))


@kernel
def _draw(lattice, local, random):
    lattice.sampled.steps = 0
    return trace_back(lattice, local, (start_point(), end_point(lattice)), random, lattice.sampled)


def filled(shape, distinct_slots, half_width, greedy=False):
    """Fill a lattice with random rows and odds, whose first and last rows are overhangs."""
    generator, local = np.random.default_rng(1), LocalHMM(shape)
    local.greedy, full = greedy, local.hmm.row_nodes
    lattice = Lattice(ROWS, aligned_zeros(1 << 16, float))
    lattice.rows, lattice.positions = ROWS, POSITIONS if shape.position else 0
    kinds = np.where(generator.random(ROWS) < 0.7, full, generator.integers(1, full + 1, ROWS))
    lattice.kinds[1 : ROWS + 1] = [1, 1, *kinds[2:-2], full // 2 + 1, full // 2 + 1]
    lattice.matches[3:ROWS] = np.arange(1, ROWS - 2) * bool(shape.position)
    indels = IndelProcess(TWO_CLASS)
    typical = {parameter.name: parameter.typical for parameter in TWO_CLASS.parameters}
    indels.set_values(typical | {"indel_rate": 1.0, "indel_spacing": 0.5})
    rows, positions = generator.exponential(0.3, (2, ROWS + 1, FLOAT32S)).astype(np.float32) ** 2
    slots = np.append(0, generator.integers(1, distinct_slots + 1, POSITIONS)).astype(np.int32)
    arrays = rows.ravel(), positions.ravel(), slots
    log_sum = _fill(lattice, local, indels, *arrays, ColumnSums(1, 0), half_width)
    ratios = rows.astype(float) @ positions[slots].T
    return SimpleNamespace(lattice=lattice, local=local, ratios=ratios, log_sum=log_sum)


def steps_from(case, row, position, state):
    """Yield each point that may follow one within the band, with the weight of the step."""
    lattice, local, hmm = case.lattice, case.local, case.local.hmm
    for column in np.flatnonzero(hmm.successor[state] != NO_STATE).tolist():
        following, kind = int(hmm.successor[state, column]), column & hmm.row_nodes
        to_row, to = row + bool(kind), position + bool(column & hmm.free_node)
        if to_row > ROWS or kind not in (0, lattice.kinds[to_row]):
            continue
        if lattice.low[to_row] <= to <= lattice.high[to_row]:
            symbols = enumerate(zip(hmm.symbols[state], hmm.steps[following], strict=True))
            weight = math.prod(local.matrices[b, s, t] for b, (s, t) in symbols if t != IDLE)
            at_end = lattice.at_end[to_row] | hmm.free_node * (to in (0, lattice.positions))
            weight *= local.terminal_factor ** int(hmm.terminal_gaps[at_end, following]).bit_count()
            is_match = kind and column & hmm.free_node
            yield (to_row, to, following), weight * (case.ratios[to_row, to] if is_match else 1.0)


def plain_forward(case, counted=lambda point: True):
    """Sum the paths that use only the points that are `counted`, or take the best if greedy.

    Mass is pushed from each cell until that in its silent state has died away.
    """
    either = max if case.local.greedy else float.__add__
    cells, total = defaultdict(lambda: defaultdict(float)), 0.0
    cells[0, 0][START_STATE] = 1.0
    for cell in np.ndindex(ROWS + 1, case.lattice.positions + 1):
        least = 1e-12 * max(cells[cell].values(), default=0.0)
        while masses := cells.pop(cell, None):
            for state, mass in masses.items():
                for point, weight in steps_from(case, *cell, state):
                    if counted(point) and (point[:2] != cell or mass > least):
                        into = cells[point[:2]]
                        into[point[2]] = either(into[point[2]], float(mass * weight))
                if cell == (ROWS, case.lattice.positions):
                    symbols = enumerate(case.local.hmm.symbols[state])
                    ending = math.prod(case.local.matrices[b, s, END] for b, s in symbols)
                    total = either(total, float(mass * ending))
    return total


@pytest.mark.parametrize("greedy", [False, True], ids=["sum", "best"])
@pytest.mark.parametrize(
    ("shape", "distinct_slots", "half_width"),
    [(PAIR, 3, 99), (PAIR, ROWS, 1), (STAR, 3, 99), (STAR, ROWS, 1), (NODE, 1, 1)],
    ids=["pair", "banded pair", "star", "banded star", "node"],
)
def test_forward_equals_the_plain_recursion(shape, distinct_slots, half_width, greedy):
    case = filled(shape, distinct_slots, half_width, greedy)
    assert case.log_sum == pytest.approx(math.log(plain_forward(case)), abs=1e-5)
    assert (case.lattice.low[ROWS] > 0) == (half_width == 1 and shape != NODE)


def test_traceback_passes_each_point_as_often_as_the_paths_through_it_weigh():
    case, random, passes, draws = filled(STAR, ROWS, 1), Random(0), Counter(), 4000
    hmm, path = case.local.hmm, case.lattice.sampled
    for _ in range(draws):
        assert _draw(case.lattice, case.local, random)
        states = path.states[: path.steps]
        rows, positions = (
            (hmm.column[states] & n > 0).cumsum() for n in (hmm.row_nodes, hmm.free_node)
        )
        passes.update(set(zip(rows.tolist(), positions.tolist(), states.tolist(), strict=True)))
    for state in (hmm.members[hmm.row_nodes, 0], hmm.silent_state):
        point = max((point for point in passes if point[2] == state), key=passes.get)
        expected = 1 - plain_forward(case, point.__ne__) / math.exp(case.log_sum)
        error = math.sqrt(expected * (1 - expected) / draws)
        assert passes[point] / draws == pytest.approx(expected, abs=4.5 * error)
