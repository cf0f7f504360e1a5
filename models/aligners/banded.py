"""This module aligns two clades that are too long for a whole table."""

import math

import numpy as np
from numpy.typing import NDArray

from ..compiled.jit import kernel
from ..compiled.random import Random
from ..compiled.simd import DOUBLES, aligned_zeros
from ..compiled.struct import Float32s
from ..embedding.columns import Matchable
from ..hmm.band import set_band
from ..hmm.forward import forward
from ..hmm.lattice import Emissions, Lattice, end_point, start_point
from ..hmm.local_hmm import LocalHMM, set_branch
from ..hmm.matching import presence
from ..hmm.traceback import trace_back
from ..indel.base import MEAN_LENGTH, RATE, IndelProcess
from ..indel.rs07 import RS07
from ..likelihood.partials import SitePartials
from ..posterior.gene import GeneState
from .anchors import rough_matches
from .clades import AlignedClade, by_state

MOST_CELLS = 1 << 22
_INDEL_RATE = 0.03
_INDEL_LENGTH = 4.0
_GAPS_FOR_OVERHANG = 50


def _likeliest_letters(gene: GeneState, clade: AlignedClade) -> NDArray[np.intp]:
    return by_state(gene, clade.partials, clade.rows.shape[1], 1.0).argmax(axis=1)


def align_in_band(
    gene: GeneState,
    pair: LocalHMM,
    two: tuple[AlignedClade, AlignedClade],
    weighed: Float32s,
    random: Random,
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Align two clades in a band around the words that they share."""
    longer, shorter = two
    rows, positions = longer.rows.shape[1], shorter.rows.shape[1]
    cells = max(MOST_CELLS, 16 * rows)
    lattice = Lattice(rows, aligned_zeros(cells * DOUBLES, float))
    lattice.rows, lattice.positions = rows, positions
    lattice.kinds[1:] = pair.hmm.row_nodes
    letters = _likeliest_letters(gene, longer), _likeliest_letters(gene, shorter)
    lattice.matches[: rows + 1] = rough_matches(*letters, gene.process.states)
    indels = IndelProcess(RS07)
    length = max(_INDEL_LENGTH, (rows - positions) / _GAPS_FOR_OVERHANG)
    indels.set_values({RATE.name: _INDEL_RATE, MEAN_LENGTH.name: length})
    partials = SitePartials(shorter.partials, np.arange(positions + 1, dtype=np.int32))
    unused, half_width = gene.messages.sums.rows, cells // (4 * rows + 4) - 1
    emitted = Emissions(weighed, partials, gene.process.width, 1.0, Matchable(unused, unused, 0.0))
    if not _draw_path(
        lattice, pair, indels, longer.time + shorter.time, emitted, half_width, random
    ):
        # Forward underflows after a very long overhang, so the band's own middle is taken.
        lefts = np.flatnonzero(lattice.matches[1 : rows + 1])
        rights = lattice.matches[lefts + 1].astype(np.intp) - 1
        left, right = presence((lefts, rights), (rows, positions))
        return left, right
    columns = pair.hmm.column[lattice.sampled.states[: lattice.sampled.steps]]
    return columns & pair.hmm.row_nodes > 0, columns & pair.hmm.free_node > 0


@kernel
def _draw_path(
    lattice: Lattice,
    pair: LocalHMM,
    indels: IndelProcess,
    time: float,
    emitted: Emissions,
    half_width: int,
    random: Random,
) -> bool:
    """Run the banded Forward algorithm and trace a path back. Return whether there is one."""
    first, last = start_point(), end_point(lattice)
    set_branch(pair, 0, indels, time)
    set_band(lattice, first, last, half_width)
    if not forward(lattice, pair, emitted, first, last) > -math.inf:
        return False
    return trace_back(lattice, pair, (first, last), random, lattice.sampled)
