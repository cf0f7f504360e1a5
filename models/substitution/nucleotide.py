"""This module defines the nucleotide models, by their exchangeabilities over A, C, G, T."""

from collections.abc import Callable, Mapping
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..parameters import Number, Parameter, Proportions, Value
from .base import Family, Frequencies, GeneData, ModelName
from .mixture import Mixture, single

_PAIRS = ("AC", "AG", "AT", "CG", "CT", "GT")
_UPPER_TRIANGLE = np.triu_indices(4, 1)


class NucleotideModel(NamedTuple):
    parameters: tuple[Parameter, ...]
    pair_rates: Callable[[Mapping[str, Value]], Value]
    """`pair_rates` holds the rates of AC, AG, AT, CG, CT and GT."""
    has_equal_frequencies: bool

    def exchangeabilities(self, values: Mapping[str, Value]) -> NDArray[np.float64]:
        matrix = np.zeros((4, 4))
        matrix[_UPPER_TRIANGLE] = self.pair_rates(values)
        return matrix + matrix.T


def _transitions(purine: float, pyrimidine: float) -> Value:
    return [{"AG": purine, "CT": pyrimidine}.get(pair, 1.0) for pair in _PAIRS]


def _kappa(name: str) -> Number:
    return Number(name, "kappa", typical=2.0)


KAPPA = _kappa("kappa")
_JC = NucleotideModel((), lambda v: _transitions(1.0, 1.0), True)
_K80 = NucleotideModel((KAPPA,), lambda v: _transitions(v["kappa"], v["kappa"]), True)
_GTR_RATES = Proportions(
    "exchangeabilities",
    "exchangeabilities",
    tuple(f"exchangeability_{pair}" for pair in _PAIRS),
    typical=np.full(len(_PAIRS), 1 / len(_PAIRS)),
)

NUCLEOTIDE_MODELS = {
    "JC": _JC,  # Jukes and Cantor 1969
    "F81": _JC._replace(has_equal_frequencies=False),  # Felsenstein 1981
    "K80": _K80,  # Kimura 1980
    "HKY": _K80._replace(has_equal_frequencies=False),  # Hasegawa, Kishino and Yano 1985
    "TN93": NucleotideModel(  # Tamura and Nei 1993
        (_kappa("kappa_purine"), _kappa("kappa_pyrimidine")),
        lambda v: _transitions(v["kappa_purine"], v["kappa_pyrimidine"]),
        False,
    ),
    "GTR": NucleotideModel((_GTR_RATES,), lambda v: v["exchangeabilities"], False),  # Tavaré 1986
}


class NucleotideFamily(Family):
    """`NucleotideFamily` samples the frequencies by default, unless the model has equal ones."""

    kind = "nucleotides"
    matrices = tuple(NUCLEOTIDE_MODELS)
    synonyms: ClassVar = {"JC69": "JC", "K2P": "K80", "HKY85": "HKY", "TN": "TN93"}

    def __init__(self, name: ModelName, gene: GeneData) -> None:
        self._model = NUCLEOTIDE_MODELS[name.matrix]
        default = "FQ" if self._model.has_equal_frequencies else "FO"
        self._frequencies = Frequencies(name.frequencies or default, gene)
        self.parameters = (*self._model.parameters, *self._frequencies.parameters)

    def mixture(self, values: Mapping[str, Value]) -> Mixture:
        return single(self._model.exchangeabilities(values), self._frequencies.at(values))
