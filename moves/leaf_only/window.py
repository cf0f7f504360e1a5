"""The window move is the one way in which the collapsed state's alignment changes."""

from ...mcmc.collapsed_state import CollapsedState
from .. import window
from ..windows.sampler import CollapsedSampler


class LeafOnlyWindowMove(window.WindowMove):
    """Realign all the sequences in a window, progressively and at random."""

    weight = 8.0
    space = CollapsedState

    def sampler_for(self, state: CollapsedState, gene: int) -> CollapsedSampler:
        return CollapsedSampler(state, gene)
