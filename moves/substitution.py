"""This move is a joint random walk on each gene's substitution parameters."""

from ..models.posterior.posterior import Role
from .support.parameter_walk import ParameterWalk


class SubstitutionMove(ParameterWalk):
    """Change each gene's substitution parameters together."""

    name = "substitution"
    weight = 1.5
    role = Role.SUBSTITUTION
