"""This module composes the HMM of a few adjacent branches from their pair HMMs (Holmes 2003).

A path of the composite HMM is a sequence of columns over the nodes. A column starts at the root or
with an insertion, and is passed down each branch as a match or lost as a deletion. Of columns that
share no branch, the one inserted on the earlier branch comes first. So one history is exactly one
path. The states do not depend on the indel model, and are worked out once.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..compiled.simd import DOUBLES
from ..compiled.struct import Ints, Ints2, Ints3, Struct
from ..indel.base import DELETE, INSERT, MATCH, START, SYMBOLS

START_STATE = 0
NO_STATE = -1
IDLE = SYMBOLS
"""This stands in for a symbol on a branch that a column does not touch."""
STEPS = 3
"""A state of a pair or a star has at most this many steps into the next row, or within its own."""


class Shape(NamedTuple):
    """A shape is a small rooted tree, whose branches are (parent, child) pairs.

    Children come first, and the last branch leaves the root. Nodes are named by single characters.
    The alignment of the `rows` nodes with each other is fixed. The `position` node, if any, is the
    *free* sequence, which is aligned to them. The sequences of all other nodes are sampled.
    """

    branches: tuple[Sequence[str], ...]
    rows: str
    position: str = ""
    silent: bool = True
    """This allows *silent* columns, which have residues at the sampled nodes alone."""


class _State(NamedTuple):
    column: frozenset[str]
    symbols: tuple[int, ...]
    """Each branch's pair HMM was last in the state with this symbol."""
    may_insert: frozenset[int]


def _pass_down(shape: Shape, column: frozenset[str], below: int) -> Iterator[dict[int, int]]:
    """Yield every fate, on the branches before `below`, of a residue at the nodes in `column`."""
    for branch in reversed(range(below)):
        parent, child = shape.branches[branch]
        if parent in column:
            for symbol, holders in ((MATCH, column | {child}), (DELETE, column)):
                for rest in _pass_down(shape, holders, branch):
                    yield {branch: symbol, **rest}
            return
    yield {}


@cache
def _columns(shape: Shape) -> list[tuple[int, frozenset[str], dict[int, int]]]:
    """List each possible column: the branch it is inserted on, its nodes, and its symbols."""
    root = shape.branches[-1][0]
    found = []
    for origin, top in enumerate([*(child for _, child in shape.branches), root]):
        for fates in _pass_down(shape, frozenset(top), origin):
            nodes = {top, *(shape.branches[b][1] for b, fate in fates.items() if fate == MATCH)}
            if shape.silent or not nodes.isdisjoint(shape.rows + shape.position):
                found.append(
                    (origin, frozenset(nodes), fates | ({origin: INSERT} if top != root else {}))
                )
    return found


def next_columns(
    shape: Shape, may_insert: frozenset[int]
) -> Iterator[tuple[frozenset[str], dict[int, int], frozenset[int]]]:
    """Yield each column that may follow: its nodes, its symbols, and which branches may then
    insert.
    """
    for origin, column, steps in _columns(shape):
        if origin in may_insert or origin == len(shape.branches):
            yield column, steps, frozenset(b for b in may_insert if b >= origin).union(steps)


def _successors(shape: Shape, state: _State) -> Iterator[_State]:
    for column, steps, may_insert in next_columns(shape, state.may_insert):
        symbols = tuple(steps.get(branch, last) for branch, last in enumerate(state.symbols))
        yield _State(column, symbols, may_insert)


def _reachable(shape: Shape) -> dict[_State, list[_State]]:
    """Return the successors of every state that a path from the start can enter."""
    branches = range(len(shape.branches))
    pending = [_State(frozenset(), tuple(START for _ in branches), frozenset(branches))]
    successors: dict[_State, list[_State]] = {}
    while pending:
        if (state := pending.pop()) not in successors:
            successors[state] = list(_successors(shape, state))
            pending += successors[state]
    return successors


class Composite(Struct):
    """A composite HMM holds the states of a shape, and the transitions that are possible.

    Sets of nodes are bit masks: the row nodes from bit 0, then the free node, then the inner ones.

    The *kind* of a row of the lattice is the set of its nodes; the row before the first has kind 0.
    A cell holds only the *members* of its row's kind: the states that can occur in it.
    """

    parent: Ints
    child: Ints
    row_nodes: int
    free_node: int
    inner_nodes: Ints
    gapless: int
    """This mask has all the nodes."""
    inner: int
    """This mask has all the inner nodes."""
    silent_state: int
    """A shape with one inner node may have this one silent state. Otherwise it is NO_STATE."""
    inner_sets: Ints
    """These masks are all the subsets of the inner nodes."""
    column: Ints
    """column[state] is the set of nodes with a residue."""
    symbols: Ints2
    """symbols[state, branch] is what the branch did last."""
    steps: Ints2
    """steps[state, branch] is what the branch does in the state's own column, or IDLE."""
    successor: Ints2
    """successor[state, column] is the state after that column, or NO_STATE."""
    members: Ints2
    """members[kind] lists the states entered diagonally, then from above, then within the row."""
    first_along: Ints
    """first_along[kind] is the first member that is reached within the row."""
    first_coupled: Ints
    """A star's members end with three that lead into each other, from first_coupled[kind] on.

    Their columns have the inner node and the free one, the free one alone, and the inner one alone.
    """
    inserted: Ints3
    """inserted[kind, outer nodes, member] is the member after a column of those nodes alone.

    With no outer nodes, it is that after a column of the free node, which stays in the row.
    """
    size: Ints
    """size[kind] is the number of members."""
    lanes: int
    """A block of the table has this many positions. It is 1 without a free sequence."""
    stride: Ints
    """stride[kind] is the size of a block, in whole SIMD vectors."""
    slot: Ints2
    """slot[kind, state] is the state's place among the members."""
    has_terminal_gaps: int
    terminal_gaps: Ints2
    """terminal_gaps[outer nodes at an end, state] masks the branches with a terminal gap."""

    def __init__(self, shape: Shape) -> None:
        outer = shape.rows + shape.position
        inner = sorted({node for branch in shape.branches for node in branch} - set(outer))
        bit = {node: 1 << index for index, node in enumerate([*outer, *inner])}
        self.parent, self.child = (
            np.array([bit[b[end]] for b in shape.branches]) for end in (0, 1)
        )
        self.row_nodes, self.free_node = (1 << len(shape.rows)) - 1, bit.get(shape.position, 0)
        self.inner_nodes = np.array([bit[node] for node in inner], np.int64)
        self.gapless, self.inner = sum(bit.values()), int(self.inner_nodes.sum())
        self.inner_sets = np.arange(1 << len(inner)) << len(outer)

        successors = _reachable(shape)
        number = {state: index for index, state in enumerate(successors)}
        self.column = np.array([sum(bit[node] for node in state.column) for state in number])
        self.symbols = np.array([state.symbols for state in number])
        self.steps = np.where(self.column[:, None] & (self.parent | self.child), self.symbols, IDLE)
        self.successor = np.full((len(number), 1 << len(bit)), NO_STATE)
        for state, nexts in successors.items():
            indices = [number[following] for following in nexts]
            self.successor[number[state], self.column[indices]] = indices
        self.silent_state = self.successor[START_STATE, self.inner] if len(inner) == 1 else NO_STATE
        self._group_by_kind()
        self._find_insertions()
        self._find_terminal_gaps()
        self.has_terminal_gaps = int(self.terminal_gaps.any())

    def _find_terminal_gaps(self) -> None:
        """Find the terminal gaps of a pair or a star. A silent column has none.

        A gap is terminal if the node that lacks the residue is at an end. An inner node is taken to
        be at one if a neighbour is, and has missed none of its residues since its own last.
        """
        outer = self.row_nodes | self.free_node
        self.terminal_gaps = np.zeros((outer + 1, len(self.column)), np.int64)
        if not self.free_node:
            return
        at_end, column = np.arange(outer + 1)[:, None, None], self.column[:, None]
        ends = self.parent | self.child
        lacking = np.where(column & ends, ends & ~column, 0)
        has_missed = self.symbols == np.where(self.child & outer, DELETE, INSERT)
        is_idle = (at_end & ends & ~column != 0) & ~has_missed
        is_inner_at_end = (lacking & ~outer != 0) & is_idle.any(axis=2, keepdims=True)
        is_terminal = ((lacking & at_end != 0) | is_inner_at_end) & (column & outer != 0)
        self.terminal_gaps[:] = is_terminal @ (1 << np.arange(len(ends)))

    def _group_by_kind(self) -> None:
        groups = [self._members(kind) for kind in range(self.row_nodes + 1)]
        self.size = np.array([len(group) for group in groups])
        self.lanes = DOUBLES if self.free_node else 1
        self.stride = -(-self.size * self.lanes // DOUBLES) * DOUBLES
        self.members = np.zeros((len(groups), self.size.max()), np.int64)
        self.slot = np.full((len(groups), len(self.column)), NO_STATE)
        for kind, group in enumerate(groups):
            self.members[kind, : len(group)] = group
            self.slot[kind, group] = range(len(group))
        is_entering = (self.column & self.row_nodes > 0) | (self.column == 0)
        self.first_along = np.array([is_entering[group].sum() for group in groups])
        self.first_coupled = self.size - len(self._coupled())

    def _coupled(self) -> list[int]:
        if self.silent_state == NO_STATE:
            return []
        after = self.successor[self.silent_state]
        free = [after[self.inner | self.free_node], after[self.free_node]] if self.free_node else []
        return [*map(int, free), self.silent_state]

    def _members(self, kind: int) -> list[int]:
        """Return the states that enter a row of this kind, then those that follow within it."""
        entering = np.flatnonzero(self.column & self.row_nodes == kind) if kind else [START_STATE]
        members = sorted(map(int, entering), key=lambda state: -self.column[state])
        for state in members:
            staying = self.successor[state, :: self.row_nodes + 1].tolist()
            members += [s for s in staying if s != NO_STATE and s not in members]
        return [state for state in members if state not in self._coupled()] + self._coupled()

    def _find_insertions(self) -> None:
        kinds = len(self.members)
        self.inserted = np.full((kinds, kinds, self.size.max()), NO_STATE)
        for kind in range(kinds if self.free_node else 0):
            for outer in range(kinds if self.inner else 1):
                after = self.successor[self.members[kind], outer or self.free_node]
                slots = self.slot[outer or kind, after]
                self.inserted[kind, outer] = np.where(after == NO_STATE, NO_STATE, slots)


@cache
def compose(shape: Shape) -> Composite:
    return Composite(shape)


PAIR = Shape(("ab",), rows="a", position="b")
"""This shape is one branch."""
NODE = Shape(("xb", "xc", "ax"), rows="bca")
"""This shape is an inner node, with the alignment of its three neighbours fixed."""
STAR = Shape(("xb", "xc", "ax"), rows="bc", position="a")
"""This shape is an inner node, with one neighbour aligned afresh to the other two."""
QUARTETS = tuple(
    Shape((*(("x" if n == near else "y") + n for n in "bcd"), "xy", "ax"), "bcda", silent=False)
    for near in "bcd"
)
"""These shapes are the three topologies of two inner nodes, with their neighbours' alignment fixed.

Silent columns are rare, and would triple the states. A history with one has no path here.
"""
