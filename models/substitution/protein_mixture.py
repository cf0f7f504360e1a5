"""In a protein mixture, each site follows one of several matrices, at that matrix's own rate."""

from collections.abc import Mapping
from importlib import resources

import numpy as np

from ..parameters import Number, Value
from .base import Family, GeneData, ModelName, Parts
from .mixture import Mixture
from .paml import AMINO_ACIDS, symmetric_matrix

_COMPONENTS = {"BB8": 8}


class ProteinMixtureFamily(Family):
    """`ProteinMixtureFamily` raises the components' published rates to the power `rate_spread`."""

    kind = "proteins"
    matrices = tuple(_COMPONENTS)
    default_rate_parameters = (Number("rate_spread", "rate_spread", typical=1.0, high=10.0),)

    def __init__(self, name: ModelName, gene: GeneData) -> None:
        self._mixture, self.parameters = published_mixture(name.matrix), ()

    @classmethod
    def objection(cls, matrix: str, parts: Parts) -> str | None:
        return f"the classes of {matrix} have their own frequencies" if "F" in parts else None

    @classmethod
    def components(cls, matrix: str, parts: Parts) -> int:
        return _COMPONENTS[matrix]

    def mixture(self, values: Mapping[str, Value]) -> Mixture:
        return self._mixture


def published_mixture(name: str) -> Mixture:
    """Read a mixture. Each row has a weight, a rate, 20 frequencies and PAML's lower triangle."""
    with (resources.files(__package__) / "matrices" / f"{name.lower()}.dat").open() as file:
        weights, rates, frequencies, triangles = np.hsplit(
            np.loadtxt(file), [1, 2, 2 + AMINO_ACIDS]
        )
    return Mixture(
        weights.ravel() / weights.sum(),
        rates.ravel(),
        frequencies / frequencies.sum(axis=1, keepdims=True),
        np.array([symmetric_matrix(triangle) for triangle in triangles]),
    )
