"""This module defines an indel model: a pair HMM as a function of time, and a law of lengths.

The HMM Q is the joint distribution of a branch's two sequences and their alignment, without
emissions. It must read the same from either end, and its length distribution φ must not depend on
time. Then a history on an unrooted tree has the probability

    Π over branches Q(path) / Π over inner nodes φ(length)²

Q has one match state, and an insert and a delete state for each *class* of gap. A lattice knows
only one class. So a model with more also gives a three-state HMM that is near it, which the moves
propose from.

A missing taxon, which lacks the gene, is summed out. That leaves φ(n) of its neighbour. So the leaf
is kept empty, and its branch, whose time is MISSING_TAXON, gives that weight to its one path of n
gaps.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ..compiled.addresses import call_void
from ..compiled.jit import callback, inline, kernel, routine, view
from ..compiled.struct import Floats, Floats2, Ints, Struct
from ..parameters import Number

MATCH, INSERT, DELETE = 0, 1, 2
START = END = 3
"""The last row of a transition matrix leaves the start, and its last column enters the end."""
SYMBOLS = 4
MISSING_TAXON = math.inf
_SHORT_TIME = 1e-6
_LARGEST_TERMINAL_FACTOR = 2.0

RATE = Number("indel_rate", "indel_rate", typical=0.03)
MEAN_LENGTH = Number("indel_length", "indel_length", typical=3.0, low=1.0)
SEQUENCE_LENGTH = Number("sequence_length", "sequence_length", typical=100.0)


class IndelProcess(Struct):
    """An indel process is an indel model with values for its parameters."""

    values: Floats
    """These are the values of the model's parameters, in order. `take_values` follows a change."""
    constants: Floats
    """A trained model read these numbers from its file."""
    power: float
    """Every probability is raised to this power. It is 1 unless a chain is cooled to an optimum."""
    gap_classes: int
    gap_lengthening: float
    """From 0 to 1, this takes the three-state HMM's gaps from the mean length to the longest."""
    terminal_factor: float
    """An overhang goes on this many times as readily as a gap of the three-state HMM."""
    longest_cut: int
    """An unsequenced end lacks at most this many residues. Any more are a deletion."""
    hmm: Floats2
    """The model writes its transition probabilities here, in the order of `first_state`."""
    matrix: Floats2
    """The model writes its three-state HMM here. With one class of gap, this is `hmm` itself."""
    fill_matrix: int
    fill_lengths: int
    """`fill_matrix` and `fill_lengths` are the addresses of the model's two callbacks."""
    log_empty: float
    log_scale: float
    log_ratio: float
    shortfall: float
    shortfall_slope: float
    shortfall_ratio: float
    """These six numbers define φ: see `set_length_law` and `set_shortfall`."""

    def __init__(self, model: "IndelModel") -> None:
        self.model, self.power, self.gap_classes = model, 1.0, model.gap_classes
        self.values, self.terminal_factor = np.ones(len(model.parameters)), 1.0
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
    """An indel model names its parameters, and the compiled functions that give Q and φ."""

    name: str
    parameters: tuple[Number, ...]
    """The first parameter is `RATE`, if there is any."""
    transitions: Callable[[], int] | None
    """This `callback` of (process, time) fills the matrices. The tree-HMM has none."""
    lengths: Callable[[], int]
    """This `callback` of (process, time) ignores the time, and calls `set_length_law`."""
    gap_classes: int = 1
    """There are at most four."""
    priors: dict[str, str] = field(default_factory=dict, compare=False)
    """These default priors replace the usual ones, for parameters that other models have too."""
    constants: tuple[float, ...] = ()


@inline
def first_state(symbol: int, gap_classes: int) -> int:
    """Return the index of a symbol's first state.

    The match comes first, then each class's insertion, each one's deletion, and the start.
    """
    return 1 + (symbol - INSERT) * gap_classes if symbol != MATCH else MATCH


def state_symbols(gap_classes: int) -> Ints:
    """Return the symbol of each state, in the order of `first_state`."""
    return np.array([MATCH, *[INSERT] * gap_classes, *[DELETE] * gap_classes, END])


@routine
def set_length_law(process: IndelProcess, empty: float, scale: float, ratio: float) -> None:
    """Set φ(0) = empty, and φ(n) = scale · ratio^n for n > 0."""
    process.log_empty = process.power * math.log(empty)
    process.log_scale = process.power * math.log(scale)
    process.log_ratio = process.power * math.log(ratio)


@callback
def flat_lengths(process: IndelProcess, time: float) -> None:
    """Set φ(n) = 1 for every n."""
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
    """Write a three-state HMM near to one with several classes of gap.

    Its gaps open with δ and have this mean length, or up to the longest with `gap_lengthening`.
    `at_end` adds to the probability that a gap of one residue is first or last.
    """
    stop = 1.0 / (mean + process.gap_lengthening * (longest - mean))
    match, opening, end = 1.0 - 2.0 * delta, stop * delta, 1.0 + at_end / (delta * stop)
    set_row(process.matrix, MATCH, match, delta, delta, 1.0)
    set_row(process.matrix, START, match, delta * end, delta * end, 1.0)
    set_row(process.matrix, INSERT, stop * match, 1.0 - stop + opening, opening, stop * end)
    set_row(process.matrix, DELETE, stop * match, opening, 1.0 - stop + opening, stop * end)


@routine
def set_terminal_factor(process: IndelProcess, extension: float) -> None:
    """Note how readily an overhang goes on, after `fill_nearest`."""
    factor = extension / process.matrix[INSERT, INSERT]
    process.terminal_factor = min(max(factor, 1.0), _LARGEST_TERMINAL_FACTOR)


@routine
def extend_fragments(matrix: Floats2, extension: float) -> None:
    """Let each of M, I and D repeat with the given probability before its own row applies."""
    for row in range(START):
        for column in range(SYMBOLS):
            matrix[row, column] *= 1.0 - extension
        matrix[row, row] += extension


@kernel
def take_values(process: IndelProcess) -> None:
    """Recompute the length distribution φ after a change of the values or the power."""
    call_void(process.fill_lengths, (process, 0.0))


@kernel
def fill_matrices(process: IndelProcess, time: float) -> None:
    """Write the transition probabilities for this time, not raised to the power."""
    call_void(process.fill_matrix, (process, time))


@routine
def _fill_matrix(process: IndelProcess, time: float) -> None:
    if time == MISSING_TAXON:  # as if φ were geometric
        ratio, process.terminal_factor = math.exp(process.log_ratio), 1.0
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
    """Return the three-state HMM of a branch, raised to the power. The next call overwrites it."""
    _fill_matrix(process, time)
    return process.matrix


@inline
def indel_rate(process: IndelProcess) -> float:
    return process.values[0]


@routine
def mean_gap_length(process: IndelProcess) -> float:
    """Return 1 / (1 - a(I, I)) on a short branch: the mean length of a gap."""
    fill_matrices(process, _SHORT_TIME)
    return 1.0 / (1.0 - process.matrix[INSERT, INSERT])


@routine
def log_length_probability(process: IndelProcess, length: int) -> float:
    """Return log φ(length), as `set_length_law` and `set_shortfall` define it."""
    if length == 0:
        return process.log_empty
    log, shortfall = process.log_scale + length * process.log_ratio, process.shortfall
    if shortfall + process.shortfall_slope > 0.0:
        shortfall += process.shortfall_slope * length
        log += process.power * math.log1p(-shortfall * process.shortfall_ratio ** (length - 1))
    return log
