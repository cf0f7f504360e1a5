"""This module holds a substitution process in float64 arrays, for use outside the inner loops."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from ..alphabet import Alphabet
from ..parameters import Value
from ..substitution.model import SubstitutionModel
from ..trees.tree import Tree
from .process import symmetrise

Array = NDArray[np.float64]
MISSING = -1
"""This is the code of a gap."""


class PlainProcess:
    """A plain process gives transition matrices for each rate category, in numpy."""

    def __init__(
        self, model: SubstitutionModel, alphabet: Alphabet, values: Mapping[str, Value]
    ) -> None:
        mixture, (rates, weights) = model.mixture(values), model.rate_categories(values)
        symmetric = np.empty_like(mixture.exchangeabilities)
        for index, out in enumerate(symmetric):
            symmetrise(mixture.exchangeabilities[index], mixture.frequencies[index], out)
        component = np.arange(len(rates)) % len(symmetric)
        spectra, vectors = (x[component] for x in np.linalg.eigh(symmetric))
        roots = np.sqrt(mixture.frequencies[component])[:, :, None]
        self._decays = rates[:, None] * spectra
        self._left, self._right = vectors / roots, (vectors * roots).swapaxes(1, 2)
        self.equilibrium = weights[:, None] * mixture.frequencies[component]
        """equilibrium[category, state] is their joint probability."""
        probabilities = alphabet.meanings @ self.equilibrium.sum(axis=0)
        self.log_letters = np.log(probabilities)
        self.letters = np.vstack(
            [alphabet.meanings / probabilities[:, None], np.ones(len(vectors[0]))]
        )
        """letters[code, state] is a character's likelihood over its probability. A gap is last."""
        self._model = model
        self._foreground = model.foreground and PlainProcess(model.foreground, alphabet, values)

    def transitions(self, time: float) -> Array:
        """Return P(t) = I + U (exp(Λt) - 1) U⁻¹, indexed [category, from, to]."""
        change = self._left * np.expm1(self._decays * time)[:, None, :] @ self._right
        return np.maximum(change + np.eye(change.shape[-1]), 0.0)

    def odds(self, time: float) -> Array:
        """Return, by [code, code], the likelihood ratio of homology at this distance."""
        joint = (self.equilibrium[:, :, None] * self.transitions(time)).sum(axis=0)
        return self.letters @ joint @ self.letters.T

    def on_branches(self, tree: Tree, rate: float = 1.0) -> list[Array]:
        own = ((flag and self._foreground) or self for flag in self._model.is_foreground(tree))
        return [each.transitions(rate * t) for each, t in zip(own, tree.lengths, strict=True)]


def across(
    tree: Tree,
    arc: int,
    at_leaf: Callable[[int], Array],
    transitions: list[Array],
    rescaled: bool = False,
) -> tuple[Array, Array]:
    """Return the partial likelihoods at an arc's source, of the leaves behind it and beyond it.

    This is Felsenstein's (1981) pruning. Each is [category, site, state], or broadcasts to that. If
    they are rescaled, each site's partials omit a factor of their own.
    """

    def at_target(first: int) -> Array:
        partials: dict[int, Array] = {}
        for step in tree.preorder(first)[::-1].tolist():
            source, node = tree.source[step], tree.source[step ^ 1]
            partial = at_leaf(node) if node < tree.leaves else partials.pop(node)
            if rescaled and node >= tree.leaves:
                partial = _rescaled(partial)
            if step != first:
                passed = partial @ transitions[step >> 1].swapaxes(1, 2)
                partials[source] = passed * partials[source] if source in partials else passed
        return partial

    return at_target(arc ^ 1), at_target(arc) @ transitions[arc >> 1].swapaxes(1, 2)


def node_probabilities(
    tree: Tree, letters: PlainProcess, codes: NDArray[np.intp], transitions: list[Array]
) -> Array:
    """Return the posterior [node, site, state] of the inner nodes, from [leaf, site] codes."""
    order = tree.preorder().tolist()
    below = [letters.letters[row][None] for row in codes] + [np.ones(1)] * (tree.leaves - 2)
    sent: dict[int, Array] = {}
    for arc in reversed(order[1:]):
        sent[arc] = _rescaled(below[tree.source[arc ^ 1]] @ transitions[arc >> 1].swapaxes(1, 2))
        below[tree.source[arc]] = below[tree.source[arc]] * sent[arc]
    above = {order[0]: below[0] * letters.equilibrium[:, None]}
    found = np.zeros((len(below), codes.shape[1], letters.equilibrium.shape[1]))
    for arc in order:
        if (node := tree.source[arc ^ 1]) >= tree.leaves:
            arriving = _rescaled(above.pop(arc) @ transitions[arc >> 1])
            joint = (arriving * below[node]).sum(axis=0)
            found[node] = joint / joint.sum(axis=1, keepdims=True)
            one, other = (onward for onward in tree.arcs[node] if onward != arc ^ 1)
            above[one], above[other] = arriving * sent[other], arriving * sent[one]
    return found


def _rescaled(partial: Array) -> Array:
    return partial / partial.max(axis=(0, 2), keepdims=True)


def letter_codes(sequences: list[NDArray[np.uint8]], rows: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Return the code at each [leaf, column], given where each leaf has a residue."""
    codes = np.full(rows.shape, MISSING)
    codes[rows] = np.concatenate(sequences)
    return codes
