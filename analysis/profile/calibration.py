"""This module fits the statistics that HMMER needs for its filters and E-values (Eddy 2008).

Random sequences are scored against the profile, in HMMER's local mode with many hits. The slope of
the scores' tail is known, so only its location is fitted.
"""

import math

import numpy as np
from scipy.stats import gumbel_r

from .model import DD, DM, II, IM, MD, MI, MM, Array, Calibration, Profile

_SEQUENCES, _LENGTH, _FORWARD_LENGTH = 200, 200, 100
_FORWARD_TAIL = 0.04
_IMPOSSIBLE = -1e4
"""`_IMPOSSIBLE` is a log probability that can be summed along a profile."""


def calibrate(profile: Profile) -> Calibration:
    generator, count = np.random.default_rng(0), len(profile.emissions)
    bits = float(np.sum(profile.emissions * np.log2(profile.emissions / profile.background)))
    slope = math.log(2) + 1.44 / max(bits, 1.0)
    occupancy = profile.occupancy()
    entries = np.log(occupancy / (occupancy @ np.arange(count, 0, -1)))
    with np.errstate(divide="ignore"):
        transitions = np.log(profile.transitions).clip(_IMPOSSIBLE)
    ungapped = np.full_like(transitions, _IMPOSSIBLE)
    ungapped[:, MM] = 0.0
    anywhere = np.full(count, -math.log(count * (count + 1) / 2))
    letters = generator.choice(len(profile.background), (_LENGTH, _SEQUENCES), p=profile.background)
    log_ratios = np.log(profile.emissions / profile.background).T
    msv, viterbi = (
        -math.log(np.exp(-slope * _bit_scores(log_ratios, *parts, letters, np.maximum)).mean())
        / slope
        for parts in ((ungapped, anywhere), (transitions, entries))
    )
    sums = _bit_scores(log_ratios, transitions, entries, letters[:_FORWARD_LENGTH], np.logaddexp)
    forward = gumbel_r.isf(_FORWARD_TAIL, *gumbel_r.fit(sums)) + math.log(_FORWARD_TAIL) / slope
    return Calibration(msv, viterbi, float(forward), slope)


def _bit_scores(
    log_ratios: Array, transitions: Array, entries: Array, letters: np.ndarray, either: np.ufunc
) -> Array:
    """Return the bit scores of the sequences [position, sequence] against the null model.

    All arrays hold logs. HMMER's filters, which maximise, charge every residue as if it lay outside
    the hits.
    """
    length, sequences = letters.shape
    stay, leave = math.log(length / (length + 3)), math.log(3 / (length + 3))
    start, stay = (length * stay, 0.0) if either is np.maximum else (0.0, stay)
    onward, own = transitions[1:-1].T, transitions[1:].T
    deleted = np.cumsum(onward[DD])
    match, insert, delete = np.full((3, sequences, len(entries)), -np.inf)
    before, after = start, np.full(sequences, -np.inf)
    for position in letters:
        begin = either(before, after)[:, None] + leave + entries
        arriving = either(match[:, :-1] + onward[MM], insert[:, :-1] + onward[IM])
        begin[:, 1:] = either(begin[:, 1:], either(arriving, delete[:, :-1] + onward[DM]))
        insert = either(match + own[MI], insert + own[II])
        match = begin + log_ratios[position]
        delete[:, 1:] = either.accumulate(match[:, :-1] + onward[MD] - deleted, axis=1) + deleted
        ended = either.reduce(either(match, delete), axis=1) - math.log(2)
        before, after = before + stay, either(after + stay, ended)
    null = length * math.log(length / (length + 1)) - math.log(length + 1)
    return (after + leave - null) / math.log(2)
