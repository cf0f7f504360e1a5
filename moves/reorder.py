"""This module changes the order of adjacent insertions and deletions.

The order is part of a history but not of the leaves' alignment. The moves that realign change it
too, so this one is needed only when the alignment is fixed.
"""

from ..mcmc.history_state import HistoryState
from ..mcmc.metropolis import accept
from ..mcmc.move import Move, Tally
from ..models.compiled.jit import kernel, routine
from ..models.compiled.random import Random, random_index, uniform
from ..models.compiled.struct import Bytes
from ..models.hmm.lattice import PAIRWISE_SCRATCH
from ..models.indel.base import MATCH
from ..models.indel.history import read_path
from ..models.indel.paths import whole
from ..models.posterior.gene import GeneState, set_path
from ..models.posterior.indel_prior import gap_time_on, log_part_probability


class ReorderMove(Move[HistoryState]):
    """With a fixed alignment, reorder the insertions and deletions between two matches."""

    name = "reorder"
    space = HistoryState

    def prepare(self, state: HistoryState) -> bool:
        return any(g.has_fixed_alignment and not g.model.ignores_gaps for g in state.genes)

    def run(self, state: HistoryState, random: Random) -> Tally:
        return _visit_branches(state, random)


@routine
def _rotate(gaps: Bytes, by: int) -> None:
    for _ in range(by):
        for step in range(len(gaps) - 1):
            gaps[step], gaps[step + 1] = gaps[step + 1], gaps[step]


@routine
def _log_path(gene: GeneState, arc: int, path: Bytes) -> float:
    return log_part_probability(gene, arc, gap_time_on(gene, arc), whole(path, len(path)))


@routine
def _reorder(gene: GeneState, arc: int, random: Random) -> Tally:
    """Rotate all or a random part of each mixed run of gaps. The proposal is symmetric."""
    scratch = gene.lattice.branch_paths[PAIRWISE_SCRATCH]
    path = scratch[: read_path(gene.history, arc, scratch)]
    proposed = accepted = start = 0
    while start < len(path):
        stop, mixed = start, False
        while stop < len(path) and path[stop] != MATCH:
            mixed |= path[stop] != path[start]
            stop += 1
        if mixed:
            gaps = path[start:stop]
            if uniform(random) < 0.5:
                one, other = random_index(random, len(gaps)), random_index(random, len(gaps))
                gaps = gaps[min(one, other) : max(one, other) + 1]
            before, by = _log_path(gene, arc, path), random_index(random, len(gaps))
            _rotate(gaps, by)
            proposed += 1
            if accept(random, _log_path(gene, arc, path) - before):
                accepted += 1
            else:
                _rotate(gaps, len(gaps) - by)
        start = stop + 1
    set_path(gene, arc, path, len(path))
    return proposed, accepted


@kernel
def _visit_branches(state: HistoryState, random: Random) -> Tally:
    proposed = accepted = 0
    for arc in range(0, len(state.tree.source), 2):
        for index in range(len(state.genes)):
            tried, taken = _reorder(state.genes[index], arc, random)
            proposed, accepted = proposed + tried, accepted + taken
    return proposed, accepted
