"""This module simulates families of any size, for timing.

Each branch is alike, whatever the size.
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

PROTEIN, DNA = "ACDEFGHIKLMNPQRSTVWY", "ACGT"
_MEAN_BRANCH = 0.08
_INDEL_RATE, _INDEL_LENGTH = 0.015, 3.0

Sites = NDArray[np.float64]
"""`Sites` holds each site's letter and its rate."""


def write_family(path: Path, alphabet: str, sequences: int, length: int) -> Path:
    """Write a family that evolved on a tree in which a random leaf splits at each step."""
    generator = np.random.default_rng(0)
    leaves = [_new_sites(length, len(alphabet), generator)]
    while len(leaves) < sequences:
        parent = leaves.pop(generator.integers(len(leaves)))
        leaves += [_evolve(parent, len(alphabet), generator) for _ in range(2)]
    rows = ("".join(alphabet[int(letter)] for letter, _ in sites) for sites in leaves)
    path.write_text("".join(f">s{number}\n{row}\n" for number, row in enumerate(rows)))
    return path


def _new_sites(count: int, letters: int, generator: np.random.Generator) -> Sites:
    return np.column_stack([generator.integers(letters, size=count), generator.gamma(1, 1, count)])


def _evolve(parent: Sites, letters: int, generator: np.random.Generator) -> Sites:
    time, sites = generator.exponential(_MEAN_BRANCH), parent.copy()
    hit = generator.exponential(size=len(sites)) < time * sites[:, 1]
    sites[hit, 0] = generator.integers(letters, size=hit.sum())
    for _ in range(generator.poisson(2 * _INDEL_RATE * time * len(sites))):
        at, size = generator.integers(len(sites)), generator.geometric(1 / _INDEL_LENGTH)
        if generator.random() < 0.5:
            sites = np.insert(sites, at, _new_sites(size, letters, generator), axis=0)
        else:
            sites = np.delete(sites, slice(at, at + size), axis=0)
    return sites
