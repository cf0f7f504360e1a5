"""This module simulates the long-indel process (Knudsen and Miyamoto 2003), after Gillespie (1977).

With rate r and a distribution P of lengths, k residues are inserted at each of a sequence's L + 1
places at the rate r P(k), and each of its L - k + 1 runs of k residues is deleted at that rate.
Events may overlap. The process is reversible, and all lengths are equally likely.
"""

import math
import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, unknown_name
from ..hmm.matching import presence
from ..indel.columns import path_between

_LONGEST = 10_000
_TAIL = 1e-12
_BATCH = 256
_INSERTED = -1
_USAGE = {
    "geometric": "geometric(mean), with a mean from 1 to 300",
    "zipf": f"zipf(power,longest), with a power from 0 to 100 and a longest up to {_LONGEST:,}",
    "weights": "weights(w1,w2,...), with none below 0 and some above",
}


def length_distribution(text: str) -> NDArray[np.float64]:
    """Return the probability of each length from 1 on."""
    if not (match := re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*", text)):
        raise InputError(f"'{text}' is no distribution of lengths. Write one like geometric(3).")
    if (name := match[1].lower()) not in _USAGE:
        raise unknown_name("distribution of lengths", name, _USAGE)
    try:
        weights = _weights(name, [float(number) for number in match[2].split(",")])
    except ValueError:
        raise InputError(f"'{text}' does not fit {_USAGE[name]}.") from None
    return np.asarray(weights / weights.sum(), float)


def _weights(name: str, numbers: list[float]) -> NDArray[np.floating]:
    match name, numbers:
        case "geometric", [mean] if 1 <= mean <= 300:
            weights = (1 - 1 / mean) ** np.arange(_LONGEST)
            return weights[weights > _TAIL]
        case "zipf", [power, longest] if 0 <= power <= 100 and 1 <= longest <= _LONGEST:
            return np.arange(1, int(longest) + 1) ** -power
        case "weights", _ if min(numbers) >= 0 and 0 < sum(numbers) < math.inf:
            return np.array(numbers)
    raise ValueError(name)


class LongIndels:
    def __init__(
        self, rate: float, lengths: NDArray[np.float64], generator: np.random.Generator
    ) -> None:
        self.rate, self.mean_length = rate, float(lengths @ np.arange(1, len(lengths) + 1))
        self._events = _events(lengths, generator)

    def draw_rows(self, residues: int, time: float) -> NDArray[np.bool_]:
        """Simulate a branch, and return its alignment by [parent or child, column].

        Between two matches, the deletions come first.
        """
        sequence = list(range(residues))
        for wait, is_insertion, where, size in self._events:
            places = len(sequence) + 1
            time -= wait / (2 * self.rate * places)
            if time < 0:
                break
            at = int(where * places)
            if is_insertion:
                sequence[at:at] = [_INSERTED] * size
            elif at + size <= len(sequence):
                del sequence[at : at + size]
        ancestors = np.array(sequence, np.intp)
        kept = np.flatnonzero(ancestors != _INSERTED)
        return presence((ancestors[kept], kept), (residues, len(sequence)))

    def draw_path(self, residues: int, time: float) -> NDArray[np.uint8]:
        return path_between(*self.draw_rows(residues, time))


def _events(
    lengths: NDArray[np.float64], generator: np.random.Generator
) -> Iterator[tuple[float, bool, float, int]]:
    """Yield events: a waiting time, whether it is an insertion, a relative place and a length.

    A deletion that would overrun the end is drawn like any other, and then passed over.
    """
    while True:
        yield from zip(
            generator.exponential(size=_BATCH).tolist(),
            (generator.random(_BATCH) < 0.5).tolist(),
            generator.random(_BATCH).tolist(),
            (1 + generator.choice(len(lengths), _BATCH, p=lengths)).tolist(),
            strict=True,
        )
