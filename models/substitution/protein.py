"""The protein family has one fixed matrix of exchangeabilities: a published one, or the user's."""

from collections.abc import Mapping

from ..parameters import Value
from .base import Family, Frequencies, GeneData, ModelName
from .mixture import Mixture, single
from .paml import published_matrix, read_matrix


class ProteinFamily(Family):
    """`ProteinFamily` uses the matrix's own frequencies, unless the name has a `+F` part."""

    kind = "proteins"
    matrices = ("Dayhoff", "JTT", "WAG", "LG")

    def __init__(self, name: ModelName, gene: GeneData) -> None:
        text = gene.matrix_text or published_matrix(name.matrix)
        self._exchangeabilities, self._own_frequencies = read_matrix(text, name.matrix)
        self._frequencies = Frequencies(name.frequencies, gene) if name.frequencies else None
        self.parameters = self._frequencies.parameters if self._frequencies else ()

    def mixture(self, values: Mapping[str, Value]) -> Mixture:
        frequencies = self._frequencies.at(values) if self._frequencies else self._own_frequencies
        return single(self._exchangeabilities, frequencies)
