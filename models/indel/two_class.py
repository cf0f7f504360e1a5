"""This indel model has two classes of gap length, a rate that levels off, and cheap overhangs.

The *core* is a pair HMM. A gap is long with probability w, and its length is geometric with the
mean m_k of its class. With m the mean over both, rate R and spacing s, an insertion opens with

    δ = 1 / (1/(Rt) + 2m + 2s)

and so does a deletion. A gap that stops goes on as from a match. The core's lengths are flat if a
match ends with the weight 1 - δm, and a gap with 1 - δm/m_k.

At each end of the core there is an overhang with probability 2ω, in either sequence, whatever the
time. It goes on with probability η. So φ(n) is the chance that the overhangs fit into n residues:

    φ(n) = 1 - ω(2 - ω)η^n - ω² n(1 - η)η^(n - 1)
"""

from ..compiled.jit import callback, inline
from ..parameters import Number
from .base import (
    DELETE,
    END,
    INSERT,
    MATCH,
    MEAN_LENGTH,
    RATE,
    START,
    IndelModel,
    IndelProcess,
    fill_nearest,
    first_state,
    set_length_law,
    set_shortfall,
    set_terminal_factor,
)

_PARAMETERS = (
    RATE,
    MEAN_LENGTH,
    Number("long_share", "long_share", typical=0.2, high=1.0),
    Number("long_length", "long_length", typical=12.0, low=1.0),
    Number("indel_spacing", "indel_spacing", typical=10.0),
    Number("overhang_share", "overhang_share", typical=0.1, high=1.0),
    Number("overhang_length", "overhang_length", typical=30.0, low=1.0),
)
_RATE, _LENGTH, _LONG_SHARE, _LONG_LENGTH, _SPACING, _OVERHANG_SHARE, _OVERHANG_LENGTH = range(7)
"""These are the places of `_PARAMETERS` in a process's values."""
_PRIORS = {"indel_rate": "lognormal(-3.5,0.9)", "indel_length": "shifted_exponential(1.5,1)"}
_CLASSES = 4
_SHORT, _LONG, _LEFT, _RIGHT = range(_CLASSES)


@inline
def _state(symbol: int, gap_class: int = 0) -> int:
    return first_state(symbol, _CLASSES) + gap_class


@inline
def _core_length(process: IndelProcess) -> float:
    """Return m = (1 - w) m_short + w m_long, the mean length of a gap in the core."""
    short, long = process.values[_LENGTH], process.values[_LONG_LENGTH]
    return short + process.values[_LONG_SHARE] * (long - short)


@inline
def _fill_row(process: IndelProcess, state: int, leaving: float, delta: float, end: float) -> None:
    """Write the row of a state that goes on as from a match with the weight `leaving`.

    It ends the core with the weight `end`. The other entries stay 0.
    """
    long_share, overhang = process.values[_LONG_SHARE], process.values[_OVERHANG_SHARE]
    row = process.hmm[state]
    row[MATCH], row[_state(END)] = leaving * (1.0 - 2.0 * delta), end * (1.0 - overhang)
    for gap in (INSERT, DELETE):
        row[_state(gap, _SHORT)] = leaving * delta * (1.0 - long_share)
        row[_state(gap, _LONG)] = leaving * delta * long_share
        row[_state(gap, _RIGHT)] = end * overhang / 2.0


@callback
def transitions(process: IndelProcess, time: float) -> None:
    """Write the pair HMM of the module's docstring for this time, and its three-state surrogate."""
    rate, spacing = process.values[_RATE], process.values[_SPACING]
    short, long = process.values[_LENGTH], process.values[_LONG_LENGTH]
    overhang, overhang_length = process.values[_OVERHANG_SHARE], process.values[_OVERHANG_LENGTH]
    hmm, mean, stop = process.hmm, _core_length(process), 1.0 / overhang_length
    delta = 1.0 / (1.0 / (rate * time) + 2.0 * (mean + spacing))
    end = 1.0 - delta * mean
    _fill_row(process, MATCH, 1.0, delta, end)
    _fill_row(process, _state(START), 1.0 - overhang, delta, (1.0 - overhang) * end)
    for gap in (INSERT, DELETE):
        for gap_class, length in ((_SHORT, short), (_LONG, long)):
            state = _state(gap, gap_class)
            _fill_row(process, state, 1.0 / length, delta, 1.0 - delta * mean / length)
            hmm[state, state] += 1.0 - 1.0 / length
        left, right = _state(gap, _LEFT), _state(gap, _RIGHT)
        _fill_row(process, left, stop, delta, stop * end)
        hmm[_state(START), left], hmm[left, left] = overhang / 2.0, 1.0 - stop
        hmm[right, right], hmm[right, _state(END)] = 1.0 - stop, stop
    fill_nearest(process, delta, mean, long, overhang / 2.0 / overhang_length)
    set_terminal_factor(process, 1.0 - stop)


@callback
def lengths(process: IndelProcess, time: float) -> None:
    """Set φ(n) = 1 - ω(2 - ω)η^n - ω² n(1 - η)η^(n - 1)."""
    omega, stop = process.values[_OVERHANG_SHARE] / 2.0, 1.0 / process.values[_OVERHANG_LENGTH]
    set_length_law(process, (1.0 - omega) ** 2, 1.0, 1.0)
    first = omega * (2.0 - omega) * (1.0 - stop)
    set_shortfall(process, first, omega * omega * stop, 1.0 - stop)


TWO_CLASS = IndelModel("two-class", _PARAMETERS, transitions, lengths, _CLASSES, _PRIORS)
