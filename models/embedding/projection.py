"""This module turns a language model's hidden states into the vectors that `columns.py` weighs.

`benchmarks/fit_embedding.py` fits each model's projection, to aligned residues of distant proteins.
"""

import math
from collections.abc import Sequence
from importlib.resources import files
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..problem import EmbeddingSpec
from .vectors import Vectors, pack

LETTERS = "ACDEFGHIKLMNPQRSTVWYX"
"""Any other letter counts as X."""
CORRELATION = 0.25
"""A coordinate of two aligned residues is taken to have this correlation."""
POWER = 0.25
_CHANCE_COSINE = 0.4
"""A residue's nearest vector in an unrelated sequence has about this cosine with its own."""


class Projection(NamedTuple):
    """A projection keeps what aligned residues share, beyond their letters and their neighbours."""

    letter_means: NDArray[np.float32]
    """This has the mean hidden state of each of `LETTERS`."""
    matrix: NDArray[np.float32]
    """This gives coordinates of variance 1, by [hidden unit, dimension]."""

    @classmethod
    def of(cls, model: str) -> "Projection":
        """Return the projection that was fitted for a model, by the last part of its name."""
        file = files(__package__) / "projections" / f"{model.rpartition('/')[2]}.npz"
        with file.open("rb") as stream, np.load(stream, allow_pickle=False) as arrays:
            return cls(*(arrays[name].astype(np.float32) for name in cls._fields))

    def __call__(self, sequence: str, states: NDArray[np.float32]) -> Vectors:
        return centred(sequence, states, self.letter_means) @ self.matrix


def letter_numbers(sequence: str) -> NDArray[np.intp]:
    return np.array([LETTERS.find(letter) % len(LETTERS) for letter in sequence], np.intp)


def centred(
    sequence: str, states: NDArray[np.float32], letter_means: NDArray[np.float32]
) -> NDArray[np.float32]:
    """Return the states less the mean of each residue's letter, and then less their own mean."""
    rest = states - letter_means[letter_numbers(sequence)]
    return rest - rest.sum(axis=0) / max(len(rest), 1)


def sequence_weights(vectors: Sequence[Vectors]) -> NDArray[np.float64]:
    """Return 1 / Σ similarity for each sequence, so that close relatives count about once.

    Two sequences' similarity is the mean cosine of the shorter one's vectors with their nearest in
    the other, on a scale from chance to 1.
    """
    units = [own / np.linalg.norm(own, axis=1, keepdims=True).clip(1e-6) for own in vectors]
    totals = np.ones(len(units))
    for pair in combinations(range(len(units)), 2):
        shorter, longer = sorted((units[index] for index in pair), key=len)
        if len(shorter):
            cosine = (shorter @ longer.T).max(axis=1).mean()
            totals[list(pair)] += max(0.0, (cosine - _CHANCE_COSINE) / (1.0 - _CHANCE_COSINE))
    return 1.0 / totals


def embedding_of(model: str, vectors: Sequence[Vectors]) -> EmbeddingSpec:
    """Return the embedding of a gene's projected vectors, scaled so that z has variance 1."""
    return EmbeddingSpec(
        model=model,
        dimensions=vectors[0].shape[1],
        power=POWER,
        precision=CORRELATION / (1.0 - CORRELATION),
        weights=tuple(float(f"{weight:.3g}") for weight in sequence_weights(vectors)),
        vectors=tuple(pack(own / math.sqrt(CORRELATION)) for own in vectors),
    )
