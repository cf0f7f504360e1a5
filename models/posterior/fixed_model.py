"""This module holds a gene's substitution and indel models at fixed values of their parameters."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from ..hmm.pairwise import PairTable
from ..indel.base import SEQUENCE_LENGTH, IndelProcess
from ..likelihood.float64 import PlainProcess
from ..parameters import Parameter, Value
from .gene_model import GeneModel

Values = Mapping[str, Value]
Codes = NDArray[np.uint8]


def parameters_of(gene: GeneModel) -> dict[str, Parameter]:
    return {p.name: p for p in (*gene.substitution.parameters, *gene.indel.parameters)}


def typical_values(gene: GeneModel) -> dict[str, Value]:
    """Return a typical value of each parameter.

    Frequencies are counted, and the equilibrium length is the sequences' mean.
    """
    return {
        name: gene.mean_length if parameter is SEQUENCE_LENGTH else parameter.typical
        for name, parameter in parameters_of(gene).items()
    }


def fitted_parameters(gene: GeneModel, fixed: Iterable[str]) -> list[Parameter]:
    """Return the parameters that a few sequences can estimate, less those that are fixed.

    The frequencies and the rates among sites are not among them.
    """
    names = {*gene.substitution.matrix_parameters, *(p.name for p in gene.indel.parameters)}
    names -= {"frequencies", SEQUENCE_LENGTH.name, *fixed}
    return [parameter for name, parameter in parameters_of(gene).items() if name in names]


class FixedModel:
    """A fixed model gives the likelihood of pairs of sequences, outside any chain."""

    def __init__(self, gene: GeneModel, values: Values) -> None:
        self.letters = PlainProcess(gene.substitution, gene.alphabet, values)
        self.indels = IndelProcess(gene.indel)
        self.indels.set_values(values)

    def log_unrelated_likelihood(self, sequences: Iterable[Codes]) -> float:
        """Return the log substitution likelihood of the sequences, were they unrelated."""
        return sum(float(self.letters.log_letters[codes].sum()) for codes in sequences)

    def odds(self, pair: tuple[Codes, Codes], time: float) -> NDArray[np.float32]:
        """Return, by [i, j], the likelihood ratio that two residues are homologous."""
        first, second = pair
        return self.letters.odds(time).astype(np.float32)[:, second].take(first, axis=0)

    def log_likelihood(self, pair: tuple[Codes, Codes], time: float) -> float:
        """Return the log probability of two sequences, summed over all their alignments."""
        hmm = self.indels.hmm_at(time)
        log_sum = PairTable(hmm, self.odds(pair, time), for_drawing=False).log_sum
        return (
            log_sum + self.log_unrelated_likelihood(pair) if math.isfinite(log_sum) else -math.inf
        )
