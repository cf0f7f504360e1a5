"""This module reduces a sampler's output to the statistics that the benchmarks compare."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from coalign.analysis.libraries import library

SCALARS = ("log_likelihood", "tree_length", "indel_count", "alignment_length")
UNCERTAIN = (0.1, 0.9)

Split = frozenset[str]


def bulk_ess(values: NDArray[np.float64]) -> float:
    return float(library("arviz").ess(values[None, :].astype(float), method="bulk"))


def splits(newick: str) -> set[Split]:
    """Return the inner splits of a tree with plain names, each as the side without the first
    name.
    """
    open_clades: list[set[str]] = [set()]
    clades = []
    for opening, leaf, closing in re.findall(r"(\()|(?<=[(,])'?([^'(),:]+)|(\))", newick):
        if opening:
            open_clades.append(set())
        elif closing:
            clades.append(open_clades.pop())
            open_clades[-1] |= clades[-1]
        else:
            open_clades[-1].add(leaf)
    taxa = open_clades[0]
    sides = (taxa - clade if min(taxa) in clade else clade for clade in clades)
    return {frozenset(side) for side in sides if 1 < len(side) < len(taxa) - 1}


def read_log(path: Path, names: Sequence[str]) -> NDArray[np.float64]:
    """Read [draw, name] from a tab-separated log, less any last line that a kill cut short."""
    header, *lines = (line.split("\t") for line in path.read_text().split("\n")[:-1])
    columns = [header.index(name) for name in names]
    return np.array([[float(line[column]) for column in columns] for line in lines])


@dataclass
class Sample:
    scalars: NDArray[np.float64]
    """`scalars` is indexed by [draw, one of SCALARS]."""
    trees: list[set[Split]]
    cpu_seconds: float

    def has(self, split: Split) -> NDArray[np.float64]:
        return np.array([split in tree for tree in self.trees], float)

    def uncertain_splits(self) -> list[Split]:
        low, high = (proportion * len(self.trees) for proportion in UNCERTAIN)
        counts = Counter(split for tree in self.trees for split in tree)
        return [split for split, count in counts.items() if low <= count <= high]

    def ess(self) -> dict[str, float]:
        """Return each scalar's ESS, and the median over the uncertain splits, if there are any."""
        found = dict(zip(SCALARS, map(bulk_ess, self.scalars.T), strict=True))
        if uncertain := self.uncertain_splits():
            found["topology"] = float(np.median([bulk_ess(self.has(s)) for s in uncertain]))
        return found

    def slowest(self) -> tuple[str, float]:
        """Return the statistic with the least ESS, and that ESS."""
        return min(self.ess().items(), key=lambda item: item[1])


def standard_errors_apart(one: NDArray[np.float64], other: NDArray[np.float64]) -> float:
    """Return the difference of two series' means, with the larger variance standing for both."""
    variance = max(one.var(), other.var())
    error = math.sqrt(sum(variance / bulk_ess(series) for series in (one, other)))
    return abs(float(one.mean() - other.mean())) / error if error else 0.0


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))
