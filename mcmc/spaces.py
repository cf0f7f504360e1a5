"""This module lists the state spaces, by the names that `--state` takes.

The command line imports this at once, so each space's code is imported only when it is used.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from ..models.posterior.posterior import Posterior
    from ..models.trees.tree import Tree
    from .state import State


class StateSpace(NamedTuple):
    new_state: Callable[["Posterior", "Tree"], "State"]
    """This makes a state that awaits its alignments."""
    default_indel: str
    has_ancestors: bool = False
    """This says whether the state holds ancestors. Only then may taxa lack a gene."""
    check: Callable[["Posterior"], None] = lambda posterior: None
    """This raises `InputError` for a posterior that the space cannot sample."""


def _history_state(posterior: "Posterior", tree: "Tree") -> "State":
    from .dated_state import history_state

    return history_state(posterior, tree)


def _collapsed_state(posterior: "Posterior", tree: "Tree") -> "State":
    from .collapsed_state import CollapsedState

    return CollapsedState(posterior, tree)


def _check_collapsible(posterior: "Posterior") -> None:
    from ..models.collapsed.limits import check_collapsible

    check_collapsible(posterior)


def _tree_hmm_state(posterior: "Posterior", tree: "Tree") -> "State":
    from .tree_hmm_state import TreeHMMState

    return TreeHMMState(posterior, tree)


STATE_SPACES = {
    "history": StateSpace(_history_state, "two-class", has_ancestors=True),
    "collapsed": StateSpace(_collapsed_state, "tkf91", check=_check_collapsible),
    "tree-hmm": StateSpace(_tree_hmm_state, "tree-hmm"),
}
"""The first is the default."""
