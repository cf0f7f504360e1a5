"""A posterior is a problem with its names resolved into models, parameters and priors."""

from collections.abc import Mapping
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from ..dating.parameters import PARAMETER_NAMES
from ..dating.prior import DatedPrior
from ..errors import InputError, unknown_name
from ..indel.tree_hmm import TREE_HMM
from ..parameters import GENE_RATES, GeneRates, Parameter, Value
from ..priors import Prior
from ..problem import Problem
from ..trees.clock import BIRTH_RATE, require_ultrametric
from ..trees.prior import BRANCH_LENGTH
from ..trees.yule import tree_prior_class
from .gene_model import GeneModel

DEFAULT_PRIORS = {
    # Independent lengths would all but fix a large tree's length. A concentration below 1 leaves
    # room for lengths near zero.
    "branch_length": "compound_dirichlet(0.3,0.5)",
    # The mean branch is 1 / (2 birth_rate) long: 95% of this lies between 0.001 and 3.
    "birth_rate": "lognormal(2,2)",
    "alpha": "lognormal(0,1)",
    "rate_spread": "lognormal(0,0.4)",
    "rate_weights": "dirichlet(4)",
    "rate_steps": "dirichlet(1)",
    "kappa": "lognormal(1,1)",
    "omega": "lognormal(-1,1.2)",
    "omega_purifying": "uniform(0,1)",
    "omega_positive": "shifted_exponential(2,1)",
    "site_classes": "dirichlet(1)",
    "beta_p": "lognormal(-0.7,1)",
    "beta_q": "lognormal(0.4,1)",
    "share_positive": "beta(1,4)",
    "profile_share": "uniform(0,1)",
    GENE_RATES: "dirichlet(1)",
    "invariant": "uniform(0,1)",
    "frequencies": "dirichlet(2)",
    "exchangeabilities": "dirichlet(1)",
    "indel_rate": "lognormal(-3.7,1.2)",
    "indel_length": "shifted_exponential(5,1)",
    "long_share": "beta(3,13)",
    "long_length": "lognormal(2.6,0.4)",
    "indel_spacing": "lognormal(1.9,0.7)",
    "overhang_share": "beta(1,3)",
    "overhang_length": "lognormal(3.3,0.9)",
    "gap_opening": "beta(2,30)",
    "opening_rate": "lognormal(-0.5,1)",
    "gap_closing": "beta(3,6)",
    "closing_rate": "lognormal(0,1)",
    "sequence_length": "fixed({mean_length!r})",
}


_parsed = lru_cache(maxsize=256)(Prior)

RATE_LINK = "rate"
"""Linking this gives every gene the rate 1."""


class Role(Enum):
    """A parameter bears on the substitution likelihood, on the indel prior, or on both."""

    SUBSTITUTION = auto()
    INDEL = auto()
    RATES = auto()


class Variable(NamedTuple):
    """A parameter belongs to one gene or to several, and has a prior."""

    genes: tuple[int, ...]
    parameter: Parameter
    prior: Prior
    role: Role


class Posterior:
    def __init__(self, problem: Problem) -> None:
        _check_priors(problem)
        self.problem = problem
        self.genes = [GeneModel(spec, problem.fixes_alignment(spec)) for spec in problem.genes]
        for gene in self.genes if problem.prior_only else ():
            gene.drop_data()
        self._check_state()
        given = {p: self._prior(p, self.genes[0]) for p in (BRANCH_LENGTH, BIRTH_RATE)}
        kind = tree_prior_class(problem.clock)
        self.tree_prior = (
            DatedPrior(problem) if problem.dating else kind(problem, given[kind.parameter])
        )
        self.fixed = {*problem.fixed, *self.tree_prior.fixed, *["alignment"] * problem.prior_only}
        if any(gene.substitution.foreground for gene in self.genes):
            self.fixed.add("topology")
        if problem.clock and problem.tree and "lengths" in self.fixed:
            require_ultrametric(problem.tree)
        self.variables: dict[str, Variable] = {}
        """Checkpoints store the values by their places here, so the order is part of the format."""
        self.names: list[dict[str, str]] = [{} for _ in self.genes]
        """For each gene, its parameters' own names, by their variables' names."""
        self._add_variables()
        self.free = [name for name, v in self.variables.items() if not v.prior.is_fixed]

    def _check_state(self) -> None:
        state = self.problem.state
        if state != "history" and any(gene.substitution.foreground for gene in self.genes):
            raise InputError("the branch-site model needs --state history.")
        if self.problem.dating and state != "history":
            raise InputError(
                f"the {state} state takes no dates, calibrations, --clock-model or --tree-prior. "
                "Use --state history."
            )
        if any((gene.indel is TREE_HMM) != (state == TREE_HMM.name) for gene in self.genes):
            raise InputError(
                "the tree-HMM is a state space with its own model of gaps. "
                "Choose it with `coalign run --state tree-hmm`, and leave out --indel."
            )
        if state != "history" and any(gene.embedding for gene in self.genes):
            raise InputError(f"the {state} state has no prior for an embedding to enter.")

    def _add_variables(self) -> None:
        for index, gene in enumerate(self.genes):
            for parameter in gene.substitution.parameters:
                self._add(index, parameter, Role.SUBSTITUTION)
            for parameter in gene.indel.parameters:
                self._add(index, parameter, Role.INDEL)
        shared = [name for name, v in self.variables.items() if len(v.genes) > 1]
        for link in set(self.problem.links) - {RATE_LINK, *shared}:
            own = [name for names in self.names for name in names.values()]
            linkable = [name for name in dict.fromkeys(own) if own.count(name) > 1]
            raise unknown_name("parameter of several genes", link, [RATE_LINK, *linkable])
        if len(self.genes) > 1 and RATE_LINK not in self.problem.links:
            rates = GeneRates.of([gene.name for gene in self.genes])
            for index in range(len(self.genes)):
                self._add(index, rates, Role.RATES)

    def _add(self, gene: int, parameter: Parameter, role: Role) -> None:
        """A linked parameter has the default prior of the first gene that has it."""
        name = self.qualified(gene, parameter.name)
        self.names[gene][name] = parameter.name
        if not (known := self.variables.get(name)):
            prior = self._prior(parameter, self.genes[gene], name.removesuffix(parameter.name))
            self.variables[name] = Variable((gene,), parameter, prior, role)
        elif name == "exchangeabilities" and known.parameter is not parameter:
            raise InputError(f"{name} cannot be linked: the genes' models tie different pairs.")
        elif known.parameter.dimensions == parameter.dimensions:
            self.variables[name] = known._replace(genes=(*known.genes, gene))
        else:
            raise InputError(f"{name} cannot be linked: its size differs between the genes.")

    def _prior(self, parameter: Parameter, gene: GeneModel, prefix: str = "") -> Prior:
        name, given = parameter.prior_name, self.problem.priors
        defaults = DEFAULT_PRIORS | gene.indel.priors
        default = defaults[name].format(mean_length=gene.mean_length)
        prior = _parsed(given.get(prefix + name, given.get(name, default)))
        parameter.start(prior)  # refuses a prior that allows no value
        return prior

    def qualified(self, gene: int, name: str) -> str:
        """Return a parameter's name with its gene's before it, unless all the genes share it."""
        is_shared = len(self.genes) == 1 or name in (GENE_RATES, *self.problem.links)
        return name if is_shared else f"{self.genes[gene].name}.{name}"

    def priors(self) -> dict[str, str]:
        """Return the priors in use. One that differs between the genes has an entry for each."""
        texts = {self.tree_prior.parameter.name: {"": self.tree_prior.distribution.text}}
        if isinstance(self.tree_prior, DatedPrior):
            texts = {name: {"": text} for name, text in self.tree_prior.texts().items()}
        for name, v in self.variables.items():
            prefix = name.removesuffix(v.parameter.name)
            texts.setdefault(v.parameter.prior_name, {})[prefix] = v.prior.text
        return {
            (prefix if len(set(by_gene.values())) > 1 else "") + name: text
            for name, by_gene in texts.items()
            for prefix, text in by_gene.items()
        }

    def starting_values(self) -> dict[str, Value]:
        return {name: v.parameter.start(v.prior) for name, v in self.variables.items()}

    def gene_values(self, gene: int, values: Mapping[str, Value]) -> dict[str, Value]:
        """Return one gene's values, by the parameters' own names."""
        return {own: values[name] for name, own in self.names[gene].items()}

    def log_prior(self, values: Mapping[str, Value]) -> float:
        """Return the log prior density of the parameters that are given."""
        variables = ((self.variables[name], value) for name, value in values.items())
        return sum(v.parameter.log_prior(v.prior, x) for v, x in variables if not v.prior.is_fixed)

    def scalars(self, values: Mapping[str, Value]) -> dict[str, float]:
        """Return the sampled and the derived parameters, by their names in the trace."""
        scalars: dict[str, float] = {}
        for name in self.free:
            parameter = self.variables[name].parameter
            prefix = name.removesuffix(parameter.name)
            scalars |= {prefix + label: x for label, x in parameter.scalars(values[name]).items()}
        for index, gene in enumerate(self.genes):
            if gene.substitution.name.site_classes > 1:
                mean = gene.substitution.mean_omega(self.gene_values(index, values))
                scalars[self.qualified(index, "omega_mean")] = mean
            if foreground := gene.substitution.foreground:
                mean = foreground.mean_omega(self.gene_values(index, values))
                scalars[self.qualified(index, "omega_foreground")] = mean
        return scalars

    def values_in(self, scalars: Mapping[str, float]) -> dict[str, Value]:
        """Return the parameters' values that a row of the trace stands for."""
        values = self.starting_values()
        for name in self.free:
            parameter = self.variables[name].parameter
            values[name] = parameter.value_in(scalars, name.removesuffix(parameter.name))
        return values


def _check_priors(problem: Problem) -> None:
    """Refuse a misspelt prior, even if these models have no use for it."""
    genes = [gene.name for gene in problem.genes]
    for name, text in problem.priors.items():
        gene, dot, own = name.rpartition(".")
        if dot and gene not in genes:
            raise unknown_name("gene", gene, genes)
        if own not in (known := (*DEFAULT_PRIORS, *PARAMETER_NAMES)):
            raise unknown_name("prior", own, known)
        _parsed(text)
