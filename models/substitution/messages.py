"""Felsenstein's pruning, as one cached message on each arc.

An arc's message holds a profile for each residue of its source: the likelihood of the letters
behind the arc, passed along the branch. It is indexed by the source's own residues, so it does
not depend on the arc's own path, and no multiple alignment is ever needed. A message is
recomputed when it is next asked for. If one is stale, so are all those beyond it.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..alignment.history import History
from ..compiled.jit import inline, routine, view
from ..compiled.simd import aligned_zeros
from ..compiled.struct import Flags, Floats, Indices2, Ints, Singles, Singles2, Struct
from ..tree import Tree, branch_of, ends_in_leaf, onward, reverse
from .process import Process, fill_transition_matrix
from .profiles import TILE, gather, join, transform


class Messages(Struct):
    tree: Tree
    history: History
    process: Process
    rate: float
    """The gene's time on a branch, over the branch's length."""
    codes: Indices2
    """[leaf, residue]: its letter. Residue 0 has the letter for missing data."""
    profiles: Singles2
    log_scales: Floats
    """[arc]: the log-likelihood of all the columns behind it, which its profiles leave out."""
    fresh: Flags
    matrices: Singles2
    matrix_fresh: Flags
    pending: Ints
    spare: Singles

    def __init__(
        self,
        history: History,
        process: Process,
        sequences: Sequence[NDArray[np.uint8]],
        rate: float,
    ) -> None:
        self.tree, self.history, self.process, self.rate = history.tree, history, process, rate
        arcs = len(self.tree.source)
        missing = process.meanings.sum(axis=1).argmax()
        self.codes = np.full((len(sequences), max(map(len, sequences)) + 1), missing, np.int32)
        for row, sequence in zip(self.codes, sequences, strict=True):
            row[1 : len(sequence) + 1] = sequence
        run = (max(history.capacity, len(process.meanings)) + 1 + TILE) * process.width
        self.profiles, self.spare = (
            aligned_zeros((arcs, run), np.float32),
            aligned_zeros(run, np.float32),
        )
        self.matrices = aligned_zeros((arcs // 2, len(process.identity)), np.float32)
        self.log_scales = np.zeros(arcs)
        self.fresh, self.matrix_fresh = np.zeros(arcs, bool), np.zeros(arcs // 2, bool)
        self.pending = np.zeros(2 * arcs, np.int64)

    def forget(self) -> None:
        """Make everything stale."""
        self.fresh.fill(False)
        self.matrix_fresh.fill(False)


@inline
def time_on(messages: Messages, arc: int) -> float:
    return messages.rate * messages.tree.lengths[branch_of(arc)]


@routine
def _refresh_matrix(messages: Messages, arc: int) -> None:
    branch = branch_of(arc)
    if not messages.matrix_fresh[branch]:
        fill_transition_matrix(messages.process, time_on(messages, arc), messages.matrices[branch])
        messages.matrix_fresh[branch] = True


@view
def matrix_on(messages: Messages, arc: int) -> Singles:
    _refresh_matrix(messages, arc)
    return messages.matrices[branch_of(arc)]


@inline
def _incoming(tree: Tree, arc: int) -> tuple[int, int]:
    first, second = onward(tree, reverse(arc))
    return reverse(first), reverse(second)


@routine
def _join_incoming(messages: Messages, arc: int, out: Singles) -> float:
    first, second = _incoming(messages.tree, arc)
    history = messages.history
    return (messages.log_scales[first] + messages.log_scales[second]) + join(
        messages.process.equilibrium,
        (messages.profiles[first], history.partners[first]),
        (messages.profiles[second], history.partners[second]),
        history.residues[messages.tree.source[arc]],
        out,
    )


@routine
def _gather_leaf(messages: Messages, leaf: int, letters: Singles, out: Singles) -> float:
    codes, residues = messages.codes[leaf], messages.history.residues[leaf]
    gather(letters, messages.process.width, codes, residues, out)
    log_scale = 0.0
    for residue in range(1, residues + 1):
        log_scale += messages.process.log_letters[codes[residue]]
    return log_scale


@routine
def _recompute(messages: Messages, arc: int) -> None:
    process, node = messages.process, messages.tree.source[arc]
    matrix, spare, out = matrix_on(messages, arc), messages.spare, messages.profiles[arc]
    if node < messages.tree.leaves:
        transform(matrix, process.states, process.letters, len(process.log_letters), spare)
        messages.log_scales[arc] = _gather_leaf(messages, node, spare, out)
    else:
        messages.log_scales[arc] = _join_incoming(messages, arc, spare)
        transform(matrix, process.states, spare, messages.history.residues[node] + 1, out)
    messages.fresh[arc] = True


@routine
def _refresh(messages: Messages, arc: int) -> None:
    pending, count = messages.pending, 0
    if not messages.fresh[arc]:
        pending[0], count = arc, 1
    done = 0
    while done < count:
        if not ends_in_leaf(messages.tree, reverse(pending[done])):
            for behind in _incoming(messages.tree, pending[done]):
                if not messages.fresh[behind]:
                    pending[count] = behind
                    count += 1
        done += 1
    for index in range(count - 1, -1, -1):
        _recompute(messages, pending[index])


@view
def message(messages: Messages, arc: int) -> Singles:
    """The arc's message, brought up to date."""
    _refresh(messages, arc)
    return messages.profiles[arc]


@routine
def profiles_at_source(messages: Messages, arc: int, out: Singles) -> float:
    """Write the arc's message as it is before the branch, and return its log scale."""
    node = messages.tree.source[arc]
    if node < messages.tree.leaves:
        return _gather_leaf(messages, node, messages.process.letters, out)
    for behind in _incoming(messages.tree, arc):
        _refresh(messages, behind)
    return _join_incoming(messages, arc, out)


@routine
def path_changed(messages: Messages, arc: int) -> None:
    """Make stale the messages that lie beyond the arc's branch, on either side."""
    pending, count = messages.pending, 2
    pending[0], pending[1] = arc, reverse(arc)
    while count:
        count -= 1
        if not ends_in_leaf(messages.tree, pending[count]):
            for beyond in onward(messages.tree, pending[count]):
                if messages.fresh[beyond]:
                    messages.fresh[beyond] = False
                    pending[count] = beyond
                    count += 1


@routine
def branch_changed(messages: Messages, arc: int) -> None:
    """Make stale all that depends on the length, or on the ends, of the arc's branch."""
    messages.matrix_fresh[branch_of(arc)] = False
    messages.fresh[arc] = messages.fresh[reverse(arc)] = False
    path_changed(messages, arc)
