"""Independent draws of a tree and of the parameters from their prior."""

import math

import numpy as np

from ..errors import InputError
from ..parameters import Number, Parameter, Value
from ..posterior.posterior import BRANCH_LENGTH, Posterior
from ..priors import BETA, EXPONENTIAL, FIXED, GAMMA, LOGLAPLACE, LOGNORMAL, UNIFORM, Prior
from ..trees.tree import Tree
from .family import yule_process

Generator = np.random.Generator

_MOST_TRIES = 10**6
_DRAWS = {
    EXPONENTIAL: lambda generator, mean, shift: shift + generator.exponential(mean),
    GAMMA: Generator.gamma,
    LOGNORMAL: Generator.lognormal,
    LOGLAPLACE: lambda generator, mu, b: math.exp(generator.laplace(mu, b)),
    UNIFORM: Generator.uniform,
    BETA: Generator.beta,
    FIXED: lambda generator, value, _: value,
}


def draw_value(parameter: Parameter, prior: Prior, generator: Generator) -> Value:
    if not isinstance(parameter, Number):
        return generator.dirichlet([prior.a] * len(parameter.labels))
    for _ in range(_MOST_TRIES):
        value = _DRAWS[prior.family](generator, prior.a, prior.b)  # type: ignore[operator]
        if parameter.low <= value < parameter.high:
            return value
    raise InputError(f"the prior {prior.text} lies almost wholly outside {parameter.name}'s range.")


def can_draw_tree(posterior: Posterior) -> bool:
    """Not the heights of a clock tree whose topology alone is held."""
    held = posterior.fixed
    return not (posterior.problem.clock and "topology" in held and "lengths" not in held)


def draw_tree(posterior: Posterior, generator: Generator) -> Tree:
    problem, taxa = posterior.problem, len(posterior.problem.taxa)
    if problem.tree and "topology" in problem.fixed:
        tree = Tree.from_parents(problem.tree.parents, problem.tree.lengths)
    elif problem.clock:
        birth_rate = draw_value(BRANCH_LENGTH, posterior.birth_prior, generator)
        parents, heights = yule_process(taxa, generator)
        return Tree.from_parents(parents, (heights[parents] - heights) / birth_rate)
    else:
        tree = _uniform_topology(taxa, generator)
    if "lengths" not in problem.fixed:
        prior = posterior.branch_prior
        tree.lengths[:] = [draw_value(BRANCH_LENGTH, prior, generator) for _ in tree.lengths]
    return tree


def _uniform_topology(taxa: int, generator: Generator) -> Tree:
    branches = [(0, 1)]
    for leaf, inner in zip(range(2, taxa), range(taxa, 2 * taxa - 2), strict=True):
        ends = branches.pop(generator.integers(len(branches)))
        branches += [(inner, node) for node in (*ends, leaf)]
    return Tree(branches, [0.0] * len(branches))
