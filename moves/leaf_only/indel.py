"""Without ancestors, the indel parameters' probability is no product over branches."""

from ...models.posterior.posterior import Role
from ..support.parameter_walk import ParameterWalk


class LeafOnlyIndelMove(ParameterWalk):
    """Change all the indel parameters together."""

    name = "indel"
    role = Role.INDEL
