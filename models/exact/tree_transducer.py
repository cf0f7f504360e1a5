"""This module composes a small tree's HMM from its branches' pair HMMs, without null states.

The columns and their order are those of `hmm.compose`. A *context* is all that the next
column's weight depends on, so branch states with equal rows count as one. A transition emits the
residues of a set of leaves, as a bit mask. Those that emit none are summed out:

    T = E (I - N)⁻¹
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import product
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..errors import InputError
from ..hmm.compose import Shape, next_columns
from ..indel.base import END, IndelProcess, state_symbols
from ..trees.tree import Tree

Array = NDArray[np.float64]
Ints = NDArray[np.intp]

_MOST_TRANSITIONS = 400_000
_NEGLIGIBLE = 1e-20
_MOST_DOUBLINGS = 40


class Machine(NamedTuple):
    start: Array
    end: Array
    """`start` and `end` hold a weight for each context."""
    steps: sparse.coo_array
    """`steps[context, mask × contexts + next context]` is the weight of a transition."""

    def turned(self) -> "Machine":
        """Return the machine that gives each path the same weight, read from its end."""
        steps, contexts = self.steps, len(self.start)
        masks, targets = np.divmod(steps.col, contexts)
        turned = sparse.coo_array(
            (steps.data, (targets, masks * contexts + steps.row)), steps.shape
        )
        return Machine(self.end, self.start, turned)


class _Context(NamedTuple):
    rows: tuple[int, ...]
    """`rows` holds the row of each branch's HMM that applies next."""
    may_insert: frozenset[int]
    begun: frozenset[str]
    """`begun` holds the inner nodes with a residue so far, if an empty one has a weight of its
    own.
    """


class _Structure(NamedTuple):
    contexts: list[_Context]
    """`contexts` begins with the start."""
    sources: Ints
    targets: Ints
    masks: Ints
    inner_residues: Ints
    entries: Ints
    """`entries[transition, branch]` holds a place in its flattened HMM, or -1 if the branch is
    idle.
    """


def compose_tree(tree: Tree, indels: IndelProcess) -> Machine | None:
    """Return the tree's HMM, or None if a branch has no pair HMM with these values."""
    arcs = tree.preorder()[::-1]
    hmms = np.array([indels.hmm_at(length) for length in tree.lengths[arcs >> 1]])
    if not hmms.min() >= 0:
        return None
    if tree.leaves > 2 and indels.shortfall > 0:
        raise InputError(
            f"under {indels.model.name}, the lengths of ancestors follow no HMM, so only two "
            "sequences can be summed over. Choose another --indel, or use `coalign run`."
        )
    names = ("".join(ascii_lowercase[node] for node in tree.source[[a, a ^ 1]]) for a in arcs)
    shape = Shape(tuple(names), rows=ascii_lowercase[: tree.leaves])
    rows = [hmms[:, state].tobytes() for state in range(hmms.shape[1])]
    found = _structure(shape, tuple(map(rows.index, rows)), indels.log_empty != indels.log_scale)
    return _weighed(found, hmms, indels, tree.leaves)


def _weighed(found: _Structure, hmms: Array, indels: IndelProcess, leaves: int) -> Machine:
    count, branches = len(found.contexts), np.arange(len(hmms))
    flat = np.pad(hmms.reshape(len(hmms), -1), ((0, 0), (0, 1)), constant_values=1.0)
    weights = flat[branches, found.entries].prod(axis=1)
    weights *= np.exp(-2 * indels.log_ratio * found.inner_residues)
    places = found.sources, found.masks * count + found.targets
    every = sparse.csc_array((weights, places), shape=(count, count << leaves))
    closure = null_closure(every[:, :count].tocsr())
    emitting = sparse.diags_array(np.arange(1 << leaves).clip(0, 1).astype(float))
    begun = np.array([len(context.begun) for context in found.contexts])
    end = hmms[branches, [context.rows for context in found.contexts], -1].prod(axis=1)
    end *= np.exp(-2 * (begun * indels.log_scale + (leaves - 2 - begun) * indels.log_empty))
    steps = (every @ sparse.kron(emitting, closure)).tocoo()
    return Machine(closure[[0]].toarray().ravel(), end, steps)


def null_closure(null: sparse.csr_array) -> sparse.csr_array:
    """Return (I - N)⁻¹ = (I + N)(I + N²)(I + N⁴)…, which stays sparse and positive."""
    closure = sparse.eye_array(null.shape[0], format="csr")
    for _ in range(_MOST_DOUBLINGS):
        if not _NEGLIGIBLE < null.max() < math.inf:
            break
        closure, null = closure + closure @ null, null @ null
    return closure


@lru_cache(maxsize=8)
def _structure(shape: Shape, row_of: tuple[int, ...], notes_begun: bool) -> _Structure:
    """Return the contexts and transitions of a tree's HMM, without their weights.

    `row_of` gives for each state of a branch the first state with the same row.
    """
    branches, leaves = range(len(shape.branches)), frozenset(shape.rows)
    contexts = [_Context(tuple(row_of[-1] for _ in branches), frozenset(branches), frozenset())]
    numbers, transitions = {contexts[0]: 0}, []
    for source, context in enumerate(contexts):
        for column, states, may_insert in _next_states(shape, context, len(row_of) // 2 - 1):
            rows = tuple(row_of[states[b]] if b in states else context.rows[b] for b in branches)
            begun = context.begun | (column - leaves) if notes_begun else context.begun
            if (following := _Context(rows, may_insert, begun)) not in numbers:
                numbers[following] = len(contexts)
                contexts.append(following)
            mask = sum(1 << shape.rows.index(leaf) for leaf in column & leaves)
            entries = [
                context.rows[b] * len(row_of) + states[b] if b in states else -1 for b in branches
            ]
            transitions.append((source, numbers[following], mask, len(column - leaves), entries))
        if len(transitions) > _MOST_TRANSITIONS:
            raise InputError(
                f"the HMM of this tree has more than {_MOST_TRANSITIONS:,} transitions. "
                "Use fewer sequences, or an indel model with fewer states, such as tkf91."
            )
    return _Structure(contexts, *map(np.array, zip(*transitions, strict=True)))


def _next_states(
    shape: Shape, context: _Context, classes: int
) -> Iterator[tuple[frozenset[str], dict[int, int], frozenset[int]]]:
    """Yield what `next_columns` does, with each class of gap in place of its symbol."""
    by_state = state_symbols(classes)
    states_of = {symbol: np.flatnonzero(by_state == symbol).tolist() for symbol in range(END)}
    for column, symbols, may_insert in next_columns(shape, context.may_insert):
        for states in product(*map(states_of.__getitem__, symbols.values())):
            yield column, dict(zip(symbols, states, strict=True)), may_insert
