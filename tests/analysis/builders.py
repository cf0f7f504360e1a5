"""Draws made to order, and slow, obvious ways to read them."""

import numpy as np
from scipy.signal import lfilter

from coalign.models.draws import Alignments, DrawChunk, StoredDraw, pack_columns, unpack_columns


def names(taxa):
    return [f"t{taxon}" for taxon in range(taxa)]


def random_tree(rng, taxa, rooted=False):
    """Parents and lengths, from joining random pairs."""
    at_root = 2 if rooted or taxa == 2 else 3
    parents = np.full(2 * taxa + 1 - at_root, -1, np.int32)
    free = list(range(taxa))
    for node in range(taxa, len(parents) - 1):
        for _ in range(2):
            parents[free.pop(rng.integers(len(free)))] = node
        free.append(node)
    parents[free] = len(parents) - 1
    return parents, np.append(rng.exponential(0.1, len(parents) - 1), 0.0)


def random_alignment(rng, lengths, density=0.7):
    """[column, taxon] flags for sequences of these lengths."""
    left, columns = np.array(lengths), []
    while left.any():
        column = (rng.random(len(left)) < density) & (left > 0)
        if column.any():
            columns.append(column)
            left = left - column
    return np.array(columns)


def from_rows(*rows):
    return np.array([[letter != "-" for letter in row] for row in rows]).T


def draw(tree, *alignments, **scalars):
    return StoredDraw(scalars, *tree, tuple(pack_columns(present) for present in alignments))


def random_chains(rng, chains, draws, lengths, rooted=False):
    """Independent draws from a few random trees and from random alignments."""
    trees = [random_tree(rng, len(lengths), rooted) for _ in range(3)]

    def one():
        parents, branches = trees[rng.choice(3, p=[0.6, 0.3, 0.1])]
        tree = parents, branches * rng.exponential(size=len(parents))
        return draw(tree, random_alignment(rng, lengths), x=rng.normal(), fixed=2.0)

    return [[DrawChunk.of([one() for _ in range(draws)])] for _ in range(chains)]


def autoregression(rng, correlation, draws):
    """A stationary AR(1) series. Its ESS is draws (1 - correlation) / (1 + correlation)."""
    noise = rng.normal(size=draws)
    noise[1:] *= np.sqrt(1 - correlation**2)
    return lfilter([1], [1, -correlation], noise)


def switches(rng, correlation, draws, regions=1):
    """[draw, region]: fair two-state Markov chains, with the same ESS as `autoregression`."""
    flips = rng.random((draws, regions)) < (1 - correlation) / 2
    flips[0] = rng.random(regions) < 0.5
    return np.logical_xor.accumulate(flips)


QUARTETS = np.array([[4, 4, 5, 5, 5, -1], [4, 5, 4, 5, 5, -1]], np.int32)
REGIONS = (
    pack_columns(from_rows("xxxx", "xxxx", "xxxx", "x--x")),
    pack_columns(from_rows("xxxx", "xxxx", "xxxx", "-x-x")),
)


def quartet_chain(draws, topology=False, regions=False, **scalars):
    """Four taxa. `topology[draw]` picks one of two trees, `regions[draw, region]` moves a gap."""
    regions = np.broadcast_to(regions, (draws, np.shape(regions)[-1] if np.ndim(regions) else 1))
    parents = QUARTETS[np.broadcast_to(topology, draws).astype(int)]
    columns = np.array(REGIONS)[regions.astype(int)].reshape(-1, 1)
    gene = Alignments(columns, np.full(draws, len(columns) // draws, np.int32))
    scalars = {name: np.broadcast_to(x, draws).astype(float) for name, x in scalars.items()}
    return [DrawChunk(scalars, parents, np.where(parents < 0, 0.0, 0.1), (gene,))]


def recut(chain, size):
    (whole,) = chain
    return [whole.between(start, start + size) for start in range(0, len(whole), size)]


def all_draws(chains):
    return [one for chain in chains for chunk in chain for one in chunk]


def residue_sets(present):
    """Each column as a set of (taxon, position)."""
    positions = np.cumsum(present, axis=0)
    return [
        frozenset((taxon, positions[column, taxon]) for taxon in np.flatnonzero(flags))
        for column, flags in enumerate(present)
    ]


def drawn_columns(one, taxa, gene=0):
    return residue_sets(unpack_columns(one.alignments[gene], taxa))
