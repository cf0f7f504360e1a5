"""This module bounds from above what the cut corners hide (Lunter et al. 2005, section 1.4.2).

Take some of the sequences as known. Let the others have any lengths, and in each column the letters
that make it likeliest. The table of that sum has fewer dimensions, and none of its entries is less
than one of the whole table that projects onto it. So Forward, with the least such entry wherever it
looks outside the bands, gives an upper bound. Each unknown residue loosens it.
"""

import math
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..likelihood.float64 import MISSING
from .bands import Bands, Ints
from .inference import log_ratios
from .region import OUTSIDE, members_of
from .slices import Recursion
from .table import Table
from .tree_transducer import Machine, null_closure

Array = NDArray[np.float64]

_MOST_COLUMNS = 5e6


def log_upper_bound(recursion: Recursion, bands: Bands, most_cells: float) -> float | None:
    """Return the bound, in the units of `Recursion.log_sum`, or None if there is none in reach.

    As many sequences are known as keep the smaller tables within `most_cells` in all.
    """
    letters = [np.unique(sequence) for sequence in recursion.sequences]
    if math.prod(len(own) + 1 for own in letters) > _MOST_COLUMNS:
        return None
    columns = _log_columns(recursion, letters)
    codes = [own.searchsorted(x) for own, x in zip(letters, recursion.sequences, strict=True)]
    found = (
        _Projection.of(recursion.machine, columns, codes, k) for k in _known(bands, most_cells)
    )
    if not (projections := list(filter(None, found))):
        return None
    log_letters = recursion.model.letters.log_letters
    prefixes = [np.r_[0.0, log_letters[own].cumsum()] for own in recursion.sequences]

    def outside(cells: Ints) -> Array:
        unrelated = np.sum([own[used] for own, used in zip(prefixes, cells.T, strict=True)], axis=0)
        return np.min([each.logs(cells) for each in projections], axis=0) - unrelated[:, None]

    return recursion.log_sum(bands, outside)


def _known(bands: Bands, most_cells: float) -> list[tuple[int, ...]]:
    """Return all the sets of sequences of the greatest affordable size, or else each alone."""
    sizes = (bands.lengths + 1).tolist()
    for count in range(len(sizes) - 1, 0, -1):
        subsets = list(combinations(range(len(sizes)), count))
        if sum(math.prod(sizes[k] for k in subset) for subset in subsets) <= most_cells:
            break
    return subsets


def _log_columns(recursion: Recursion, letters: list[NDArray[np.uint8]]) -> Array:
    """Return each column's log probability. An axis has one sequence's letters, and then a gap."""
    axes = [np.append(own, MISSING).astype(np.int16) for own in letters]
    codes = np.array(np.meshgrid(*axes, indexing="ij")).reshape(len(axes), -1)
    logs = log_ratios(recursion.tree, recursion.model, codes)
    for own in codes:
        logs += np.append(recursion.model.letters.log_letters, 0.0)[own]
    return logs.reshape([len(axis) for axis in axes])


def _likeliest(columns: Array, members: Ints, known: tuple[int, ...]) -> Array:
    """Return the most that a mask's column can be, by the known sequences' letters or a gap."""
    own = columns[tuple(slice(None, -1) if has else slice(-1, None) for has in members)]
    return own.max(axis=tuple(k for k in range(len(members)) if k not in known))


class _Projection:
    """A projection is the table of the known sequences, in which the others are at their best."""

    def __init__(self, table: Table, known: tuple[int, ...], shape: tuple[int, ...]) -> None:
        self._table, self._known, self._shape = table, known, shape

    def logs(self, cells: Ints) -> Array:
        return self._table.logs(
            np.ravel_multi_index(tuple(cells.T[list(self._known)]), self._shape)
        )

    @classmethod
    def of(
        cls, machine: Machine, columns: Array, codes: list[Ints], known: tuple[int, ...]
    ) -> "_Projection | None":
        """Return the projection, or None if the sum over the unknown lengths diverges."""
        shape, members = tuple(len(codes[k]) + 1 for k in known), members_of(len(codes))
        cells, steps = np.indices(shape).reshape(len(known), -1), members[:, known]
        before = np.full((cells.shape[1], len(members)), OUTSIDE, np.int32)
        logs, silent = np.zeros(before.shape), np.zeros(len(members))
        for mask, step in enumerate(steps):
            best = _likeliest(columns, members[mask], known)
            if not step.any():
                silent[mask] = math.exp(best.item())
                continue
            own = np.flatnonzero((cells >= step[:, None]).all(axis=0))
            before[own, mask] = np.ravel_multi_index(tuple(cells[:, own] - step[:, None]), shape)
            parts = zip(known, cells[:, own], step, strict=True)
            logs[own, mask] = best[tuple(codes[k][used - 1] * has for k, used, has in parts)]
        closed = _without_silent(machine, silent)
        return closed and cls(Table(closed, before, logs), known, shape)


def _without_silent(machine: Machine, silent: Array) -> Machine | None:
    """Sum out the masks that have a weight in `silent`, as they emit no known residue."""
    steps, identity = machine.steps.tocsr(), sparse.eye_array(len(machine.start))
    closure = null_closure((steps @ sparse.kron(silent[:, None], identity)).tocsr())
    if not np.isfinite(closure.data).all():
        return None
    emitting = sparse.diags_array((silent == 0).astype(float))
    closed = (steps @ sparse.kron(emitting, closure)).tocoo()
    return Machine(closure.T @ machine.start, machine.end, closed)
