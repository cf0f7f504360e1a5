"""Fit a mixture of amino-acid matrices to reference alignments, and print its file.

Each class has a weight, a rate, frequencies and exchangeabilities. These are drawn towards a matrix
that all classes share, and that one towards LG. The method is expectation maximisation (Holmes and
Rubin 2002), which also fits the branch lengths of each family's neighbour-joining tree.
"""

import argparse
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.vq import kmeans2

from coalign.models.aligners.distances import neighbour_joining
from coalign.models.alphabet import PROTEIN
from coalign.models.substitution.mixture import Mixture
from coalign.models.substitution.paml import AMINO_ACIDS, published_matrix, read_matrix
from coalign.runs.formats.sequences import read_family

Array = NDArray[np.float64]
MOST_SEQUENCES = 24
_GAP = AMINO_ACIDS
_PSEUDOCOUNT = 20.0
_LONGEST_BRANCH = 5.0


class Counts(NamedTuple):
    """`Counts` holds the expected sufficient statistics, by class."""

    roots: Array
    dwelling: Array
    changes: Array


def most_diverse(letters: NDArray[np.intp], count: int) -> tuple[list[int], Array]:
    """Return rows that are each the farthest from those before, and their p-distances."""
    present = letters != _GAP
    same = np.array([((letters == row) & present).sum(axis=1) for row in letters])
    unequal = 1 - same / np.maximum(present.astype(float) @ present.T, 1)
    chosen = [0]
    while len(chosen) < min(count, len(letters)):
        chosen.append(int(unequal[chosen].min(axis=0).argmax()))
    return chosen, unequal[np.ix_(chosen, chosen)]


def read_letters(path: Path) -> NDArray[np.intp]:
    rows = read_family(path, "protein", lambda _: None, True).rows
    return np.array([[PROTEIN.states.find(x) % (_GAP + 1) for x in row] for row in rows])


class Spectra:
    """`Spectra` holds each class's Q = right · diag(values) · left."""

    def __init__(self, mixture: Mixture) -> None:
        self.flows = mixture.exchangeabilities * mixture.frequencies[:, None]
        self.leaving = self.flows.sum(axis=2)
        root = np.sqrt(mixture.frequencies)
        generator = self.flows - self.leaving[:, None] * np.eye(AMINO_ACIDS)
        self.values, vectors = np.linalg.eigh(generator * root[..., None] / root[:, None])
        self.right, self.left = vectors / root[..., None], vectors.mT * root[:, None]

    def transitions(self, times: Array) -> Array:
        """Return the transition probabilities, by [branch, class, from, to]."""
        decay = np.exp(times[:, None, None] * self.values)
        return np.maximum(self.right * decay[:, :, None] @ self.left, 1e-12)

    def integrals(self, times: Array, slopes: Array) -> Array:
        """Turn the log-likelihood's slopes in the transitions into those in the entries of Q."""
        scaled = times[:, None, None] * self.values
        gaps = -abs(scaled[..., None] - scaled[:, :, None]) - 1e-12
        larger = np.maximum(scaled[..., None], scaled[:, :, None])
        mean = times[:, None, None, None] * np.exp(larger) * np.expm1(gaps) / gaps
        return self.left.mT @ (mean * (self.right.mT @ slopes @ self.left.mT)) @ self.right.mT


class Family:
    """`Family` holds the columns that at least half of a diverse choice of the sequences fill."""

    def __init__(self, letters: NDArray[np.intp]) -> None:
        chosen, unequal = most_diverse(letters, MOST_SEQUENCES)
        letters = letters[chosen][:, (letters[chosen] != _GAP).mean(axis=0) >= 0.5]
        self.tips = np.vstack([np.eye(AMINO_ACIDS), np.ones(AMINO_ACIDS)]).astype("f")[letters]
        self.compositions = (self.tips * (letters != _GAP)[..., None]).sum(axis=0)
        distances = np.minimum(unequal, 0.9) / (1 - np.minimum(unequal, 0.9))
        self.parents, lengths = neighbour_joining(distances).as_parents()
        self.times = np.clip(lengths[:-1], 0.02, 2.0)

    def expect(self, mixture: Mixture, spectra: Spectra) -> tuple[float, Counts]:
        """Return the log-likelihood and the expected counts.

        This also improves the branch lengths.
        """
        matrices, nodes = spectra.transitions(self.times).astype("f"), len(self.parents)
        below, passed, log = [*self.tips, *[1.0] * (nodes - len(self.tips))], [], 0.0
        for node, parent in enumerate(self.parents[:-1]):
            message = below[node] @ matrices[node].mT
            scale = message[0, :, :1] + message.sum(axis=0).sum(axis=1, keepdims=True)
            passed.append(message / scale)
            below[node], below[parent] = below[node] / scale, below[parent] * passed[node]
            log += np.log(scale).sum(dtype=float)
        joint = below[-1] * (mixture.weights[:, None] * mixture.frequencies)[:, None].astype("f")
        sites = joint.sum(axis=(0, 2))[:, None]
        posteriors, slopes = {nodes - 1: joint / sites}, np.zeros(matrices.shape)
        for node in reversed(range(nodes - 1)):
            outside = posteriors[self.parents[node]] / (passed[node] + 1e-30)
            slopes[node] = outside.mT @ below[node]
            if node >= len(self.tips):
                posteriors[node] = (outside @ matrices[node]) * below[node]
        integrals = spectra.integrals(self.times, slopes)
        changes, dwelling = integrals * spectra.flows, np.einsum("bcii->bci", integrals)
        excess = changes.sum(axis=(1, 2, 3)) / (dwelling * spectra.leaving).sum(axis=(1, 2))
        self.times = np.clip(self.times * excess**1.5, 1e-3, _LONGEST_BRANCH)
        counts = Counts(
            posteriors[nodes - 1].sum(axis=1), dwelling.sum(axis=0), changes.sum(axis=0)
        )
        return log + np.log(sites).sum(dtype=float), counts


def maximise(old: Mixture, counts: Counts, lg: Array) -> Mixture:
    """Return the mixture of the M step. Its exchangeabilities include each class's rate."""
    sites = counts.roots.sum(axis=1, keepdims=True)
    arrivals = counts.roots + counts.changes.sum(axis=1) + 1
    frequencies = arrivals / (
        sites + np.einsum("ci,cij->cj", counts.dwelling, old.exchangeabilities)
    )
    frequencies /= frequencies.sum(axis=1, keepdims=True)
    exposure = counts.dwelling[..., None] * frequencies[:, None]
    exposure, seen = exposure + exposure.mT, counts.changes + counts.changes.mT
    rates = _ratio(seen, exposure * lg, (1, 2))
    shared = lg * _ratio(seen, exposure * lg * rates, (0,))
    rates = _ratio(seen, exposure * shared, (1, 2))
    own = shared * rates * _ratio(seen, exposure * shared * rates, ())
    return Mixture(sites.ravel() / sites.sum(), old.rates, frequencies, own)


def _ratio(seen: Array, expected: Array, axes: tuple[int, ...]) -> Array:
    above, below = (x.sum(axis=axes, keepdims=True) + _PSEUDOCOUNT for x in (seen, expected))
    return above / below


def first_guess(families: list[Family], classes: int, lg: Array) -> Mixture:
    """Return a mixture from clusters of columns, by their letters' LG scores and variety."""
    compositions = np.vstack([family.compositions for family in families]).astype(float)
    proportions = compositions / compositions.sum(axis=1, keepdims=True)
    variety = 1 - (proportions**2).sum(axis=1)
    features = np.column_stack([np.sqrt(proportions @ (lg / lg.sum(axis=1))), 0.5 * variety])
    labels = kmeans2(features, classes, iter=30, minit="++", seed=0)[1] == np.c_[:classes]
    frequencies = labels @ proportions / labels.sum(axis=1)[:, None] + 0.2 * proportions.mean(
        axis=0
    )
    rates = labels @ (variety + 0.05) / labels.sum(axis=1) / variety.mean()
    return Mixture(
        labels.mean(axis=1), np.ones(classes), frequencies / 1.2, rates[:, None, None] * lg
    )


def fit(families: list[Family], classes: int, rounds: int) -> Mixture:
    lg, _ = read_matrix(published_matrix("LG"), "LG")
    mixture = first_guess(families, classes, lg)
    for _ in range(rounds):
        spectra = Spectra(mixture)
        logs, counts = zip(*(family.expect(mixture, spectra) for family in families), strict=True)
        mixture = maximise(mixture, Counts(*map(sum, zip(*counts, strict=True))), lg)
        print(f"log-likelihood {sum(logs):.0f}", file=sys.stderr)
    rates = (Spectra(mixture).leaving * mixture.frequencies).sum(axis=1)
    weights, _, frequencies, exchangeabilities = mixture
    exchangeabilities = exchangeabilities / rates[:, None, None]
    return Mixture(weights, rates / (rates @ weights), frequencies, exchangeabilities)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--classes", type=int, default=8)
    parser.add_argument("--rounds", type=int, default=40)
    parser.add_argument("--least-sequences", type=int, default=31, help="skip smaller families")
    options = parser.parse_args()
    alignments = map(read_letters, options.files)
    families = [
        Family(letters) for letters in alignments if len(letters) >= options.least_sequences
    ]
    weights, rates, frequencies, matrices = fit(families, options.classes, options.rounds)
    triangles = matrices[:, *np.tril_indices(AMINO_ACIDS, -1)]
    table = np.column_stack([weights, rates, frequencies, triangles])[rates.argsort()]
    header = (
        f"Fitted to {len(families)} families of BAliBASE 3 (Thompson, Koehl, Ripp and Poch 2005),\n"
        "from the LG matrix (Le and Gascuel 2008), by benchmarks/fit_mixture.py."
    )
    np.savetxt(sys.stdout, table, "%.4g", header=header)


if __name__ == "__main__":
    main()
