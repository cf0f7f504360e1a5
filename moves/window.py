"""This module realigns all the sequences in a window (Lunter et al. 2005, section 1.5.3).

The new columns come from stochastic progressive alignment along the current tree. The kernels are
in `windows`, which only a chain that uses this move imports.
"""

from typing import TYPE_CHECKING, Any, ClassVar

from ..mcmc.history_state import HistoryState
from ..mcmc.move import Move, Tally
from ..mcmc.state import State
from ..models.compiled.random import Random

if TYPE_CHECKING:
    from .windows import sampler


class WindowMove(Move[Any]):
    """Realign all the sequences in a window, progressively and at random."""

    name = "window"
    weight = 0.0
    space: ClassVar[type] = HistoryState
    alters = ("alignment",)

    def sampler_for(self, state: Any, gene: int) -> "sampler.WindowSampler[Any]":
        from .windows.sampler import HistorySampler

        return HistorySampler(state, gene)

    def prepare(self, state: State) -> bool:
        genes = enumerate(state.posterior.genes)
        free = [
            index
            for index, gene in genes
            if not (gene.has_fixed_alignment or gene.missing_taxa or gene.partial.any())
            and not gene.embedding
        ]
        self._samplers = [self.sampler_for(state, index) for index in free]
        return bool(free)

    def run(self, state: State, random: Random) -> Tally:
        proposed, accepted = zip(*(each.run(random) for each in self._samplers), strict=True)
        return sum(proposed), sum(accepted)
