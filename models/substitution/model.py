"""A substitution model, from its name: a matrix followed by `+G4`, `+I`, `+F` and the like."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..alphabet import PROTEIN, Alphabet
from ..codons import Codons
from ..errors import InputError, unknown_name
from ..parameters import Number, Parameter, Proportions, Value
from .codon import CODON_MODELS, SITE_MODELS, CodonModel
from .mixture import Mixture, published_mixture, single
from .nucleotide import NUCLEOTIDE_MODELS
from .paml import published_matrix, read_matrix
from .rates import free_rates, gamma_means, gamma_medians

PROTEIN_MODELS = ("Dayhoff", "JTT", "WAG", "LG")
MIXTURES = {"BB8": 8}
"""With their numbers of components."""
MOST_CLASSES = 32
_MOST_SPREAD = 10.0
_SYNONYMS = {"JC69": "JC", "K2P": "K80", "HKY85": "HKY", "TN": "TN93"}
_SYNONYMS |= {"GY": "GY94", "MG": "MG94"}
_MATRICES = (*NUCLEOTIDE_MODELS, *PROTEIN_MODELS, *MIXTURES, *CODON_MODELS)
_BUILT_IN = {name.upper(): name for name in _MATRICES} | _SYNONYMS
_CODON_PARTS = ("F1X4", "F3X4", *SITE_MODELS)

Classes = tuple[NDArray[np.float64], NDArray[np.float64]]
"""Their rates and their probabilities."""


class ModelName(NamedTuple):
    matrix: str
    """A built-in matrix, or else the path of a file."""
    rates: str
    """G (a gamma's means), Gm (its medians), R (free), or empty for one rate."""
    rate_count: int
    invariant: bool
    frequencies: str | None
    """F (counted), FO (sampled), FQ (equal), F1X4, F3X4, or None for the matrix's own."""
    site_classes: int
    """Of dN/dS, for codons."""

    @property
    def kind(self) -> str:
        """Of the sequences that it is for."""
        if self.matrix in CODON_MODELS:
            return "codons"
        return "nucleotides" if self.matrix in NUCLEOTIDE_MODELS else "proteins"

    @property
    def is_built_in(self) -> bool:
        return self.matrix in _BUILT_IN.values()

    @property
    def classes(self) -> int:
        return MIXTURES.get(self.matrix, self.site_classes) * (self.rate_count + self.invariant)


def parse_model(text: str) -> ModelName:
    matrix, *extras = (part.strip() for part in re.split(r"\+(?![^+]*[/.])", text))
    options: dict[str, str] = {}
    for extra in map(str.upper, extras):
        if not (re.fullmatch(r"G\d*M?|R\d*|I|F[OQ]?", extra) or extra in _CODON_PARTS):
            hint = f" Did you mean '+{extra[0]}'?" if extra.startswith(tuple("GRIF")) else ""
            raise InputError(
                f"model '{text}': unknown part '+{extra}'.{hint} Choose from +G, +G4, +G4m, +R4, "
                "+I, +F, +FO and +FQ, or for codons +F1X4, +F3X4, +M1a and +M2a."
            )
        if options.setdefault(extra[0], extra) is not extra:
            raise InputError(f"model '{text}' has more than one +{extra[0]}.")
    if "G" in options and "R" in options:
        raise InputError(f"model '{text}' may have +G or +R, but not both.")
    rates = options.get("G") or options.get("R", "")
    count = int(rates.strip("GRM") or 4) if rates else 1
    if rates and not 2 <= count <= MOST_CLASSES:
        raise InputError(f"model '{text}': +{rates[0]} takes 2 to {MOST_CLASSES} classes.")
    matrix = _BUILT_IN.get(matrix.upper(), matrix)
    if matrix in MIXTURES and "F" in options:
        raise InputError(f"model '{text}': the classes of {matrix} have their own frequencies.")
    if matrix not in CODON_MODELS and (parts := sorted({*_CODON_PARTS} & {*options.values()})):
        raise InputError(f"model '{text}': +{parts[0]} goes with GY94 or MG94, for codons.")
    if (matrix, options.get("F")) == ("MG94", "F"):
        raise InputError(f"model '{text}': MG94 takes the bases' frequencies, such as +F3X4.")
    kind, sites = re.sub(r"\d", "", rates).capitalize(), SITE_MODELS.get(options.get("M", ""), 1)
    return ModelName(matrix, kind, count, "I" in options, options.get("F"), sites)


class SubstitutionModel:
    """Turns parameter values into reversible rate matrices and classes of rates."""

    def __init__(
        self,
        text: str,
        alphabet: Alphabet,
        letter_counts: NDArray[np.int64],
        matrix_text: str | None = None,
    ) -> None:
        self.name = name = parse_model(text)
        if not name.is_built_in and matrix_text is None:
            raise unknown_name("model or matrix file", name.matrix, _BUILT_IN.values())
        _check_kind(name, alphabet)
        self._nucleotide, self._codon = NUCLEOTIDE_MODELS.get(name.matrix), None
        if isinstance(alphabet, Codons):
            choice, counts = name.frequencies or "F3X4", letter_counts[: len(alphabet.states)]
            self._codon = CodonModel(name.matrix, name.site_classes, choice, alphabet, counts)
            parameters = self._codon.parameters
        else:
            parameters = self._set_matrix(alphabet, letter_counts, matrix_text)
        self.matrix_parameters = frozenset(parameter.name for parameter in parameters)
        self.parameters = (*parameters, *_rate_parameters(name))
        self.classes = name.classes

    def _set_matrix(
        self, alphabet: Alphabet, letter_counts: NDArray[np.int64], matrix_text: str | None
    ) -> list[Parameter]:
        """For single letters. Returns the matrix's parameters."""
        name = self.name
        states = len(alphabet.states)
        equal, counted = np.full(states, 1 / states), _count_frequencies(alphabet, letter_counts)
        parameters: list[Parameter] = []
        choice = name.frequencies
        if self._nucleotide:
            parameters += self._nucleotide.parameters
            choice = choice or ("FQ" if self._nucleotide.has_equal_frequencies else "FO")
            self._mixture = single(np.ones((states, states)), equal)
        elif name.matrix in MIXTURES:
            self._mixture = published_mixture(name.matrix)
        else:
            matrix_text = matrix_text or published_matrix(name.matrix)
            self._mixture = single(*read_matrix(matrix_text, name.matrix))
        if choice == "FO":
            labels = tuple(f"frequency_{state}" for state in alphabet.states)
            parameters.append(Proportions("frequencies", "frequencies", labels, counted))
        elif choice:
            frequencies = counted if choice == "F" else equal
            self._mixture = self._mixture._replace(frequencies=frequencies[None])
        return parameters

    def selection(self, values: Mapping[str, Value]) -> Classes:
        """For codons, each component's dN/dS, and its share of the sites."""
        assert self._codon
        return self._codon.selection(values)

    def mean_omega(self, values: Mapping[str, Value]) -> float:
        return float(np.dot(*self.selection(values)))

    def mixture(self, values: Mapping[str, Value]) -> Mixture:
        if self._codon:
            return self._codon.mixture(values)
        weights, rates, frequencies, exchangeabilities = self._mixture
        if "frequencies" in self.matrix_parameters:
            frequencies = values["frequencies"][None]
        if self._nucleotide:
            exchangeabilities = self._nucleotide.exchangeabilities(values)[None]
        return Mixture(weights, rates, frequencies, exchangeabilities)

    def rate_categories(self, values: Mapping[str, Value]) -> Classes:
        """Each rate with each component in turn. The mean rate is 1, invariant sites included."""
        rates, weights = _rates(self.name, values)
        if self.name.invariant:
            varying = 1.0 - values["invariant"]
            rates, weights = (
                np.append(rates / varying, 0),
                np.append(weights * varying, 1 - varying),
            )
        if self.name.matrix in MIXTURES or self.name.site_classes > 1:
            mixture = self.mixture(values)
            own = mixture.rates ** values.get("rate_spread", 1.0)
            rates = np.outer(rates, own / (own @ mixture.weights)).ravel()
            weights = np.outer(weights, mixture.weights).ravel()
        return rates, weights


def _check_kind(name: ModelName, alphabet: Alphabet) -> None:
    kind = "proteins" if alphabet is PROTEIN else "nucleotides"
    if name.kind != ("codons" if isinstance(alphabet, Codons) else kind):
        raise InputError(
            f"the model {name.matrix} is for {name.kind}, but the alphabet is {alphabet.name}."
        )


def _rate_parameters(name: ModelName) -> Iterator[Parameter]:
    if name.rates == "R":
        equal = np.full(name.rate_count, 1 / name.rate_count)
        for part in ("rate_weight", "rate_step"):
            labels = tuple(f"{part}_{index + 1}" for index in range(name.rate_count))
            yield Proportions(f"{part}s", f"{part}s", labels, equal)
    elif name.rates:
        yield Number("alpha", "alpha", typical=1.0)
    elif name.matrix in MIXTURES:
        yield Number("rate_spread", "rate_spread", typical=1.0, high=_MOST_SPREAD)
    if name.invariant:
        yield Number("invariant", "invariant", typical=0.1, high=1.0)


def _rates(name: ModelName, values: Mapping[str, Value]) -> Classes:
    count = name.rate_count
    if name.rates == "R":
        return free_rates(values["rate_steps"], values["rate_weights"]), values["rate_weights"]
    discretise = gamma_medians if name.rates == "Gm" else gamma_means
    return discretise(values["alpha"], count) if name.rates else np.ones(1), np.full(
        count, 1 / count
    )


def _count_frequencies(alphabet: Alphabet, letter_counts: NDArray[np.int64]) -> NDArray[np.float64]:
    """The shares of the unambiguous letters. A state that never occurs counts as half a letter."""
    certain = alphabet.meanings.sum(axis=1) == 1
    counts = np.maximum(letter_counts[certain] @ alphabet.meanings[certain], 0.5)
    return counts / counts.sum()
