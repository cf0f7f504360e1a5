"""This module checks a saved state before it is restored.

Kernels check no bounds, so a tree that is no tree, or a path that overruns its sequences, must
never reach them. Each check raises `ValueError`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...models.dating.parameters import PARAMETERS
from ...models.indel.base import DELETE, INSERT, MATCH
from ...models.posterior.posterior import Posterior
from ...models.trees.rooted import NO_NODE
from ...models.trees.tree import DEGREE
from ..state import Saved, State, section

Ints = NDArray[np.int64]

_LEAST_CAPACITY = 64
_MOST_CAPACITY_RATIO = 256
"""Capacity doubles only when an ancestor nears it, so no chain gets to this multiple of a length.
"""


def check_saved(saved: Saved, posterior: Posterior, rungs: int) -> None:
    """Check the arrays that a chain saved, or a ladder of `rungs` tempered chains."""
    if rungs == 1:
        _check_chain(saved, posterior)
        return
    _require(_array(saved, "ladder/gaps", float, rungs - 1) > 0, "the heats do not fall")
    _require(_array(saved, "ladder/swaps", np.int64, 2, rungs - 1, 2) >= 0, "a count is negative")
    for rung in range(rungs):
        _check_chain(section(saved, f"rungs/{rung}"), posterior)


def check_possible(state: State) -> None:
    """Require a restored state to have a positive probability, which every move assumes."""
    _require(np.isfinite(state.log_target()), "the state's probability is 0, or not a number")


def _check_chain(saved: Saved, posterior: Posterior) -> None:
    """Check what `Chain.save` returns, apart from the moves' memory."""
    _require(_array(saved, "sweeps", np.int64) >= 0, "the count of sweeps is negative")
    for move in section(saved, "counts"):
        _require(_array(saved, f"counts/{move}", np.int64, 2) >= 0, "a move's count is negative")
    increment = _array(saved, "random", np.uint64, 3, 2)[1, 1]
    _require(increment % 2 == 1, "the random generator's increment is even")
    _check_state(section(saved, "state"), posterior)


def _check_state(saved: Saved, posterior: Posterior) -> None:
    leaves = len(posterior.problem.taxa)
    source = _checked_tree(section(saved, "tree"), leaves)
    if posterior.problem.clock:
        _check_clock(section(saved, "clock"), source, leaves, bool(posterior.problem.dating))
    _check_values(saved, posterior)
    for index, gene in enumerate(posterior.genes):
        own, residues = section(saved, f"genes/{index}"), np.array(list(map(len, gene.leaves)))
        if posterior.problem.state != "history":
            _check_columns(own, residues)
        else:
            _check_history(own, source, residues)


def _checked_tree(saved: Saved, leaves: int) -> Ints:
    """Check an unrooted binary tree, and return the node that each arc leaves."""
    nodes = 2 * leaves - 2
    _require(saved.keys() == {"source", "arcs", "lengths"}, "the tree has the wrong arrays")
    source = _array(saved, "source", np.int64, 2 * (nodes - 1))
    arcs = _array(saved, "arcs", np.int64, nodes, DEGREE)
    _require(_array(saved, "lengths", float, nodes - 1) >= 0, "a branch's length is negative")
    is_used = np.arange(DEGREE) < np.where(np.arange(nodes) < leaves, 1, DEGREE)[:, None]
    _require(arcs[~is_used] == -1, "a leaf has several branches")
    _require(np.sort(arcs[is_used]) == np.arange(len(source)), "the tree's arcs are out of range")
    _require(source[arcs[is_used]] == is_used.nonzero()[0], "the tree's nodes and arcs disagree")
    reached, waiting = {0}, [0]
    while waiting:
        node = waiting.pop()
        beyond = set(source[arcs[node, is_used[node]] ^ 1].tolist()) - reached
        reached |= beyond
        waiting += beyond
    _require(len(reached) == nodes, "the tree is not connected")
    return source


def _check_clock(saved: Saved, source: Ints, leaves: int, is_dated: bool) -> None:
    """Require the clock tree to be the unrooted tree, with a root added on one branch."""
    nodes, cause = 2 * leaves - 1, "the clock tree is not the unrooted tree with a root"
    parents, down = (_array(saved, name, np.int64, nodes) for name in ("parents", "down"))
    children = _array(saved, "children", np.int64, nodes, 2)[leaves:]
    root = int(parents.argmin())
    others = np.delete(np.arange(nodes), root)
    _require(root >= leaves and parents[root] == NO_NODE, cause)
    _require(np.sort(children, axis=None) == others, cause)
    _require(parents[children] == np.arange(leaves, nodes)[:, None], cause)
    _require((down[others] >= 0) & (down[others] < len(source)), cause)
    _require(len(set(down[others] >> 1)) == len(source) // 2, cause)
    unrooted = np.full(nodes, NO_NODE)
    unrooted[others] = source[down[others] ^ 1]
    _require(np.sort(unrooted[others]) == np.arange(nodes - 1), cause)
    _require(unrooted[:leaves] == np.arange(leaves), cause)
    lower, (left, right) = others[parents[others] != root], children[root - leaves]
    _require(source[down[lower]] == unrooted[parents[lower]], cause)
    _require(down[left] == down[right] ^ 1, cause)

    heights = _array(saved, "heights", float, nodes)
    if is_dated:  # whose prior judges the tips' ages
        _array(saved, "log_rates", float, nodes)
        _array(saved, "values", float, len(PARAMETERS))
    else:
        _require(heights[:leaves] == 0, "a leaf of the clock tree is not at height 0")
    _require(heights[others] <= heights[parents[others]], "a node is above its parent")
    _require(_array(saved, "birth_rate", float) > 0, "the birth rate is not positive")


def _check_values(saved: Saved, posterior: Posterior) -> None:
    for index, (name, start) in enumerate(posterior.starting_values().items()):
        value = _array(saved, f"values/{index}", float, *np.shape(start))
        _, parameter, prior, _ = posterior.variables[name]
        if prior.is_fixed:
            is_allowed = bool(value == start)
        else:
            log_prior = parameter.log_prior(prior, value if value.ndim else float(value))
            is_allowed = log_prior > -np.inf and (not value.ndim or abs(value.sum() - 1) < 1e-6)
        _require(is_allowed, f"the prior rules out the value of {name}")


def _check_history(saved: Saved, source: Ints, leaf_residues: Ints) -> None:
    """Require the branches' paths to agree with each other and with the leaves' lengths."""
    branches = len(source) // 2
    steps = _array(saved, "steps", np.int64, branches)
    _require(steps >= 0, "a path has a negative length")
    paths = _array(saved, "paths", np.uint8, branches, steps.max())
    is_used = np.arange(paths.shape[1]) < steps[:, None]
    matches, insertions, deletions = (
        (is_used & (paths == step)).sum(axis=1) for step in (MATCH, INSERT, DELETE)
    )
    _require(matches + insertions + deletions == steps, "a path has an unknown step")
    at_source = np.column_stack([matches + deletions, matches + insertions]).ravel()
    residues = np.zeros(branches + 1, np.int64)
    residues[source] = at_source
    residues[: len(leaf_residues)] = leaf_residues
    _require(residues[source] == at_source, "the paths disagree on the length of a sequence")
    least = max(_LEAST_CAPACITY, residues.max())
    capacity = _array(saved, "capacity", np.int64)
    _require(
        least <= capacity <= _MOST_CAPACITY_RATIO * least, "the room for residues is out of range"
    )


def _check_columns(saved: Saved, residues: Ints) -> None:
    """Require an alignment of the leaves to hold all their residues, and no empty column."""
    width = np.shape(saved.get("columns", ()))[:1]
    columns = _array(saved, "columns", np.uint8, *width, len(residues))
    _require(columns.ndim == 2 and (columns.max(axis=1) == 1).all(), "a column is empty or unfit")
    _require(columns.sum(axis=0) == residues, "the columns do not hold the sequences' residues")


def _array(saved: Saved, name: str, kind: type, *shape: int) -> NDArray[Any]:
    array = saved.get(name)
    if array is None or (array.dtype, array.shape) != (kind, shape):
        raise ValueError(f"the array '{name}' is missing, or has the wrong type or shape")
    _require(np.isfinite(array), f"the array '{name}' is not finite")
    return array


def _require(conditions: Any, cause: str) -> None:
    if not np.all(conditions):
        raise ValueError(cause)
