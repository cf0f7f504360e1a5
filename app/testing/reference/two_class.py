"""This module has the two-class indel model, as a process that cuts overhangs and evolves the
core.
"""

import math
import re
from collections.abc import Iterator, Mapping
from itertools import groupby, product

import numpy as np

PARAMETERS = (
    "indel_rate",
    "indel_length",
    "long_share",
    "long_length",
    "indel_spacing",
    "overhang_share",
    "overhang_length",
)
_GAP_RUN = re.compile("[ID]+")


def _geometric(mean: float, length: int) -> float:
    return (1 - 1 / mean) ** (length - 1) / mean


class TwoClass:
    is_proper = False

    def __init__(self, values: Mapping[str, float]) -> None:
        self.rate, self.spacing = values["indel_rate"], values["indel_spacing"]
        self.overhang, self.overhang_length = values["overhang_share"], values["overhang_length"]
        share = values["long_share"]
        self.classes = ((1 - share, values["indel_length"]), (share, values["long_length"]))
        self.mean = sum(weight * mean for weight, mean in self.classes)

    def _opening(self, time: float) -> float:
        return self.rate * time / (1 + 2 * self.rate * time * (self.mean + self.spacing))

    def phi(self, length: int) -> float:
        """Return the probability that the two ends cut no more than this many residues off the
        parent.
        """
        half, cuts = self.overhang / 2, range(1, length + 1)
        one_end = [1 - half, *(half * _geometric(self.overhang_length, cut) for cut in cuts)]
        return float(np.convolve(one_end, one_end)[: length + 1].sum())

    def log_path(self, path: str, time: float) -> float:
        """Return log Q, averaged over the two directions of each terminal run of gaps.

        The other runs read alike both ways.
        """
        first, match, rest = path.partition("M")
        middle, last_match, last = (match + rest).rpartition("M")
        heads, tails = {first, first[::-1]}, {last, last[::-1]}
        variants = [head + middle + last_match + tail for head, tail in product(heads, tails)]
        return math.log(np.mean([self._weight(each, self._opening(time)) for each in variants]))

    def _weight(self, path: str, delta: float) -> float:
        return sum(
            left * right * self._core(rest[::-1], delta)
            for left, core in self._without_overhang(path)
            for right, rest in self._without_overhang(core[::-1])
        )

    def _without_overhang(self, path: str) -> Iterator[tuple[float, str]]:
        yield 1 - self.overhang, path
        for cut in range(1, len(path) - len(path.lstrip(path[:1].strip("M"))) + 1):
            yield self.overhang / 2 * _geometric(self.overhang_length, cut), path[cut:]

    def _core(self, path: str, delta: float) -> float:
        runs = [(symbol, len(list(run))) for symbol, run in groupby(path)]
        weight = 1.0 if runs and runs[-1][0] != "M" else 1 - delta * self.mean
        for index, (symbol, length) in enumerate(runs, start=1):
            is_last = index == len(runs)
            weight *= (
                (1 - 2 * delta) ** length if symbol == "M" else self._run(length, delta, is_last)
            )
        return weight

    def _run(self, length: int, delta: float, is_last: bool) -> float:
        """Return a run's weight, summed over the ways to make it of consecutive indels."""
        sums = [1.0]
        for total in range(1, length + 1):
            ends = is_last and total == length
            classes = [(w * (m - delta * self.mean if ends else 1), m) for w, m in self.classes]
            gaps = (sum(w * _geometric(m, total - n) for w, m in classes) for n in range(total))
            sums.append(delta * sum(a * b for a, b in zip(sums, gaps, strict=True)))
        return sums[-1]

    def draw_path(self, residues: int, time: float, generator: np.random.Generator) -> str:
        """Return a path from Q, given the number of residues in the parent."""
        while True:
            left, right = self._draw_overhang(generator), self._draw_overhang(generator)
            if (core := residues - (left + right).count("D")) >= 0:
                break
        path = left + self._draw_core(core, self._opening(time), generator) + right
        return _GAP_RUN.sub(lambda gaps: gaps[0][:: 1 if generator.random() < 0.5 else -1], path)

    def _draw_overhang(self, generator: np.random.Generator) -> str:
        if (choice := generator.random()) > self.overhang:
            return ""
        return "ID"[choice < self.overhang / 2] * generator.geometric(1 / self.overhang_length)

    def _draw_core(self, residues: int, delta: float, generator: np.random.Generator) -> str:
        (share, short), (_, long) = self.classes
        path, mean = "", 1.0
        while residues:
            if (choice := generator.random()) > 2 * delta:
                path, residues, mean = path + "M", residues - 1, 1.0
                continue
            mean = short if generator.random() < share else long
            length = int(generator.geometric(1 / mean))
            if choice < delta:
                path += "I" * length
            else:
                path, residues = path + "D" * min(length, residues), max(residues - length, 0)
        while generator.random() < delta * self.mean / mean:
            mean = short if generator.random() < share * short / self.mean else long
            path += "I" * generator.geometric(1 / mean)
        return path
