"""This module defines the Markov chain, which applies a weighted list of moves to a state."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..models.compiled.random import Random
from ..models.draws import StoredDraw
from ..models.posterior.underflow import is_check_due
from .move import Move, Tally
from .state import Saved, State, as_section, section


class Chain:
    """A chain holds a state, the moves that apply to it, and its own random generator."""

    def __init__(
        self, state: State, moves: Sequence[tuple[Move[Any], float]], random: Random
    ) -> None:
        self.state, self.random = state, random
        self.moves = [
            (move, weight)
            for move, weight in moves
            if weight and move.applies(state) and move.prepare(state)
        ]
        self.sweeps = 0
        self._counts = {move.name: (0, 0) for move, _ in self.moves}

    def sweep(self, tune: bool) -> None:
        """Run the moves in rounds, in which each makes one of its passes, if it has any left.

        A move of weight 1.5 has one pass or two, equally often.
        """
        if is_check_due(self.sweeps):
            self.state.choose_scaling()
        offsets = self.random.generator.random(len(self.moves)).tolist()
        due = [(move, int(w + x)) for (move, w), x in zip(self.moves, offsets, strict=True)]
        while due := [(move, passes - 1) for move, passes in due if passes]:
            for move, _ in due:
                self._make_pass(move, tune)
        self.sweeps += 1

    def _make_pass(self, move: Move[Any], tune: bool) -> None:
        proposed, accepted = tally = move.run(self.state, self.random)
        self.state.grow_buffers()
        if tune:
            move.tune(self.state, tally)
        all_proposed, all_accepted = self._counts[move.name]
        self._counts[move.name] = all_proposed + proposed, all_accepted + accepted

    def draw(self) -> StoredDraw:
        return self.state.draw()

    def counts(self) -> dict[str, Tally]:
        """Return each move's proposals and acceptances, burn-in included."""
        return dict(self._counts)

    def save(self) -> Saved:
        """Return all that the chain's future depends on, less the caches, which follow from it."""
        saved = {"sweeps": np.array(self.sweeps), "random": self.random.save()}
        for move, _ in self.moves:
            saved[f"counts/{move.name}"] = np.array(self._counts[move.name])
            saved |= as_section(f"moves/{move.name}", move.memory())
        return saved | as_section("state", self.state.save())

    def restore(self, saved: Saved) -> None:
        """Put the chain back as it was when `save` returned these arrays."""
        self.sweeps = int(saved["sweeps"])
        self.random.restore(saved["random"])
        self.state.restore(section(saved, "state"))
        for move, _ in self.moves:
            self._counts[move.name] = tuple(saved[f"counts/{move.name}"].tolist())
            move.restore(section(saved, f"moves/{move.name}"))
