"""This module defines a branch HMM trained on pairs (Holmes 2003), with several classes of gap.

A gap is of class k with probability w_k, and then geometric with mean m_k. With m the mean over
the classes, rate R and saturation c ≥ 2, an insertion opens with

    δ = x / (1 + (xm)⁴)^¼    x = (1 - exp(-cRt)) / c

and so does a deletion. A gap that stops continues as from a match. The lengths are flat if a match
ends with the weight 1 - δm, and a gap with 1 - δm/m_k. The fourth root in δ keeps these positive.
"""

import json
import math
from dataclasses import replace
from typing import Any, NamedTuple

from ..compiled.jit import callback, routine, view
from ..compiled.struct import Floats
from ..errors import InputError
from .base import (
    DELETE,
    END,
    INSERT,
    MATCH,
    RATE,
    START,
    IndelModel,
    IndelProcess,
    fill_nearest,
    first_state,
    flat_lengths,
)

MOST_CLASSES = 4
LEAST_SATURATION = 2.0
_FORMAT = "coalign branch HMM 1"
_LARGEST = 1e6
_RATE_PRIOR = "lognormal({:.6g},0.7)"


class BranchHMM(NamedTuple):
    indel_rate: float
    saturation: float
    shares: tuple[float, ...]
    lengths: tuple[float, ...]

    def text(self) -> str:
        """Return the file that `coalign fit` writes. These keys are a file format."""
        stored = {
            "format": _FORMAT,
            "indel_rate": self.indel_rate,
            "saturation": self.saturation,
            "shares": self.shares,
            "lengths": self.lengths,
        }
        return json.dumps(stored, indent=2) + "\n"

    @classmethod
    def read(cls, text: str, label: str) -> "BranchHMM":
        try:
            return cls._checked(json.loads(text))
        except KeyError as error:
            cause = f"it lacks {error}"
        except (ValueError, TypeError, OverflowError, RecursionError) as error:
            cause = str(error)
        raise InputError(f"{label} is not a branch HMM, as `coalign fit` writes it: {cause}.")

    @classmethod
    def _checked(cls, stored: Any) -> "BranchHMM":
        if not isinstance(stored, dict) or stored["format"] != _FORMAT:
            raise ValueError(f"its format is not '{_FORMAT}'")
        rate, saturation = float(stored["indel_rate"]), float(stored["saturation"])
        shares, lengths = (tuple(map(float, stored[name])) for name in ("shares", "lengths"))
        if not 1 <= len(shares) == len(lengths) <= MOST_CLASSES:
            raise ValueError(f"it needs a share and a length for 1 to {MOST_CLASSES} classes")
        if not all(0 < x < _LARGEST for x in (rate, saturation, *shares, *lengths)):
            raise ValueError(f"each number must lie between 0 and {_LARGEST:g}")
        if min(lengths) < 1 or saturation < LEAST_SATURATION:
            raise ValueError("a length is below 1, or the saturation below 2")
        return cls(rate, saturation, tuple(share / sum(shares) for share in shares), lengths)

    def model(self, name: str) -> IndelModel:
        """Return the HMM as an indel model, whose only parameter is the rate."""
        return IndelModel(
            name,
            (replace(RATE, typical=self.indel_rate),),
            transitions,
            flat_lengths,
            len(self.shares),
            {RATE.name: _RATE_PRIOR.format(math.log(self.indel_rate))},
            (*self.shares, *self.lengths, self.saturation),
        )


@view
def _class_weights(process: IndelProcess) -> Floats:
    return process.constants[: process.gap_classes]


@view
def _lengths(process: IndelProcess) -> Floats:
    return process.constants[process.gap_classes : 2 * process.gap_classes]


@routine
def _fill_row(process: IndelProcess, state: int, stop: float, delta: float, mean: float) -> None:
    """Fill a state's row: it stays with probability 1 - `stop`, or continues as from a match."""
    row, classes = process.hmm[state], process.gap_classes
    row[MATCH] = stop * (1.0 - 2.0 * delta)
    row[first_state(END, classes)] = 1.0 - stop * delta * mean
    for gap in (INSERT, DELETE):
        for gap_class in range(classes):
            row[first_state(gap, classes) + gap_class] = (
                stop * delta * _class_weights(process)[gap_class]
            )
    row[state] += 1.0 - stop


@callback
def transitions(process: IndelProcess, time: float) -> None:
    """Fill in the pair HMM, with δ = x / (1 + (xm)⁴)^¼ and x = (1 - exp(-cRt)) / c."""
    classes, (rate,) = process.gap_classes, process.values
    saturation, mean, longest = process.constants[2 * classes], 0.0, 1.0
    for gap_class in range(classes):
        mean += _class_weights(process)[gap_class] * _lengths(process)[gap_class]
        longest = max(longest, _lengths(process)[gap_class])
    opening = -math.expm1(-saturation * rate * time) / saturation
    delta = opening / math.sqrt(math.hypot(1.0, (opening * mean) ** 2))
    _fill_row(process, MATCH, 1.0, delta, mean)
    _fill_row(process, first_state(START, classes), 1.0, delta, mean)
    for gap in (INSERT, DELETE):
        for gap_class in range(classes):
            stop = 1.0 / _lengths(process)[gap_class]
            _fill_row(process, first_state(gap, classes) + gap_class, stop, delta, mean)
    if classes > 1:
        fill_nearest(process, delta, mean, longest, 0.0)
