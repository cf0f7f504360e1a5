"""A family of substitution models turns parameter values into reversible rate matrices.

To add a family, subclass `Family` in a new file, and list it in `SUBSTITUTION_FAMILIES`. Rate
variation among sites (`+G`, `+R`, `+I`) is added to every family by `SubstitutionModel`.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..alphabet import Alphabet
from ..parameters import Parameter, Proportions, Value
from .mixture import Array, Mixture
from .site_models import SITE_MODELS, SiteModel

Parts = Mapping[str, str]
"""`Parts` maps the first letter of each suffix of a model's name to that suffix, in upper case."""


class ModelName(NamedTuple):
    """`ModelName` is a parsed name such as `GTR+G4+I`."""

    family: type["Family"]
    matrix: str
    """`matrix` names a built-in matrix, or else is the path of a file."""
    rates: str
    """`rates` is G (a gamma's means), Gm (its medians), R (free), or empty for one rate."""
    rate_count: int
    invariant: bool
    frequencies: str | None
    """`frequencies` is F (counted), FO (sampled), FQ (equal), F1X4, F3X4, or None: the default."""
    components: int
    """`components` counts the rate matrices of the mixture."""
    variant: str = ""
    """`variant` is the family's own part that makes a mixture, such as M8 or C20, if any."""
    is_foreground: bool = False
    """`is_foreground` asks for a branch-site model's process on its foreground branches."""

    @property
    def kind(self) -> str:
        return self.family.kind

    @property
    def is_built_in(self) -> bool:
        return self.matrix in self.family.matrices

    @property
    def site_model(self) -> SiteModel | None:
        return SITE_MODELS.get(self.variant)

    @property
    def has_foreground(self) -> bool:
        """Return whether some branches have a process of their own."""
        return bool(self.site_model and self.site_model.foreground)

    @property
    def site_classes(self) -> int:
        """Return the number of classes of dN/dS, which is 1 in a model without them."""
        return self.components if self.family.has_selection else 1

    @property
    def classes(self) -> int:
        """Return the number of rate categories, counting each once for every component."""
        return self.components * (self.rate_count + self.invariant)


class GeneData(NamedTuple):
    """`GeneData` holds what a family may need to know of the gene that it models."""

    alphabet: Alphabet
    letter_counts: NDArray[np.int64]
    matrix_text: str | None
    """`matrix_text` is the content of the matrix file that the model's name refers to, if any."""


class Family(ABC):
    """A subclass of `Family` describes related models, and an instance is one gene's model."""

    kind: ClassVar[str]
    """`kind` is the data that the models are for: "nucleotides", "proteins" or "codons"."""
    matrices: ClassVar[tuple[str, ...]]
    """`matrices` lists the names with which the family's models begin."""
    synonyms: ClassVar[Mapping[str, str]] = {}
    """`synonyms` maps other names, in upper case, to those of `matrices`, perhaps with parts."""
    own_parts: ClassVar[tuple[str, ...]] = ()
    """`own_parts` lists the suffixes that only this family accepts, without their `+`."""
    default_rate_parameters: ClassVar[tuple[Parameter, ...]] = ()
    """`default_rate_parameters` set the components' rates in a model without `+G` or `+R`."""
    has_selection: ClassVar[bool] = False
    """`has_selection` says whether the family implements `selection`."""

    parameters: Sequence[Parameter]
    """`parameters` lists those on which the rate matrices depend."""

    @abstractmethod
    def __init__(self, name: ModelName, gene: GeneData) -> None: ...

    @classmethod
    def objection(cls, matrix: str, parts: Parts) -> str | None:
        """Return why these suffixes do not go with the matrix, or None if they do."""
        return None

    @classmethod
    def implied_parts(cls, parts: Parts) -> Parts:
        """Return the suffixes that a name with these ones has without saying so."""
        return {}

    @classmethod
    def components(cls, matrix: str, parts: Parts) -> int:
        """Return the number of rate matrices that `mixture` will give."""
        return 1

    @abstractmethod
    def mixture(self, values: Mapping[str, Value]) -> Mixture:
        """Return the rate matrices at these values of the parameters."""

    def selection(self, values: Mapping[str, Value]) -> tuple[Array, Array]:
        """Return each component's dN/dS, and its proportion of the sites."""
        raise TypeError(f"a model of {self.kind} has no dN/dS")


class Frequencies:
    """`Frequencies` gives a matrix's equilibrium: counted (F), equal (FQ) or sampled (FO)."""

    def __init__(self, choice: str, gene: GeneData) -> None:
        states, counted = gene.alphabet.states, _counted_frequencies(gene)
        self._fixed = counted if choice == "F" else np.full(len(states), 1 / len(states))
        self.parameters = (frequency_parameter(states, counted),) if choice == "FO" else ()

    def at(self, values: Mapping[str, Value]) -> Array:
        return values["frequencies"] if self.parameters else self._fixed


def frequency_parameter(states: Sequence[str], typical: Array) -> Proportions:
    """Return the parameter that `+FO` adds."""
    labels = tuple(f"frequency_{state}" for state in states)
    return Proportions("frequencies", "frequencies", labels, typical)


def _counted_frequencies(gene: GeneData) -> Array:
    """Return the frequencies of the unambiguous letters."""
    meanings = gene.alphabet.meanings
    certain = meanings.sum(axis=1) == 1
    return frequencies_of(gene.letter_counts[certain] @ meanings[certain])


def frequencies_of(counts: NDArray[np.number]) -> Array:
    """Return counts as frequencies. An unobserved state counts as half."""
    floored = np.maximum(counts, 0.5)
    return floored / floored.sum(axis=-1, keepdims=True)
