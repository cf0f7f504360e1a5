"""This module anneals the burn-in: the chain starts hot, so that it can leave a poor start."""

from collections.abc import Sequence
from typing import Any

from ...models.compiled.random import Random
from ..chain import Chain
from ..move import Move
from ..state import State

FIRST_HEAT = 0.5
"""The schedule starts from this inverse temperature."""


class AnnealedChain(Chain):
    """This chain's inverse temperature rises geometrically to 1 over its first `span` sweeps."""

    def __init__(
        self, state: State, moves: Sequence[tuple[Move[Any], float]], random: Random, span: int
    ) -> None:
        super().__init__(state, moves, random)
        self._span = span

    def sweep(self, tune: bool) -> None:
        if self.sweeps < self._span:  # after that, an optimiser may set the heat
            self.state.set_heat(FIRST_HEAT ** (1.0 - (self.sweeps + 1) / self._span))
        super().sweep(tune)
