"""This module gives the pair HMMs of three states, as their papers write them.

A path is a string of M, I and D.
"""

import math
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from . import two_class

Row = tuple[float, float, float, float]
Matrix = dict[str, Row]
"""`Matrix` gives the transitions from S, M, I or D to (M, I, D, E)."""

PARAMETERS = {
    "tkf91": ("indel_rate", "sequence_length"),
    "tkf92": ("indel_rate", "indel_length", "sequence_length"),
    "km03": ("indel_rate", "indel_length"),
    "rs07": ("indel_rate", "indel_length"),
    "two-class": two_class.PARAMETERS,
}


def _extended(rows: Matrix, stay: float) -> Matrix:
    leave = 1 - stay
    (mm, mi, md, me), (im, ii, id_, ie), (dm, di, dd, de) = (
        [leave * x for x in rows[state]] for state in "MID"
    )
    return {
        "M": (mm + stay, mi, md, me),
        "I": (im, ii + stay, id_, ie),
        "D": (dm, di, dd + stay, de),
    }


class Indels:
    """`Indels` is an indel model with values for its parameters."""

    def __init__(self, name: str, values: Mapping[str, float]) -> None:
        self.name, self.rate = name, values["indel_rate"]
        self.extension = 0.0 if name == "tkf91" else 1 - 1 / values["indel_length"]
        self.is_proper = name in ("tkf91", "tkf92")
        if self.is_proper:
            fragments = values["sequence_length"] * (1 - self.extension)
            self.kappa = fragments / (1 + fragments)

    def phi(self, length: int) -> float:
        """Return φ, the weight of a sequence's length."""
        rho = self.extension
        if not self.is_proper:
            return 1 - rho if self.name == "rs07" else 1.0
        kappa = self.kappa
        if length == 0:
            return 1 - kappa
        return kappa * (1 - kappa) * (1 - rho) * (rho + (1 - rho) * kappa) ** (length - 1)

    def matrix(self, time: float) -> Matrix:
        if self.is_proper:
            return self._tkf(time)
        return self._rs07(time) if self.name == "rs07" else self._km03(time)

    def _tkf(self, time: float) -> Matrix:
        kappa, mu = self.kappa, self.rate
        alpha, dead = math.exp(-mu * time), -math.expm1(-mu * time)
        x_less_1 = math.expm1((kappa - 1) * mu * time)
        beta = -kappa * x_less_1 / (1 - kappa - kappa * x_less_1)
        gamma = max(0.0, 1 - beta / (kappa * dead))
        usual, after_death = (
            ((1 - c) * kappa * alpha, c, (1 - c) * kappa * dead, (1 - c) * (1 - kappa))
            for c in (beta, gamma)
        )
        return {"S": usual, **_extended({"M": usual, "I": usual, "D": after_death}, self.extension)}

    def _rs07(self, time: float) -> Matrix:
        changed = -math.expm1(-self.rate * time / (1 - self.extension))
        delta = changed / (1 + changed)
        row = (1 - 2 * delta, delta, delta, 1 - delta)
        rows = _extended(dict.fromkeys("MID", row), self.extension)
        return {"S": rows["M"], **rows}

    def _km03(self, time: float) -> Matrix:
        a, p = self.extension, -math.expm1(-2 * self.rate * time)
        q = 1 - p / (2 * self.rate * time)
        t01 = p * (1 - q * (1 - a) / (4 + 4 * a)) / 2
        z = 1 + q * a / (2 - 2 * a)
        t10 = (1 - a + q * a * (1 - a) / (2 + 2 * a) - 7 * p * (1 - a) / 8) / z
        t11 = (a + q * a**2 / (1 - a**2) + p * (1 - a) / 2) / z
        t12 = (q * a**2 / (2 + 2 * a) + 3 * p * (1 - a) / 8) / z
        t01 = min(t01, 1 - t11 + t12)  # or the weight of an end would be negative
        match = (1 - 2 * t01, t01, t01, 1 - t01 / (1 - t11 + t12))
        end = (1 - t11) / (1 - t11 + t12)
        return {"S": match, "M": match, "I": (t10, t11, t12, end), "D": (t10, t12, t11, end)}

    def log_path(self, path: str, time: float) -> float:
        """Return log Q, the pair HMM's weight of a path."""
        matrix = self.matrix(time)
        weights = [matrix[a]["MIDE".index(b)] for a, b in pairwise(f"S{path}E")]
        return sum(map(math.log, weights)) if all(weights) else -math.inf

    def draw_path(self, residues: int, time: float, generator: np.random.Generator) -> str:
        """Return a path from Q, given the number of residues in the parent."""
        matrix = self.matrix(time)
        ahead = _backward_sums(matrix, residues)
        path: list[str] = []
        state = "S"
        while True:
            to_match, to_insert, to_delete, to_end = matrix[state]
            insert = to_insert * ahead[residues][1]
            match = to_match * ahead[residues - 1][0] if residues else 0.0
            delete = to_delete * ahead[residues - 1][2] if residues else to_end
            choice = generator.random() * (insert + match + delete)
            state = "I" if choice < insert else "M" if choice < insert + match else "D"
            if state != "I" and not residues:
                return "".join(path)
            residues -= state != "I"
            path.append(state)


AnyIndels = Indels | two_class.TwoClass


def indels_of(name: str, values: Mapping[str, float]) -> AnyIndels:
    return two_class.TwoClass(values) if name == "two-class" else Indels(name, values)


def _backward_sums(matrix: Matrix, residues: int) -> list[tuple[float, float, float]]:
    """Return the Backward sums, by [parent's residues left][M, I or D]."""
    (mm, mi, md, me), (im, ii, id_, ie), (dm, di, dd, de) = (matrix[state] for state in "MID")
    insert = ie / (1 - ii)
    sums = [(me + mi * insert, insert, de + di * insert)]
    for _ in range(residues):
        m, _, d = sums[-1]
        insert = (im * m + id_ * d) / (1 - ii)
        sums.append((mm * m + md * d + mi * insert, insert, dm * m + dd * d + di * insert))
    return sums
