"""This module over-relaxes the branch, node and parent moves (Holmes and Bruno 2001, 3.1).

In place of one draw for a window, several are made and ranked by probability together with the
current path. The path at the opposite rank is taken (Neal 1998).
"""

from ..mcmc.history_state import HistoryState
from ..mcmc.move import Move, Tally
from ..mcmc.state import Saved
from ..models.compiled.random import Random
from ..models.errors import InputError
from .branch import BranchMove
from .node import NodeMove
from .parent import ParentMove
from .support.realign import MOST_TRIALS


class OverrelaxMove(Move[HistoryState]):
    """Make the branch, node and parent moves, steered away from the current path."""

    name = "overrelax"
    weight = 0.0
    space = HistoryState

    def __init__(self, trials: int = 10) -> None:
        if not (1 <= trials <= MOST_TRIALS and trials == int(trials)):
            raise InputError(f"overrelax takes 1 to {MOST_TRIALS} trials, not {trials}.")
        self._parts = [kind(int(trials)) for kind in (BranchMove, NodeMove, ParentMove)]

    def prepare(self, state: HistoryState) -> bool:
        self._parts = [part for part in self._parts if part.applies(state) and part.prepare(state)]
        return bool(self._parts)

    def run(self, state: HistoryState, random: Random) -> Tally:
        proposed, accepted = zip(*(part.run(state, random) for part in self._parts), strict=True)
        return sum(proposed), sum(accepted)

    def tune(self, state: HistoryState, tally: Tally) -> None:
        for part in self._parts:
            part.tune(state, tally)

    def memory(self) -> Saved:
        return {f"{p.name}/{key}": array for p in self._parts for key, array in p.memory().items()}
