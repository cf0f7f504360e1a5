"""What an indel model is: a pair HMM as a function of time, and a distribution of lengths.

The HMM Q is the joint distribution of a branch's two sequences and their alignment, without
letters. It must read the same from either end, and its length distribution φ must not depend on
time. Then a history on an unrooted tree has the probability

    Π over branches Q(path) / Π over inner nodes φ(length)²

Q has one match state, and an insert and a delete state for each *class* of gap. A lattice knows
only one class. So a model with more also gives a three-state HMM that is near it, which the moves
propose from.

A leaf that lacks the gene is summed out, which leaves φ(n) of its neighbour. So it is held empty,
and its branch, whose time is MISSING_TAXON, gives that weight to its one path of n gaps.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..compiled.jit import callback, inline, kernel, routine, view
from ..compiled.struct import Floats, Floats2, Ints, Struct
from ..parameters import Number

MATCH, INSERT, DELETE = 0, 1, 2
START = END = 3
"""The last row of a transition matrix leaves the start, and its last column enters the end."""
SYMBOLS = 4
MISSING_TAXON = math.inf
_SHORT_TIME = 1e-6

RATE = Number("indel_rate", "indel_rate", typical=0.03)
MEAN_LENGTH = Number("indel_length", "indel_length", typical=3.0, low=1.0)
SEQUENCE_LENGTH = Number("sequence_length", "sequence_length", typical=100.0)


class IndelProcess(Struct):
    """An indel model with values for its parameters."""

    values: Floats
    """Of the model's parameters, in their order. `take_values` must follow a change."""
    constants: Floats
    """What a trained model read from its file."""
    power: float
    """To which every probability is raised. It is 1 except when a chain is cooled to an optimum."""
    gap_classes: int
    leaning: float
    """From 0 to 1: how far the three states lean towards the longest class of gap."""
    hmm: Floats2
    """Where the model writes its transition probabilities, in the order of `first_state`."""
    matrix: Floats2
    """And those of its three states. With one class of gap, this is the same array."""
    sums: Floats2
    """Room for two steps of the Forward algorithm along a path."""
    fill_matrix: int
    fill_lengths: int
    log_empty: float
    log_scale: float
    log_ratio: float
    shortfall: float
    shortfall_slope: float
    shortfall_ratio: float

    def __init__(self, model: "IndelModel") -> None:
        self.model, self.power, self.gap_classes = model, 1.0, model.gap_classes
        self.values, self.sums = np.ones(len(model.parameters)), np.zeros((2, model.gap_classes))
        self.hmm = np.zeros((2 * model.gap_classes + 2,) * 2)
        self.matrix = self.hmm if model.gap_classes == 1 else np.zeros((SYMBOLS, SYMBOLS))
        self.constants, self.fill_lengths = np.array(model.constants, float), model.lengths()
        self.fill_matrix = model.transitions() if model.transitions else 0

    def set_values(self, values: Mapping[str, float]) -> None:
        self.values[:] = [values[parameter.name] for parameter in self.model.parameters]
        take_values(self)

    def hmm_at(self, time: float) -> Floats2:
        fill_matrices(self, time)
        return self.hmm.copy()

    def set_power(self, power: float) -> None:
        self.power = power
        take_values(self)


@dataclass(frozen=True)
class IndelModel:
    name: str
    parameters: tuple[Number, ...]
    """The first is `RATE`."""
    transitions: Callable[[], int] | None
    """A function (process, time) that fills the matrices, decorated with `callback`. The tree-HMM,
    which has no pair HMM, has none."""
    lengths: Callable[[], int]
    """Another of that form, which ignores the time and calls `set_length_law`."""
    gap_classes: int = 1
    priors: dict[str, str] = field(default_factory=dict, compare=False)
    """Defaults of its own, for parameters that other models have too."""
    constants: tuple[float, ...] = ()


@inline
def first_state(symbol: int, gap_classes: int) -> int:
    """The match comes first, then each class's insertion, each one's deletion, and the start."""
    return 1 + (symbol - INSERT) * gap_classes if symbol != MATCH else MATCH


def state_symbols(gap_classes: int) -> Ints:
    """The symbol of each state, in that order."""
    return np.array([MATCH, *[INSERT] * gap_classes, *[DELETE] * gap_classes, END])


@routine
def set_length_law(process: IndelProcess, empty: float, scale: float, ratio: float) -> None:
    """φ(0) = empty, and φ(n) = scale · ratio^n for n > 0."""
    process.log_empty = process.power * math.log(empty)
    process.log_scale = process.power * math.log(scale)
    process.log_ratio = process.power * math.log(ratio)


@callback
def flat_lengths(process: IndelProcess, time: float) -> None:
    set_length_law(process, 1.0, 1.0, 1.0)


@routine
def set_shortfall(process: IndelProcess, first: float, slope: float, ratio: float) -> None:
    """Multiply φ(n), for n > 0, by 1 - (first + slope · n) ratio^(n - 1)."""
    process.shortfall, process.shortfall_slope, process.shortfall_ratio = first, slope, ratio


@inline
def set_row(
    matrix: Floats2, row: int, match: float, insert: float, delete: float, end: float
) -> None:
    matrix[row, MATCH] = match
    matrix[row, INSERT] = insert
    matrix[row, DELETE] = delete
    matrix[row, END] = end


@routine
def fill_nearest(
    process: IndelProcess, delta: float, mean: float, longest: float, at_end: float
) -> None:
    """The three states for several classes of gap, which open with δ and have this mean length.

    The length rises geometrically with the leaning, to the longest class's. `at_end` adds to the
    chance that a gap of one residue is first or last.
    """
    stop = 1.0 / mean
    if process.leaning > 0.0:
        stop /= (longest * stop) ** process.leaning
    match, opening, end = 1.0 - 2.0 * delta, stop * delta, 1.0 + at_end / (delta * stop)
    set_row(process.matrix, MATCH, match, delta, delta, 1.0)
    set_row(process.matrix, START, match, delta * end, delta * end, 1.0)
    set_row(process.matrix, INSERT, stop * match, 1.0 - stop + opening, opening, stop * end)
    set_row(process.matrix, DELETE, stop * match, opening, 1.0 - stop + opening, stop * end)


@routine
def extend_fragments(matrix: Floats2, extension: float) -> None:
    """Let each of M, I and D repeat with the given probability before its own row applies."""
    for row in range(START):
        for column in range(SYMBOLS):
            matrix[row, column] *= 1.0 - extension
        matrix[row, row] += extension


@intrinsic
def _call(typing: Any, function: Any, process: Any, time: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address, *arguments = args
        kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        builder.call(builder.inttoptr(address, kind.as_pointer()), arguments)

    return types.void(types.int64, process, types.float64), generate


@kernel
def take_values(process: IndelProcess) -> None:
    _call(process.fill_lengths, process, 0.0)


@kernel
def fill_matrices(process: IndelProcess, time: float) -> None:
    """Without the power."""
    _call(process.fill_matrix, process, time)


@routine
def _fill_matrix(process: IndelProcess, time: float) -> None:
    if time == MISSING_TAXON:  # as if φ were geometric
        ratio = math.exp(process.log_ratio)
        for row in range(SYMBOLS):
            set_row(process.matrix, row, 0.0, ratio, ratio, 1.0)
        return
    fill_matrices(process, time)
    if process.power != 1.0:
        for row in range(SYMBOLS):
            for column in range(SYMBOLS):
                process.matrix[row, column] **= process.power


@view
def transition_matrix(process: IndelProcess, time: float) -> Floats2:
    """The three-state HMM of a branch. The next call overwrites it."""
    _fill_matrix(process, time)
    return process.matrix


@inline
def indel_rate(process: IndelProcess) -> float:
    return process.values[0]


@routine
def mean_gap_length(process: IndelProcess) -> float:
    """On a short branch."""
    fill_matrices(process, _SHORT_TIME)
    return 1.0 / (1.0 - process.matrix[INSERT, INSERT])


@routine
def log_length_probability(process: IndelProcess, length: int) -> float:
    """log φ."""
    if length == 0:
        return process.log_empty
    log, shortfall = process.log_scale + length * process.log_ratio, process.shortfall
    if shortfall + process.shortfall_slope > 0.0:
        shortfall += process.shortfall_slope * length
        log += process.power * math.log1p(-shortfall * process.shortfall_ratio ** (length - 1))
    return log
