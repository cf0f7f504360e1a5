"""This module proposes new columns for a window, and computes the Hastings ratio.

With q the probability that progressive alignment gives columns in a certain order, a that of their
ancestors, if the state has any, and r that of the order given the state,

    Hastings ratio = q(old) a(old) r(new) / (q(new) a(new) r(old))

The window, the clades and the ancestors' probability of spreading are drawn without a look at the
alignment. A window with more columns than the capacity is refused in both directions.
"""

import math

import numpy as np

from ...models.collapsed.columns import same_column
from ...models.compiled.jit import kernel, routine
from ...models.compiled.random import Random, random_index, uniform
from ...models.compiled.struct import Bytes2, Ints, Struct
from ...models.indel.base import mean_gap_length
from ...models.posterior.gene import GeneState
from .ancestors import WindowAncestors, draw_ancestors, log_ancestors
from .clades import WHOLE, draw_clades, read_columns, write_columns
from .frame import Frame, draw_anchors, open_window
from .orders import Orders, draw_order, log_order
from .progressive import Progressive, align, prune_kept

REFUSED, UNCHANGED, CHANGED = range(3)

_RUN_WEIGHT = 10.0
"""An order's weight for continuing a run rises by this for each further residue of a mean indel."""


class Window(Struct):
    """This holds one proposal: the old and new columns, their ratios, and scratch buffers."""

    frame: Frame
    orders: Orders
    progressive: Progressive
    ancestors: WindowAncestors
    residues: Ints
    mean_size: float
    full_probability: float
    """A proposal realigns every clade with this probability."""
    old: Bytes2
    old_count: int
    new: Bytes2
    new_count: int
    spare: Bytes2
    log_hastings: float
    log_likelihood: float
    """This is the log of the new substitution likelihood over the old."""

    def __init__(
        self, gene: GeneState, nodes: int, mean_size: float, full_probability: float
    ) -> None:
        self.residues = np.array([len(sequence) for sequence in gene.model.sequences])
        self.capacity = capacity = 2 * int(self.residues.max()) + 64
        self.frame, self.orders = Frame(), Orders(capacity)
        self.progressive, self.ancestors = Progressive(gene, capacity), WindowAncestors(gene.tree)
        self.old, self.new, self.spare = np.zeros((3, capacity, nodes), np.uint8)
        self.mean_size, self.full_probability = mean_size, full_probability


@routine
def _draw_window(window: Window, gene: GeneState, random: Random) -> bool:
    """Pick a window and an order for its columns, and prune what will stay as it is."""
    frame, clades = window.frame, window.progressive.clades
    leaf = random_index(random, len(window.residues))
    open_window(frame, leaf, draw_anchors(window.residues[leaf], window.mean_size, random))
    window.old_count = frame.stop - frame.start
    if window.old_count > len(window.old):
        return False
    window.orders.run_weight = 1.0 + _RUN_WEIGHT * (mean_gap_length(gene.indels) - 1.0)
    columns = frame.columns[frame.start : frame.stop]
    draw_order(window.orders, columns, frame.tracks, random, window.old)
    descent = 1.0 if uniform(random) < window.full_probability else uniform(random) ** 2
    draw_clades(clades, descent, random)
    read_columns(clades, window.old[: window.old_count])
    prune_kept(window.progressive, gene, frame.before)
    return True


@routine
def _write_new(window: Window, random: Random) -> bool:
    clades = window.progressive.clades
    window.new_count = clades.sizes[WHOLE]
    if window.new.shape[1] == len(window.residues):
        write_columns(clades, window.new)
        return True
    write_columns(clades, window.spare)
    leaves = window.spare[: window.new_count]
    window.new_count = draw_ancestors(window.ancestors, leaves, random, window.new)
    return window.new_count >= 0


@routine
def _same_columns(one: Bytes2, other: Bytes2) -> bool:
    same = len(one) == len(other)
    for column in range(len(one)):
        same = same and same_column(one[column], other[column])
    return same


@routine
def _log_order_over_ancestors(window: Window, columns: Bytes2) -> float:
    """Return log(r / a) of these columns, with r and a as in the module's docstring."""
    log = log_order(window.orders, columns, window.frame.tracks)
    if columns.shape[1] > len(window.residues):
        log -= log_ancestors(window.ancestors, columns)
    return log


@kernel
def propose(window: Window, gene: GeneState, random: Random) -> int:
    """Open a window in the frame, and draw new columns for it. The ratios are set if CHANGED."""
    work = window.progressive
    if not _draw_window(window, gene, random):
        return REFUSED
    log_new = align(work, gene, True, random)
    if not (log_new > -math.inf and _write_new(window, random)):
        return REFUSED
    old, new = window.old[: window.old_count], window.new[: window.new_count]
    if _same_columns(old, new):
        return UNCHANGED
    log_new_likelihood = work.log_likelihood
    read_columns(work.clades, old)
    log_old = align(work, gene, False, random)
    if not log_old > -math.inf:
        return REFUSED
    log_old -= _log_order_over_ancestors(window, old)
    log_new -= _log_order_over_ancestors(window, new)
    window.log_hastings, window.log_likelihood = (
        log_old - log_new,
        log_new_likelihood - work.log_likelihood,
    )
    return CHANGED
