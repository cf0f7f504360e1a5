"""This module trains a branch HMM on pairs, by the Baum-Welch algorithm (Holmes 2003).

Each round takes what the pairs say under the current HMM, gives each pair its best time, and then
gives the HMM its best shape. An aligned pair hides only the classes and the order of its gaps,
and those are summed out exactly.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.special import xlogy

from ..errors import InputError
from ..hmm.pairwise import PairPosterior, PairTable
from ..indel.base import MATCH, RATE, IndelProcess
from ..indel.trained import LEAST_SATURATION, BranchHMM
from ..likelihood.float64 import PlainProcess
from ..maximum_likelihood import TIME, Objective, best_time
from ..parameters import Number, Parameter, Proportions
from ..posterior.fixed_model import Codes, Values

Array = NDArray[np.float64]

_MOST_ROUNDS, _LEAST_IMPROVEMENT = 100, 0.02
_END = -1


class Expectation(NamedTuple):
    log_likelihood: float
    """`log_likelihood` leaves out the likelihood of the residues as unrelated."""
    score: Callable[[Array], float]
    """`score` is the indel term of the M step's objective, as a function of the HMM."""
    letter_pairs: Array
    """`letter_pairs[code, code]` is the expected number of matches of two letters."""


class Example(Protocol):
    def expect(self, hmm: Array, ratios: Array) -> Expectation: ...


class Unaligned(NamedTuple):
    first: Codes
    second: Codes

    def expect(self, hmm: Array, ratios: Array) -> Expectation:
        posterior = PairPosterior(hmm, ratios[self.first][:, self.second], for_counts=True)
        counts, identity = posterior.transition_counts(), np.eye(len(ratios))
        letter_pairs = identity[self.first].T @ posterior.matches @ identity[self.second]
        return Expectation(posterior.log_sum, lambda new: xlogy(counts, new).sum(), letter_pairs)


class Aligned:
    """`Aligned` holds alignments at one time, as a tally of the blocks of gaps around their
    matches.
    """

    def __init__(
        self, alignments: Iterable[NDArray[np.bool_]], matched: NDArray[np.intp] | None = None
    ) -> None:
        """Tally alignments that are each [sequence, column].

        `matched` is [sequence, match]: the codes of the letters.
        """
        tally = Counter(block for rows in alignments for block in gap_blocks(rows))
        self._deleted, self._inserted, is_last = np.array(list(tally)).T
        self._next, self._counts = np.where(is_last, _END, MATCH), np.array(list(tally.values()))
        self._matched = np.zeros((2, 0), int) if matched is None else matched

    def score(self, hmm: Array) -> float:
        """Return the log indel probability of the alignments.

        A block is a pair of sequences without a match, and one table holds them all.
        """
        table = PairTable(hmm, np.zeros((self._deleted.max(), self._inserted.max()), np.float32))
        weights = (table.sums[self._deleted, :, self._inserted] * hmm.T[self._next]).sum(axis=1)
        with np.errstate(divide="ignore"):
            return float(self._counts @ (np.log(weights) + table.log_scales[self._deleted]))

    def expect(self, hmm: Array, ratios: Array) -> Expectation:
        letter_pairs = np.zeros_like(ratios)
        np.add.at(letter_pairs, tuple(self._matched), 1)
        log_likelihood = self.score(hmm) + xlogy(letter_pairs, ratios).sum()
        return Expectation(log_likelihood, self.score, letter_pairs)


def gap_blocks(rows: NDArray[np.bool_]) -> Iterator[tuple[int, int, bool]]:
    """Return the gaps before each match and the end: deletions, insertions, and if it is the
    end.
    """
    matches = rows.all(axis=0)
    block, count = matches.cumsum(), int(matches.sum()) + 1
    deleted, inserted = (np.bincount(block[row & ~matches], minlength=count) for row in rows)
    is_last = np.arange(count) == count - 1
    return zip(deleted.tolist(), inserted.tolist(), is_last.tolist(), strict=True)


class Training(NamedTuple):
    hmm: BranchHMM
    times: list[float]
    log_likelihoods: list[float]
    """`log_likelihoods` holds the log-likelihood before each round."""


def train(
    examples: Sequence[Example],
    substitution: PlainProcess,
    classes: int,
    known_times: Sequence[float] | None = None,
) -> Training:
    free = _shape_parameters(classes)
    values: Values = {parameter.name: parameter.typical for parameter in free}
    times, logs = list(known_times or [TIME.typical] * len(examples)), []
    for _ in range(_MOST_ROUNDS):
        hmm_at = _process(values).hmm_at
        found = [
            x.expect(hmm_at(t), substitution.odds(t)) for x, t in zip(examples, times, strict=True)
        ]
        logs.append(float(sum(expectation.log_likelihood for expectation in found)))
        if not math.isfinite(logs[-1]):
            raise InputError("a pair has a gap too long to be weighed. Trim its overhangs.")
        if len(logs) > 1 and logs[-1] - logs[-2] < _LEAST_IMPROVEMENT:
            break
        if not known_times:
            times = [_time(x, hmm_at, substitution, t) for x, t in zip(found, times, strict=True)]
        values = _shape(found, times, free, values)
    return Training(_branch_hmm(values), times, logs)


def _time(
    found: Expectation, hmm_at: Callable[[float], Array], substitution: PlainProcess, guess: float
) -> float:
    def score(time: float) -> float:
        return found.score(hmm_at(time)) + xlogy(found.letter_pairs, substitution.odds(time)).sum()

    return best_time(score, guess)


def _shape(
    found: list[Expectation], times: list[float], free: list[Parameter], start: Values
) -> Values:
    def score(values: Values) -> float:
        hmm_at = _process(values).hmm_at
        return sum(x.score(hmm_at(time)) for x, time in zip(found, times, strict=True))

    return Objective(score, free, start).peak(tolerance=_LEAST_IMPROVEMENT / 10)


def _shape_parameters(classes: int) -> list[Parameter]:
    shares = 0.3 ** np.arange(classes)
    return [
        RATE,
        Number("saturation", "", typical=3.0, low=LEAST_SATURATION),
        Proportions("shares", "", ("share",) * classes, shares / shares.sum()),
        *(Number(f"length {k}", "", typical=2.0 * 3**k, low=1.0) for k in range(classes)),
    ]


def _branch_hmm(values: Values) -> BranchHMM:
    shares = tuple(values["shares"].tolist())
    lengths = tuple(values[f"length {k}"] for k in range(len(shares)))
    return BranchHMM(values[RATE.name], values["saturation"], shares, lengths)


def _process(values: Values) -> IndelProcess:
    process = IndelProcess(_branch_hmm(values).model("trained"))
    process.set_values(values)
    return process
