"""A substitution model is built from its name: a matrix followed by `+G4`, `+I`, `+F` and so on."""

import copy
import difflib
import re
from collections.abc import Collection, Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from ..alphabet import PROTEIN, Alphabet
from ..codons import Codons
from ..errors import InputError, unknown_name
from ..parameters import Number, Parameter, Proportions, Value
from ..trees.tree import Tree
from . import SUBSTITUTION_FAMILIES
from .base import Family, GeneData, ModelName, Parts
from .mixture import Mixture
from .protein import ProteinFamily
from .rates import free_rates, gamma_means, gamma_medians

MOST_RATE_CATEGORIES = 32

_FAMILY_OF = {matrix: family for family in SUBSTITUTION_FAMILIES for matrix in family.matrices}
_SPELLINGS = {matrix.upper(): matrix for matrix in _FAMILY_OF} | {
    synonym: matrix
    for family in SUBSTITUTION_FAMILIES
    for synonym, matrix in family.synonyms.items()
}
_OWNERS = {part.upper(): family for family in SUBSTITUTION_FAMILIES for part in family.own_parts}
_VARIANTS = {
    part.upper(): part
    for family in SUBSTITUTION_FAMILIES
    for part in family.own_parts
    if not part.startswith("F")
}
_MOST_LISTED = 3

Categories = tuple[NDArray[np.float64], NDArray[np.float64]]
"""`Categories` holds the rates of the rate categories, and their probabilities."""


def parse_model(text: str) -> ModelName:
    """Parse a model's name. A matrix that no family lists is taken as a PAML file."""
    matrix, *extras = (part.strip() for part in re.split(r"\+(?![^+]*[/.])", text))
    if matrix.upper() in _SPELLINGS:
        matrix, *extras = _SPELLINGS[matrix.upper()].split("+") + extras
    family = _FAMILY_OF.get(matrix, ProteinFamily)
    parts: dict[str, str] = {}
    for extra in map(str.upper, extras):
        if not (re.fullmatch(r"G\d*M?|R\d*|I|F[OQ]?", extra) or extra in _OWNERS):
            hint = f" Did you mean '+{extra[0]}'?" if extra.startswith(tuple("GRIF")) else ""
            raise InputError(
                f"model '{text}': unknown part '+{extra}'.{hint} Choose from +G, +G4, +G4m, +R4, "
                f"+I, +F, +FO and +FQ{''.join(map(_offer, SUBSTITUTION_FAMILIES))}."
            )
        if extra[0] in parts:
            raise InputError(f"model '{text}' has more than one +{extra[0]}.")
        parts[extra[0]] = extra
    parts |= family.implied_parts(parts)
    if "G" in parts and "R" in parts:
        raise InputError(f"model '{text}' may have +G or +R, but not both.")
    rates = parts.get("G") or parts.get("R", "")
    count = int(rates.strip("GRM") or 4) if rates else 1
    if rates and not 2 <= count <= MOST_RATE_CATEGORIES:
        raise InputError(f"model '{text}': +{rates[0]} takes 2 to {MOST_RATE_CATEGORIES} classes.")
    if objection := family.objection(matrix, parts) or _foreign_part(family, parts):
        raise InputError(f"model '{text}': {objection}.")
    variants = [_VARIANTS[part] for part in parts.values() if part in _VARIANTS]
    if len(variants) > 1:
        raise InputError(f"model '{text}' may have +{variants[0]} or +{variants[1]}, but not both.")
    kind, components = re.sub(r"\d", "", rates).capitalize(), family.components(matrix, parts)
    return ModelName(
        family, matrix, kind, count, "I" in parts, parts.get("F"), components, "".join(variants)
    )


def _offer(family: type[Family]) -> str:
    """Return the clause of an error message that lists a family's own suffixes, if it has any."""
    parts = [f"+{part}" for part in family.own_parts]
    listed = " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
    return f", or for {family.kind} {listed}" if parts else ""


def _foreign_part(family: type[Family], parts: Parts) -> str | None:
    """Return an objection to the first suffix that belongs to another family, if there is one."""
    for part in sorted(parts.values()):
        if (owner := _OWNERS.get(part)) and part not in map(str.upper, family.own_parts):
            others = " or the like" * (len(owner.matrices) > _MOST_LISTED)
            listed = (", " if others else " or ").join(owner.matrices[:_MOST_LISTED])
            return f"+{_VARIANTS.get(part, part)} goes with {listed}{others}, for {owner.kind}"
    return None


class SubstitutionModel:
    """`SubstitutionModel` turns parameter values into rate matrices and rate categories."""

    def __init__(
        self,
        text: str,
        alphabet: Alphabet,
        letter_counts: NDArray[np.int64],
        matrix_text: str | None = None,
        clade: Collection[int] = (),
    ) -> None:
        """Build the model. `clade` has the leaves that a branch-site model singles out."""
        self.name = name = parse_model(text)
        if not name.is_built_in and matrix_text is None:
            raise _unknown_model(name.matrix, alphabet)
        _check_kind(name, alphabet)
        gene = GeneData(alphabet, letter_counts, matrix_text)
        self._matrices = name.family(name, gene)
        self.matrix_parameters = frozenset(each.name for each in self._matrices.parameters)
        self.parameters = (*self._matrices.parameters, *_rate_parameters(name))
        self.classes, self._clade = name.classes, frozenset(clade)
        self.foreground: SubstitutionModel | None = None
        """This is the model on the foreground branches, with the same equilibrium, if any."""
        if name.has_foreground:
            self.foreground = copy.copy(self)
            self.foreground._matrices = name.family(name._replace(is_foreground=True), gene)

    def is_foreground(self, tree: Tree) -> NDArray[np.bool_]:
        """Return, for each branch, whether it follows `foreground`."""
        sites = self.name.site_model
        if sites and sites.foreground:
            return sites.foreground(tree, self._clade)
        return np.zeros(len(tree.lengths), bool)

    def selection(self, values: Mapping[str, Value]) -> Categories:
        """Return each component's dN/dS and its proportion of the sites, in a codon model."""
        return self._matrices.selection(values)

    def mean_omega(self, values: Mapping[str, Value]) -> float:
        return float(np.dot(*self.selection(values)))

    def mixture(self, values: Mapping[str, Value]) -> Mixture:
        return self._matrices.mixture(values)

    def rate_categories(self, values: Mapping[str, Value]) -> Categories:
        """Return the rate categories: each rate with each component in turn.

        The mean rate is 1, invariant sites included.
        """
        rates, weights = _rates(self.name, values)
        if self.name.invariant:
            varying = 1.0 - values["invariant"]
            rates, weights = (
                np.append(rates / varying, 0),
                np.append(weights * varying, 1 - varying),
            )
        if self.name.components > 1:
            mixture = self.mixture(values)
            own = mixture.rates ** values.get("rate_spread", 1.0)
            rates = np.outer(rates, own / (own @ mixture.weights)).ravel()
            weights = np.outer(weights, mixture.weights).ravel()
        return rates, weights


def _kind_of(alphabet: Alphabet) -> str:
    if isinstance(alphabet, Codons):
        return "codons"
    return "proteins" if alphabet is PROTEIN else "nucleotides"


def _unknown_model(matrix: str, alphabet: Alphabet) -> InputError:
    """Return an error that offers only the models that suit the alphabet."""
    name, _, suffixes = matrix.partition("+")
    if suffixes and name.strip().upper() in _SPELLINGS:
        return InputError(
            f"model '{matrix}': a part takes no value. Hold a parameter by its prior, as in "
            "--prior 'alpha=fixed(0.5)'."
        )
    kind = _kind_of(alphabet)
    own = [name for name, family in _FAMILY_OF.items() if family.kind == kind]
    nearest = difflib.get_close_matches(matrix.upper(), _SPELLINGS, n=1)
    if nearest and (other := parse_model(nearest[0])).kind != kind:
        return InputError(
            f"unknown model or matrix file '{matrix}'. The nearest name, "
            f"{_SPELLINGS[nearest[0]]}, is for {other.kind}, but the alphabet is {alphabet.name}. "
            f"Choose from: {', '.join(own)}."
        )
    return unknown_name("model or matrix file", matrix, own)


def _check_kind(name: ModelName, alphabet: Alphabet) -> None:
    if name.kind != _kind_of(alphabet):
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
    else:
        yield from name.family.default_rate_parameters
    if name.invariant:
        yield Number("invariant", "invariant", typical=0.1, high=1.0)


def _rates(name: ModelName, values: Mapping[str, Value]) -> Categories:
    count = name.rate_count
    if name.rates == "R":
        return free_rates(values["rate_steps"], values["rate_weights"]), values["rate_weights"]
    discretise = gamma_medians if name.rates == "Gm" else gamma_means
    rates = discretise(values["alpha"], count) if name.rates else np.ones(1)
    return rates, np.full(count, 1 / count)
