"""This module finds the ends at which a sequence falls short of the others.

Each sequence is compared with a few references. In a fixed alignment, its shortfall is the number
of a reference's residues beyond its end. Otherwise its last residues are aligned to the reference,
and a reference that is not clearly homologous up to that very end shows no shortfall.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...models.alphabet import ALPHABETS, DNA, PROTEIN, Alphabet
from ...models.problem import LEFT_END, RIGHT_END, GeneSpec
from .local_alignment import Codes, known_states, scoring

_MOST_REFERENCES, _FEWEST_REFERENCES = 16, 4
_MOST_CELLS = 300_000_000
_LEAST_SHORTFALL = 20
"""This counts bases or amino acids."""
_LEAST_PROTEIN_SHARE = 0.1
_PROBE = 100
"""This many residues of each end are aligned."""
_SCORE_PER_NAT, _BEYOND_CHANCE = 6.0, 7.0
"""A probe's score must pass log(the reference's length) by this many nats."""
_NEARLY_BEST = 0.9


def short_ends(gene: GeneSpec, known: Sequence[int]) -> list[int]:
    """Return each taxon's short ends, with those that are already known to be unsequenced."""
    present = np.flatnonzero(gene.residues)
    alphabet = ALPHABETS.get(gene.alphabet, DNA)
    lengths = np.array([len(gene.sequences[taxon]) for taxon in present])
    least = np.full(len(present), float(_LEAST_SHORTFALL))
    if alphabet is PROTEIN:
        least = least.clip(_LEAST_PROTEIN_SHARE * lengths)
    count = np.clip(_MOST_CELLS // (_PROBE * lengths.sum()), _FEWEST_REFERENCES, _MOST_REFERENCES)
    references = np.unique(np.linspace(0, len(present) - 1, count).round().astype(int))
    ends = np.array(known)
    for end, step in ((LEFT_END, -1), (RIGHT_END, 1)):
        texts = [(gene.rows or gene.sequences)[taxon][::step] for taxon in present]
        if gene.rows:
            shortfalls = _in_alignment(texts, references)
        else:
            shortfalls = _by_probes(texts, references, alphabet)
        is_short = ends[present] & end > 0
        while (more := _outvoted(shortfalls >= least[references], references, is_short)).any():
            is_short |= more
        ends[present[is_short]] |= end
    return ends.tolist()


def _outvoted(
    lacks: NDArray[np.bool_], references: NDArray[np.int64], is_short: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Return which further sequences lack what at least half of the other references have.

    A reference that is itself short of this end has no say against that.
    """
    is_other = references != np.arange(len(lacks))[:, None]
    voters = (lacks | (is_other & ~is_short[references])).sum(axis=1)
    return ~is_short & lacks.any(axis=1) & (2 * lacks.sum(axis=1) >= voters)


def _in_alignment(rows: Sequence[str], references: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return the number of each reference's residues beyond each row's last."""
    stops = [len(row.rstrip("-")) for row in rows]
    beyond = ([rows[other][stop:] for other in references] for stop in stops)
    return np.array([[len(rest) - rest.count("-") for rest in rests] for rests in beyond])


def _by_probes(
    sequences: Sequence[str], references: NDArray[np.int64], alphabet: Alphabet
) -> NDArray[np.int64]:
    """Return the number of each reference's residues beyond the homologue of each one's last."""
    codes = [known_states(sequence, alphabet) for sequence in sequences]
    sizes = np.array([len(codes[other]) for other in references])
    scores, gap = scoring(alphabet)
    profile = np.full((len(scores), len(references), sizes.max()), -gap, np.int32)
    for column, other in enumerate(references):
        profile[:, column, : sizes[column]] = scores[:, codes[other]]
    needed = _SCORE_PER_NAT * (math.log(sizes.max() + 1) + _BEYOND_CHANCE)
    shortfalls = np.zeros((len(codes), len(references)), np.int64)
    for index, own in enumerate(codes):
        last_row = _ending_scores(own[-_PROBE:], profile, gap, round(needed))
        best = last_row.max(axis=1)
        # Among repeats, the last copy is the homologue.
        from_end = (last_row >= _NEARLY_BEST * best[:, None])[:, ::-1].argmax(axis=1)
        shortfalls[index] = np.where(best >= needed, sizes - sizes.max() + from_end, 0)
    return shortfalls


def _ending_scores(
    probe: Codes, profile: NDArray[np.int32], gap: int, long_gap: int
) -> NDArray[np.int32]:
    """Return by [reference, position] the best score of an alignment that ends the probe there.

    This is the last row of Smith and Waterman's (1981) table. No deletion costs more than
    `long_gap`, so that one near the end does not pass for a shortfall.
    """
    _, references, positions = profile.shape
    slope = gap * np.arange(positions + 1, dtype=np.int32)
    row = np.zeros((references, positions + 1), np.int32)
    for state in probe.tolist():
        after_long_gap = np.maximum.accumulate(row, axis=1) - long_gap
        row = np.maximum(np.maximum.accumulate(row + slope, axis=1) - slope, after_long_gap)
        row[:, 1:] = np.maximum(np.maximum(row[:, :-1] + profile[state], row[:, 1:] - gap), 0)
    return row
