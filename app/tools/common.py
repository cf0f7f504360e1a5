"""This module holds what the tools share: a family with its models, and values in place of
priors.
"""

import math
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..models.codons import CODON, STANDARD_CODE
from ..models.errors import InputError, unknown_name
from ..models.parameters import Number, Parameter, Value
from ..models.posterior.fixed_model import Values, fitted_parameters, parameters_of, typical_values
from ..models.posterior.gene_model import GeneModel
from ..models.posterior.posterior import Posterior
from ..models.problem import Problem
from ..runs.formats.sequences import Family, read_family
from ..runs.inputs.genes import gene_spec
from ..runs.inputs.sequence_warnings import sequence_warnings
from ..runs.inputs.taxa import taxon_numbers
from ..runs.progress import Observer


@dataclass(frozen=True)
class Models:
    """`Models` holds the models as the user chose them. None asks for the default."""

    alphabet: str | None = None
    model: str | None = None
    indel: str | None = None
    sets: Mapping[str, str] = field(default_factory=dict)
    """`sets` holds the values of the fixed parameters, as text."""
    code: int | None = None


class ToolInput(NamedTuple):
    posterior: Posterior
    values: Values
    free: list[Parameter]
    """`free` lists the parameters that a fit may change."""

    @property
    def gene(self) -> GeneModel:
        return self.posterior.genes[0]

    @property
    def taxa(self) -> tuple[str, ...]:
        return self.posterior.problem.taxa

    @property
    def sequences(self) -> tuple[str, ...]:
        return self.posterior.problem.genes[0].sequences

    def described(self) -> dict[str, str]:
        spec = self.posterior.problem.genes[0]
        return {"alphabet": spec.alphabet, "model": spec.model, "indel": spec.indel}

    def scalars(self, values: Values) -> dict[str, float]:
        """Return the parameters' values under their names in a run's trace."""
        parts = (p.scalars(values[name]) for name, p in parameters_of(self.gene).items())
        return {label: number for part in parts for label, number in part.items()}


def read(
    source: Path,
    models: Models,
    observer: Observer,
    names: Sequence[str] = (),
    aligned: bool = False,
) -> Family:
    """Return the file's sequences, or those of them that are named."""
    family = read_family(
        source, models.alphabet, observer.note, aligned, models.code or STANDARD_CODE
    )
    for warning in family.warnings:
        observer.warn(warning)
    if names:
        family = _chosen(family, names)
    for warning in sequence_warnings(family, is_detected=models.alphabet is None):
        observer.warn(warning)
    return family


def _chosen(family: Family, names: Sequence[str]) -> Family:
    numbers = taxon_numbers(names, family.taxa)
    if len(set(numbers)) < max(2, len(numbers)):
        raise InputError("--names needs two or more different names, with commas between them.")
    taxa, sequences = (tuple(each[i] for i in numbers) for each in (family.taxa, family.sequences))
    rows = family.rows and tuple(family.rows[i] for i in numbers)
    return replace(family, taxa=taxa, sequences=sequences, rows=rows)


def set_up(
    family: Family, models: Models, default_indel: str, extra: Sequence[Number] = ()
) -> ToolInput:
    """Return a family with its models, of which the default has one rate category.

    `extra` are more names for --set.
    """
    model = models.model or {"protein": "LG", CODON: "GY94"}.get(family.alphabet.name, "HKY")
    spec = gene_spec(family, model, models.indel or default_indel)
    posterior = Posterior(Problem(family.taxa, (spec,)))
    gene, fixed = posterior.genes[0], {}
    known = parameters_of(gene) | {parameter.name: parameter for parameter in extra}
    for name, text in models.sets.items():
        if name not in known:
            raise unknown_name("parameter", name, known)
        fixed[name] = _value(known[name], text)
    return ToolInput(posterior, typical_values(gene) | fixed, fitted_parameters(gene, fixed))


def _value(parameter: Parameter, text: str) -> Value:
    try:
        numbers = [float(number) for number in text.split(",")]
    except ValueError:
        numbers = []
    if isinstance(parameter, Number):
        low, high = parameter.low, parameter.high
        if len(numbers) == 1 and numbers[0] > 0 and low <= numbers[0] < high:
            return numbers[0]
        least = f"of at least {low:g}" if low else "above 0"
        needed = f"a number {least}" + f" and below {high:g}" * (high < math.inf)
    else:
        if len(numbers) == len(parameter.labels) and all(0 < x < math.inf for x in numbers):
            return np.array(numbers) / sum(numbers)
        needed = f"{len(parameter.labels)} numbers above 0, with commas between them"
    raise InputError(f"--set {parameter.name} needs {needed}, not '{text}'.")


def seed_or_random(seed: int | None, observer: Observer) -> int:
    if seed is None:
        seed = secrets.randbelow(2**31)
        observer.note(f"Seed {seed}.")
    return seed
