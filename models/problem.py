"""The statement of a posterior: the data, the models and the priors, as plain values."""

from dataclasses import asdict, dataclass, field
from typing import Any


@dataclass(frozen=True)
class GeneSpec:
    """One partition of the data, with its models."""

    name: str
    alphabet: str
    """A key of `ALPHABETS`."""
    sequences: tuple[str, ...]
    """Gapless, one for each taxon."""
    model: str
    """The substitution model, such as `LG+G4`."""
    indel: str
    matrix: str | None = None
    """The text of the PAML-format file that `model` names, if it names one."""


@dataclass(frozen=True)
class Problem:
    """All that defines the posterior. It needs no file, and survives a trip through JSON."""

    taxa: tuple[str, ...]
    genes: tuple[GeneSpec, ...]
    priors: dict[str, str] = field(default_factory=dict)
    """Distributions by prior name, as users write them. `complete` fills in the defaults."""

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Problem":
        genes = tuple(
            GeneSpec(**{**gene, "sequences": tuple(gene["sequences"])}) for gene in stored["genes"]
        )
        return cls(**{**stored, "taxa": tuple(stored["taxa"]), "genes": genes})
