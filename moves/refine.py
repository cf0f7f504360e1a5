"""This module refines a history by the branch, node and parent moves, with Viterbi's algorithm.

This climbs to a local optimum (Holmes and Bruno 2001). It is no move of a chain. With several
classes of gap, the paths are the best of the one-class HMM, and are taken where they raise the true
posterior.
"""

from ..mcmc.history_state import HistoryState
from ..models.compiled.random import Random
from .branch import BranchMove
from .node import NodeMove
from .parent import ParentMove

_LEAST_IMPROVEMENT = 1e-3
_MOST_ROUNDS = 50


def refine(state: HistoryState, random: Random) -> None:
    """Improve the histories, with the tree and parameters fixed, until a round changes little."""
    moves = [kind() for kind in (NodeMove, BranchMove, ParentMove)]
    moves = [move for move in moves if move.applies(state) and move.prepare(state)]
    local_hmms = (state.pair, state.node, state.star)
    for local in local_hmms:
        local.greedy = True
    try:
        for _ in range(_MOST_ROUNDS):
            before = state.log_target()
            for move in moves:
                move.run(state, random)
                state.grow_buffers()
            if state.log_target() - before < _LEAST_IMPROVEMENT:
                break
    finally:
        for local in local_hmms:
            local.greedy = False
