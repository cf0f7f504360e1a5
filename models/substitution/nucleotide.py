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
    """`pair_rates` gives the rates of AC, AG, AT, CG, CT and GT."""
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
_TN93 = NucleotideModel(
    (_kappa("kappa_purine"), _kappa("kappa_pyrimidine")),
    lambda v: _transitions(v["kappa_purine"], v["kappa_pyrimidine"]),
    False,
)


def _tied(*groups: str) -> NucleotideModel:
    """Return the model in which the pairs of a group share a rate. The groups' rates sum to 1."""
    labels = tuple(f"exchangeability_{group}" for group in groups)
    typical = np.full(len(groups), 1 / len(groups))
    rates = Proportions("exchangeabilities", "exchangeabilities", labels, typical)
    group_of = [[pair in group for group in groups].index(True) for pair in _PAIRS]
    return NucleotideModel((rates,), lambda v: np.take(v[rates.name], group_of), False)


def _twins(equal: str, unequal: str, model: NucleotideModel) -> dict[str, NucleotideModel]:
    """Return a model under its two names: with equal frequencies, and without."""
    return {name: model._replace(has_equal_frequencies=name == equal) for name in (equal, unequal)}


NUCLEOTIDE_MODELS = {
    **_twins("JC", "F81", _JC),  # Jukes and Cantor 1969; Felsenstein 1981
    **_twins("K80", "HKY", _K80),  # Kimura 1980; Hasegawa, Kishino and Yano 1985
    **_twins("TNe", "TN93", _TN93),  # Tamura and Nei 1993
    **_twins("K81", "K81u", _tied("AC_GT", "AG_CT", "AT_CG")),  # Kimura 1981
    **_twins("TPM2", "TPM2u", _tied("AC_AT", "AG_CT", "CG_GT")),
    **_twins("TPM3", "TPM3u", _tied("AC_CG", "AG_CT", "AT_GT")),
    **_twins("TIMe", "TIM", _tied("AC_GT", "AG", "AT_CG", "CT")),
    **_twins("TIM2e", "TIM2", _tied("AC_AT", "AG", "CG_GT", "CT")),
    **_twins("TIM3e", "TIM3", _tied("AC_CG", "AG", "AT_GT", "CT")),
    **_twins("TVMe", "TVM", _tied("AC", "AG_CT", "AT", "CG", "GT")),
    **_twins("SYM", "GTR", _tied(*_PAIRS)),  # Zharkikh 1994; Tavaré 1986
}
_OTHER_NAMES = {
    "JC": "JC69",
    "K80": "K2P",
    "HKY": "HKY85",
    "TNe": "TNef TrNe TrNef",
    "TN93": "TN TrN",
    "K81": "K3P TPM1",
    "K81u": "K81uf K3Pu K3Puf TPM1u TPM1uf",
    "TPM2u": "TPM2uf",
    "TPM3u": "TPM3uf",
    "TIMe": "TIMef TIM1e TIM1ef",
    "TIM": "TIM1",
    "TIM2e": "TIM2ef",
    "TIM3e": "TIM3ef",
    "TVMe": "TVMef",
    "GTR": "REV",
}


class NucleotideFamily(Family):
    """`NucleotideFamily` samples the frequencies by default, unless the model has equal ones."""

    kind = "nucleotides"
    matrices = tuple(NUCLEOTIDE_MODELS)
    synonyms: ClassVar = {
        other: name for name, others in _OTHER_NAMES.items() for other in others.upper().split()
    }

    def __init__(self, name: ModelName, gene: GeneData) -> None:
        self._model = NUCLEOTIDE_MODELS[name.matrix]
        default = "FQ" if self._model.has_equal_frequencies else "FO"
        self._frequencies = Frequencies(name.frequencies or default, gene)
        self.parameters = (*self._model.parameters, *self._frequencies.parameters)

    def mixture(self, values: Mapping[str, Value]) -> Mixture:
        return single(self._model.exchangeabilities(values), self._frequencies.at(values))
