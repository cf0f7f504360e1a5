"""This module has the substitution models: rate matrices, Felsenstein's pruning, and simulation."""

from collections.abc import Mapping, Sequence
from importlib.resources import files
from itertools import combinations, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special
from scipy.linalg import expm

from .codons import CODON_MODELS, SYMBOLS, codon_parameters, codon_process
from .histories import Rows
from .trees import Phylogeny

Array = NDArray[np.float64]

NUCLEOTIDES = {
    **{"A": "A", "C": "C", "G": "G", "T": "T", "U": "T"},
    **{"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC"},
    **{"B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG", "N": "ACGT"},
}
AMINO_ACIDS = "ARNDCQEGHILKMFPSTWYV"
MIXTURES = ("BB8",)
_EQUAL = {"K81": "012210", "TPM2": "010212", "TPM3": "012012", "TVMe": "012314", "SYM": "012345"}
_EQUAL |= {"TIMe": "012230", "TIM2e": "010232", "TIM3e": "012032"}
_UNEQUAL = {"K81u": "012210", "TPM2u": "010212", "TPM3u": "012012", "TVM": "012314"}
_UNEQUAL |= {"TIM": "012230", "TIM2": "010232", "TIM3": "012032", "GTR": "012345"}
RATE_CODES = _EQUAL | _UNEQUAL
"""A code's digits say which of the exchangeabilities AC, AG, AT, CG, CT and GT each have."""
_MATRICES = files("coalign.models.substitution") / "matrices"
_MATRIX_PARAMETERS = {
    **dict.fromkeys(MIXTURES, ("rate_spread",)),
    "JC": (),
    "F81": ("frequencies",),
    "K80": ("kappa",),
    "HKY": ("kappa", "frequencies"),
    "TN93": ("kappa_purine", "kappa_pyrimidine", "frequencies"),
    "TNe": ("kappa_purine", "kappa_pyrimidine"),
    **dict.fromkeys(_EQUAL, ("exchangeabilities",)),
    **dict.fromkeys(_UNEQUAL, ("exchangeabilities", "frequencies")),
}


class Letters(NamedTuple):
    """`Letters` is a reversible substitution process with rate categories."""

    exchangeabilities: Array
    frequencies: Array
    """`exchangeabilities` and `frequencies` are each for all categories, or by category."""
    rates: Array
    weights: Array
    states: str = "ACGT"
    meanings: Mapping[str, str] = NUCLEOTIDES
    foreground: "Foreground | None" = None

    def transitions(self, lengths: Array) -> Array:
        """Return the transition probabilities exp(Qt), by [branch, category, from, to]."""
        flow = self.exchangeabilities * self.frequencies[..., None, :]
        leaving = flow.sum(axis=-1)
        flow = flow - leaving[..., None] * np.eye(len(self.states))
        flow /= (leaving * self.frequencies).sum(axis=-1)[..., None, None]
        return expm(np.outer(lengths, self.rates)[..., None, None] * flow)

    def on_branches(self, tree: Phylogeny) -> Array:
        """Return `transitions` on each of a tree's branches, by that branch's own process."""
        matrices = self.transitions(tree.lengths)
        if self.foreground and (own := self.foreground.branches(tree)):
            matrices[own] = self.foreground.letters.transitions(tree.lengths[own])
        return matrices

    def equilibrium(self) -> Array:
        """Return the joint equilibrium probability of each [category, state]."""
        return self.weights[:, None] * self.frequencies

    def indicators(self, sequence: str) -> Array:
        """Return, by [residue, state], 1 for each state that the letter may mean."""
        flags = [[state in self.meanings[letter] for state in self.states] for letter in sequence]
        return np.array(flags, float).reshape(len(sequence), len(self.states))

    def log_likelihood(self, tree: Phylogeny, rows: Rows, sequences: Sequence[str]) -> float:
        """Return the log substitution likelihood of the leaves, with gaps as missing data."""
        partial = np.ones(
            (len(tree.branches) + 1, len(self.rates), rows.shape[1], len(self.states))
        )
        for leaf, sequence in enumerate(sequences):
            partial[leaf][:, rows[leaf]] = self.indicators(sequence)
        log_scale = 0.0
        for (parent, child), matrix in zip(
            tree.branches[::-1], self.on_branches(tree)[::-1], strict=True
        ):
            scale = partial[child].max(axis=(0, 2))[:, None]
            partial[parent] *= partial[child] / scale @ matrix.swapaxes(1, 2)
            log_scale += np.log(scale).sum()
        columns = np.einsum("cks,cs->k", partial[0], self.equilibrium())
        return float(log_scale + np.log(columns).sum())

    def draw_states(
        self, tree: Phylogeny, columns: int, generator: np.random.Generator
    ) -> NDArray[np.intp]:
        """Return, by [node, column], independent columns, evolved over the whole tree."""
        noise = generator.random((len(tree.branches) + 1, columns))
        states = np.empty((len(tree.branches) + 1, columns), np.intp)
        roots = self.equilibrium().cumsum()[:-1].searchsorted(noise[0])
        categories, states[0] = divmod(roots, len(self.states))
        steps = self.on_branches(tree).cumsum(axis=-1)[..., :-1]
        for (parent, child), step in zip(tree.branches, steps, strict=True):
            states[child] = (step[categories, states[parent]] < noise[child, :, None]).sum(axis=1)
        return states


class Foreground(NamedTuple):
    """`Foreground` is another process, on the stem of a clade and perhaps within it."""

    letters: Letters
    clade: frozenset[int]
    is_whole: bool

    def branches(self, tree: Phylogeny) -> list[int]:
        leaves, found = set(range(tree.leaves)), []
        for branch, split in enumerate(tree.splits()):
            below = {leaf for leaf in leaves if split >> leaf & 1}
            for side in below, leaves - below:
                if side == self.clade or (self.is_whole and side < self.clade):
                    found.append(branch)
        return found


def rate_categories(suffixes: Sequence[str], values: Mapping[str, Any]) -> tuple[Array, Array]:
    """Return the rates and weights that suffixes such as G4, R3 and I ask for.

    The mean rate is 1.
    """
    rates = np.ones(1)
    for suffix in suffixes:
        if suffix.startswith("G"):
            count, shape = int(suffix.strip("Gm") or 4), values["alpha"]
            if suffix.endswith("m"):
                rates = special.gammaincinv(shape, np.arange(1, 2 * count, 2) / (2 * count))
            else:
                cuts = special.gammaincinv(shape, np.linspace(0, 1, count + 1))
                rates = np.diff(special.gammainc(shape + 1, cuts))
    weights = np.full(len(rates), 1 / len(rates))
    if any(suffix.startswith("R") for suffix in suffixes):
        rates, weights = np.cumsum(values["rate_steps"]), values["rate_weights"]
    if "I" in suffixes:
        rates = np.append(0.0, rates)
        weights = np.append(values["invariant"], weights * (1 - values["invariant"]))
    return rates / (rates @ weights), weights


def is_protein(model: str) -> bool:
    return (_MATRICES / f"{model.split('+')[0].lower()}.dat").is_file()


def parameters_of(model: str) -> tuple[str, ...]:
    if model.startswith(CODON_MODELS):
        return codon_parameters(model)
    matrix, *suffixes = model.split("+")
    if is_protein(model) and matrix not in MIXTURES:
        return ("alpha",) * any(suffix.startswith("G") for suffix in suffixes)
    by_suffix = {"G": "alpha", "R": "rate_steps rate_weights", "I": "invariant", "F": "frequencies"}
    added = " ".join(by_suffix[suffix[0]] for suffix in suffixes).split()
    return tuple(dict.fromkeys((*_MATRIX_PARAMETERS[matrix], *added)))


def _mixture_letters(name: str, values: Mapping[str, Any]) -> Letters:
    text = (_MATRICES / f"{name.lower()}.dat").read_text()
    table = np.loadtxt(text.splitlines())
    weights, rates = table[:, 0] / table[:, 0].sum(), table[:, 1] ** values["rate_spread"]
    frequencies, triangles = np.hsplit(table[:, 2:], [len(AMINO_ACIDS)])
    lower = np.zeros((len(table), len(AMINO_ACIDS), len(AMINO_ACIDS)))
    lower[:, np.tri(len(AMINO_ACIDS), k=-1, dtype=bool)] = triangles
    return Letters(
        lower + lower.swapaxes(1, 2),
        frequencies / frequencies.sum(axis=1)[:, None],
        rates / (rates @ weights),
        weights,
        AMINO_ACIDS,
        {letter: letter for letter in AMINO_ACIDS},
    )


def _protein_letters(model: str, values: Mapping[str, Any]) -> Letters:
    """Return a published matrix, with any profiles such as +C10, and rates that are spelt out."""
    name, *suffixes = model.split("+")
    numbers = map(float, (_MATRICES / f"{name.lower()}.dat").read_text().split())
    matrix = np.zeros((len(AMINO_ACIDS),) * 2)
    for i in range(len(matrix)):
        for j in range(i):
            matrix[i, j] = matrix[j, i] = next(numbers)
    table = np.array([[1.0, *islice(numbers, len(matrix))]])
    if suffixes and suffixes[0].startswith("C"):
        table = np.loadtxt((_MATRICES / f"{suffixes[0].lower()}.dat").read_text().splitlines())
    (rates, weights), shares, profiles = (
        rate_categories(suffixes, values),
        table[:, 0],
        table[:, 1:],
    )
    return Letters(
        matrix,
        (profiles / profiles.sum(axis=1)[:, None]).repeat(len(rates), axis=0),
        np.tile(rates, len(shares)),
        np.kron(shares / shares.sum(), weights),
        AMINO_ACIDS,
        {letter: letter for letter in AMINO_ACIDS},
    )


def letters_of(model: str, values: Mapping[str, Any], clade: Sequence[int] = ()) -> Letters:
    """Return a named model's process. `values` holds its own parameters and no other matrix's."""
    if model in MIXTURES:
        return _mixture_letters(model, values)
    if model.startswith(CODON_MODELS):
        meanings, foreground = {x: x for x in SYMBOLS}, None
        if "+BS" in model:
            own = Letters(*codon_process(model, values, on_foreground=True), SYMBOLS, meanings)
            foreground = Foreground(own, frozenset(clade), "+BSclade" in model)
        return Letters(*codon_process(model, values), SYMBOLS, meanings, foreground)
    if is_protein(model):
        return _protein_letters(model, values)
    kappa = values.get("kappa", 1.0)
    purine, pyrimidine = values.get("kappa_purine", kappa), values.get("kappa_pyrimidine", kappa)
    pairs = [1, purine, 1, 1, pyrimidine, 1]
    if code := RATE_CODES.get(model.split("+")[0]):
        pairs = [values["exchangeabilities"][int(digit)] for digit in code]
    matrix = np.zeros((4, 4))
    for (i, j), rate in zip(combinations(range(4), 2), pairs, strict=True):
        matrix[i, j] = matrix[j, i] = rate
    frequencies = values.get("frequencies", np.full(4, 0.25))
    return Letters(matrix, frequencies, *rate_categories(model.split("+")[1:], values))
