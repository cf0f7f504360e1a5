"""Fit a language model's projection to the aligned residues of reference alignments in FASTA.

With S0 the covariance of a residue's centred states, S1 that with its aligned partner, and S2 that
with the partner's neighbours, the projection's columns are the leading solutions of

    (S1 - S2 / 2) v = λ (S0 + r I) v

where r is the mean variance. S2 takes out what is smooth along the chain, which cannot place a
residue. Pairs of sequences weigh (1 - identity)⁴, since it is distant ones that need the help.
"""

import argparse
from collections.abc import Iterator
from itertools import permutations
from pathlib import Path

import numpy as np
from Bio import SeqIO
from numpy.typing import NDArray
from scipy.linalg import eigh
from scipy.ndimage import convolve1d

from coalign.models.embedding.projection import LETTERS, Projection, centred, letter_numbers
from coalign.runs.inputs.language_models import chosen_model, load_model

DIMENSIONS = 64
_MOST_SEQUENCES, _LONGEST = 5, 600
_NEIGHBOURS = np.array([1, 1, 1, 1, 0, 1, 1, 1, 1], np.float32) / 8

Rows = NDArray[np.str_]
"""Rows are an alignment's characters, by [sequence, column]. Upper-case ones are trusted."""


def distant_rows(file: Path) -> Rows:
    """Return a few of a reference's sequences, each as unlike those before it as can be."""
    rows = np.array([list(record.seq) for record in SeqIO.parse(file, "fasta")])
    rows = rows[np.char.isalpha(rows).sum(axis=1) <= _LONGEST]
    letters, present = np.char.upper(rows), np.char.isalpha(rows)
    same = ((letters[:, None] == letters) & present).sum(axis=2)
    identity = same / (present[:, None] & present).sum(axis=2).clip(1)
    chosen = [int(identity.sum(axis=1).argmin())]
    while len(chosen) < min(_MOST_SEQUENCES, len(rows)):
        chosen.append(int(identity[chosen].max(axis=0).argmin()))
    return rows[chosen]


def sequences_of(rows: Rows) -> list[str]:
    return ["".join(row[np.char.isalpha(row)]).upper() for row in rows]


def _moments(rows: Rows, states: list[NDArray]) -> Iterator[tuple[NDArray, float]]:
    """Yield each sequence's weighted sums for S0, S1 and S2, and their total weight."""
    places, trusted = np.char.isalpha(rows).cumsum(axis=1) - 1, np.char.isupper(rows)
    partners = [np.zeros((3, *own.shape), np.float32) for own in states]
    totals = np.zeros(len(rows))
    for one, other in permutations(range(len(rows)), 2):
        if (both := trusted[one] & trusted[other]).any():
            weight = np.mean(rows[one, both] != rows[other, both]) ** 4
            here, there = places[one, both], places[other, both]
            around = convolve1d(states[other], _NEIGHBOURS, axis=0, mode="constant")
            seen = np.array([states[one][here], states[other][there], around[there]])
            partners[one][:, here] += weight * seen
            totals[one] += weight * both.sum()
    for own, sums, total in zip(states, partners, totals, strict=True):
        yield own.T @ sums, total


def fit(families: list[Rows], states: dict[str, NDArray[np.float32]]) -> Projection:
    """Return the projection, given the hidden states of each sequence of the families."""
    letters, every = letter_numbers("".join(states)), np.vstack(list(states.values()))
    means = [every[letters == letter].mean(axis=0) for letter in range(len(LETTERS) - 1)]
    letter_means, sums, total = np.array([*means, every.mean(axis=0)]), np.zeros(()), 0.0
    for rows in families:
        own = [centred(sequence, states[sequence], letter_means) for sequence in sequences_of(rows)]
        for part, weight in _moments(rows, own):
            sums, total = sums + part, total + weight
    itself, partner, around = (sums + sums.swapaxes(1, 2)) / (2 * total)
    ridge = itself.diagonal().mean() * np.eye(len(itself))
    matrix = eigh(partner - around / 2, itself + ridge)[1][:, : -DIMENSIONS - 1 : -1]
    return Projection(letter_means, matrix / np.sqrt((matrix * (itself @ matrix)).sum(axis=0)))


def save(projection: Projection, model: str) -> None:
    folder = Path(__file__).parent.parent / "models" / "embedding" / "projections"
    arrays = {name: array.astype(np.float16) for name, array in projection._asdict().items()}
    np.savez(folder / model.rpartition("/")[2], **arrays)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", help="as for --embed")
    parser.add_argument("files", nargs="+", type=Path)
    given = parser.parse_args()
    transformer, families = load_model(given.model), list(map(distant_rows, given.files))
    states = {own: transformer.read(own) for rows in families for own in sequences_of(rows)}
    save(fit(families, states), chosen_model(given.model).name)


if __name__ == "__main__":
    main()
