"""This module tests whether ranks are uniform, and whether probabilities come true as often as they
say.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from .check import z_score

BINS = 5
FALSE_ALARMS = 0.001
"""`FALSE_ALARMS` is the probability that a right sampler fails a whole calibration, at most."""


class Finding(NamedTuple):
    subject: str
    evidence: str
    p_value: float

    def __str__(self) -> str:
        return f"{self.subject:<28}{self.evidence:<52}p = {self.p_value:.2g}"


def judge_ranks(name: str, ranks: NDArray[np.float64]) -> Finding:
    """Test that the ranks are uniform.

    A shift shows in the ranks, and a wrong spread in their distances from the middle.
    """
    p_values = [stats.kstest(x, "uniform").pvalue for x in (ranks, 2 * abs(ranks - 0.5))]
    counts = "".join(f"{count:4d}" for count in np.histogram(ranks, 10, (0, 1))[0])
    return Finding(name, f"ranks {counts}", float(np.minimum(1.0, 2 * np.min(p_values))))


def judge_probabilities(kind: str, tallies: NDArray[np.float64]) -> list[Finding]:
    """Test the probabilities in `tallies[data set, bin, (features, expected, true)]`.

    Only the data sets are independent.
    """
    findings = []
    for index, (features, expected, true) in enumerate(tallies.transpose(1, 2, 0)):
        if count := features.sum():
            subject = f"{kind} at {index / BINS:.1f} to {(index + 1) / BINS:.1f}"
            proportions = f"{expected.sum() / count:.3f} expected, {true.sum() / count:.3f} true"
            p_value = 2 * stats.norm.sf(abs(z_score(np.round(true - expected, 9))))
            findings.append(Finding(subject, f"{proportions}, of {count:.0f}", p_value))
    return findings


def passes(findings: Sequence[Finding]) -> bool:
    return all(finding.p_value > FALSE_ALARMS / len(findings) for finding in findings)
