"""This module packs a gene's vectors into text, as a `Problem` holds them, and unpacks them."""

import base64
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..problem import EmbeddingSpec

Vectors = NDArray[np.float32]
"""Vectors are indexed by [residue, dimension]."""

_STEP = 1 / 16
"""A coordinate is stored as a whole number of these steps, in one byte."""


def pack(vectors: NDArray[np.floating]) -> str:
    limit = np.iinfo(np.int8).max
    steps = np.rint(vectors / _STEP).clip(-limit, limit).astype(np.int8)
    return base64.b64encode(steps.tobytes()).decode()


def unpack(spec: EmbeddingSpec, lengths: Sequence[int]) -> list[Vectors]:
    """Return each sequence's vectors. Raise ValueError unless they fit sequences this long."""
    numbers = np.array([spec.power, spec.precision, *spec.weights])
    if len(spec.weights) != len(lengths) or spec.dimensions < 1:
        raise ValueError("the embedding does not fit the sequences")
    if not (np.isfinite(numbers).all() and (numbers > 0).all()):
        raise ValueError("a weight of the embedding is out of range")
    steps = (np.frombuffer(base64.b64decode(text, validate=True), np.int8) for text in spec.vectors)
    return [
        own.reshape(length, spec.dimensions) * np.float32(_STEP)
        for own, length in zip(steps, lengths, strict=True)
    ]
