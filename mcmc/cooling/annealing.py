"""Annealed burn-in: the chain starts hot, so that it can leave a poor starting point."""

from collections.abc import Sequence
from typing import Any

from ...models.compiled.random import Random
from ..chain import Chain
from ..move import Move
from ..state import State

FIRST_HEAT = 0.5


class AnnealedChain(Chain):
    """Its heat rises by one factor in each of the first `span` sweeps, and is 1 from then on."""

    def __init__(
        self, state: State, moves: Sequence[tuple[Move[Any], float]], random: Random, span: int
    ) -> None:
        super().__init__(state, moves, random)
        self._span = span

    def sweep(self, tune: bool) -> None:
        self.state.set_heat(FIRST_HEAT ** max(0.0, 1.0 - self.sweeps / self._span))
        super().sweep(tune)
