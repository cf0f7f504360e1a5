"""This module computes the hidden states of ESM-2 (Lin et al. 2023), a protein language model.

It is a transformer with layer normalisation before each block, and rotary position embeddings
(Su et al. 2021). The weights have the names that they have in the model's safetensors file.
"""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float32]

WINDOW = 1022
"""The model was trained on stretches of at most this many residues."""
_OVERLAP = 256
_TOKENS = "^_$?LAGVSERTIDPKQNFYMHWCXBUZO"
"""The vocabulary begins with the tokens for the start, padding, the end and an unknown letter."""
_UNMASKED_SCALE = 1.0 - 0.15 * 0.8
"""Training zeroed the masked tokens, so the embeddings of a sequence without any are scaled."""
TOKEN_VECTORS = "esm.embeddings.word_embeddings.weight"
_HEADS, _ROTARY_BASE, _EPSILON = 20, 10_000.0, 1e-5


class Transformer:
    """A transformer holds ESM-2's weights, and applies them to one sequence at a time."""

    def __init__(self, weights: Mapping[str, Array]) -> None:
        self._weights = weights
        self._layers = sum(name.endswith("attention.self.query.weight") for name in weights)

    def read(self, sequence: str) -> Array:
        """Return each residue's hidden states after the last layer, with mean 0 and variance 1.

        A long sequence is read in overlapping windows, each trusted least near its ends.
        """
        spare = max(len(sequence) - WINDOW, 0)
        starts = np.linspace(0, spare, 1 + math.ceil(spare / (WINDOW - _OVERLAP))).astype(int)
        size = min(len(sequence), WINDOW)
        trust = np.minimum(np.arange(1, size + 1), np.arange(size, 0, -1))[:, None]
        parts = [self._read_window(sequence[start : start + size]) for start in starts]
        sums = np.zeros((len(sequence), parts[0].shape[1]), np.float32)
        totals = np.zeros((len(sequence), 1), np.float32)
        for start, part in zip(starts, parts, strict=True):
            sums[start : start + size] += trust * part
            totals[start : start + size] += trust
        return sums / totals

    def _read_window(self, sequence: str) -> Array:
        letters = "".join(letter if letter in _TOKENS[4:] else "X" for letter in sequence)
        tokens = [_TOKENS.index(token) for token in f"^{letters}$"]
        states = self._weights[TOKEN_VECTORS][tokens] * _UNMASKED_SCALE
        for layer in range(self._layers):
            name = f"esm.encoder.layer.{layer}"
            states = states + self._attend(f"{name}.attention", states)
            wide = self._linear(f"{name}.intermediate.dense", self._norm(name, states))
            states = states + self._linear(f"{name}.output.dense", _gelu(wide))
        return _standardised(states[1:-1])

    def _attend(self, name: str, states: Array) -> Array:
        """Return softmax(Q Kᵀ / √d) V for each head, joined by the output layer."""
        normal = self._norm(name, states)
        queries, keys, values = (
            self._linear(f"{name}.self.{part}", normal)
            .reshape(len(states), _HEADS, -1)
            .swapaxes(0, 1)
            for part in ("query", "key", "value")
        )
        queries, keys = _rotated(queries) / math.sqrt(queries.shape[-1]), _rotated(keys)
        heads = []
        for query, key, value in zip(queries, keys, values, strict=True):
            scores = query @ key.T
            scores -= scores.max(axis=1, keepdims=True)
            np.exp(scores, out=scores)
            heads.append(scores @ value / scores.sum(axis=1, keepdims=True))
        return self._linear(f"{name}.output.dense", np.hstack(heads))

    def _linear(self, name: str, states: Array) -> Array:
        return states @ self._weights[f"{name}.weight"].T + self._weights[f"{name}.bias"]

    def _norm(self, block: str, states: Array) -> Array:
        scale, shift = (self._weights[f"{block}.LayerNorm.{part}"] for part in ("weight", "bias"))
        return _standardised(states) * scale + shift


def _standardised(states: Array) -> Array:
    centred = states - states.mean(axis=1, keepdims=True)
    return centred / np.sqrt(np.mean(centred * centred, axis=1, keepdims=True) + _EPSILON)


def _rotated(vectors: Array) -> Array:
    """Turn each pair of coordinates, [head, position, coordinate], by its position's angle."""
    _, positions, size = vectors.shape
    angles = np.outer(np.arange(positions), _ROTARY_BASE ** (-np.arange(0, size, 2) / size))
    cosine, sine = np.cos(angles).astype(np.float32), np.sin(angles).astype(np.float32)
    first, second = np.split(vectors, 2, axis=2)
    return np.concatenate([first * cosine - second * sine, second * cosine + first * sine], axis=2)


def _gelu(x: Array) -> Array:
    """Return x Φ(x), by the tanh form of Hendrycks and Gimpel (2016), which is good to 0.001."""
    return 0.5 * x * (1.0 + np.tanh(x * (0.7978846 + 0.0356774 * x * x)))
