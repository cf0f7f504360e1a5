"""This module makes a pass of the window move over one gene, on each state space."""

import math
from abc import ABC, abstractmethod
from typing import Generic

import numpy as np
from numpy.typing import NDArray

from ...mcmc.collapsed_state import CollapsedState
from ...mcmc.history_state import HistoryState
from ...mcmc.metropolis import accept
from ...mcmc.move import Space, Tally
from ...models.collapsed.columns import is_gap_free
from ...models.collapsed.homology import Homology, load_gene, log_columns
from ...models.compiled.jit import kernel
from ...models.compiled.random import Random
from ...models.posterior.gene import GeneState
from .ancestors import log_history_near
from .frame import Frame, fill_window
from .proposal import CHANGED, UNCHANGED, Window, propose

MEAN_SIZE = 20.0
FULL_PROBABILITY = 0.25


class WindowSampler(ABC, Generic[Space]):
    """Proposals are made in a table of the gene's columns, which the state takes on at the end."""

    def __init__(self, state: Space, index: int, gene: GeneState, nodes: int) -> None:
        self.state, self.index, self.gene = state, index, gene
        self.window = Window(gene, nodes, MEAN_SIZE, FULL_PROBABILITY)
        self.proposals = math.ceil(2.0 * gene.model.mean_length / MEAN_SIZE)

    @abstractmethod
    def read(self) -> None:
        """Load the frame from the state."""

    @abstractmethod
    def write(self, columns: NDArray[np.uint8]) -> None:
        """Give the state the frame's columns."""

    @abstractmethod
    def log_indel_prior(self) -> float:
        """Return the indel prior's term in the log target, less what the window cannot change."""

    def log_hastings(self) -> float:
        return self.window.log_hastings

    def run(self, random: Random) -> Tally:
        self.read()
        frame, unchanged, changed = self.window.frame, 0, 0
        for _ in range(self.proposals):
            frame.reserve(self.window.capacity)
            outcome = propose(self.window, self.gene, random)
            unchanged += outcome == UNCHANGED
            changed += outcome == CHANGED and self._decide(random)
        if changed:
            self.write(frame.columns[: frame.count])
            self.state.commit()
        return self.proposals, unchanged + changed

    def _decide(self, random: Random) -> bool:
        window, log_old_prior = self.window, self.log_indel_prior()
        fill_window(window.frame, window.new[: window.new_count])
        log_target_ratio = (
            self.log_indel_prior() - log_old_prior + self.state.heat * window.log_likelihood
        )
        if accept(random, log_target_ratio + self.log_hastings()):
            return True
        fill_window(window.frame, window.old[: window.old_count])
        return False


class HistorySampler(WindowSampler[HistoryState]):
    """This sampler's columns include the ancestors, and its tracks are the branches."""

    def __init__(self, state: HistoryState, index: int) -> None:
        super().__init__(state, index, state.genes[index], len(state.tree.arcs))

    def read(self) -> None:
        # A history's rows spell its paths along these arcs.
        self._arcs = arcs = self.state.tree.preorder()
        branches = self.state.tree.source[np.column_stack([arcs, arcs ^ 1])]
        self.window.frame.load(self.state.rows(self.index).T.astype(np.uint8), branches)

    def write(self, columns: NDArray[np.uint8]) -> None:
        self.state.set_rows(columns.T.astype(bool), self.index)

    def log_indel_prior(self) -> float:
        return log_history_near(self.window.frame, self.gene, self._arcs)


class CollapsedSampler(WindowSampler[CollapsedState]):
    """This sampler's columns and tracks are those of the leaves alone."""

    def __init__(self, state: CollapsedState, index: int) -> None:
        super().__init__(state, index, state.genes[index], state.tree.leaves)
        self._leaves = np.arange(state.tree.leaves).repeat(2).reshape(-1, 2)

    def read(self) -> None:
        load_gene(self.state.homology, self.gene)
        self.window.frame.load(self.state.columns[self.index], self._leaves)

    def write(self, columns: NDArray[np.uint8]) -> None:
        self.state.set_columns(columns, self.index)

    def log_indel_prior(self) -> float:
        return self.state.indel_power * _log_homology_near(self.state.homology, self.window.frame)


@kernel
def _log_homology_near(homology: Homology, frame: Frame) -> float:
    """Return the log indel prior of the window, extended to the nearest gap-free columns."""
    start, stop = frame.start, frame.stop
    while start > 0 and not is_gap_free(frame.columns[start - 1]):
        start -= 1
    while stop < frame.count and not is_gap_free(frame.columns[stop]):
        stop += 1
    return log_columns(homology, frame.columns[start:stop])
