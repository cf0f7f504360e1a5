"""This module optimises by simulated annealing with periodic refinement (Holmes and Bruno 2001).

Its draws are not samples of the posterior.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...models.draws import StoredDraw
from ..chain import Chain
from ..move import Tally
from ..state import Saved, State, as_section, section

SCORE = "log_joint"
"""This scalar is maximised: the substitution likelihood times the indel prior.

The other priors are not cooled.
"""
LAST_POWER = 20.0
"""Cooling ends at this inverse temperature. Above it, the Forward algorithm may underflow."""

_SWEEPS_BETWEEN_REFINEMENTS = 10


class Optimizer:
    """An optimiser cools a chain over a range of sweeps. Its draw is the best state so far."""

    def __init__(
        self, chain: Chain, cooling: range, spare: State, refine: Callable[[State], None]
    ) -> None:
        """Wrap a chain. `refine` works on a copy of its state in `spare`, and not on the chain."""
        self.chain, self._cooling, self._spare, self._refine = chain, cooling, spare, refine
        self._best: StoredDraw | None = None

    def sweep(self, tune: bool) -> None:
        """Cool the chain, sweep it, and keep its state if that is the best so far.

        The moves always tune, since the target narrows and no distribution must be kept.
        """
        chain, cooling = self.chain, self._cooling
        if chain.sweeps >= cooling.start:
            progress = min(1.0, (chain.sweeps + 1 - cooling.start) / max(1, len(cooling)))
            chain.state.cool(LAST_POWER**progress)
        chain.sweep(tune=True)
        self._spare.restore(chain.state.save())
        if chain.sweeps % _SWEEPS_BETWEEN_REFINEMENTS == 0:
            self._refine(self._spare)
        if self._best is None or log_joint(self._spare) > self._best.scalars[SCORE]:
            self._best = _scored(self._spare)

    def draw(self) -> StoredDraw:
        return self._best or _scored(self.chain.state)

    def counts(self) -> dict[str, Tally]:
        return self.chain.counts()

    def save(self) -> Saved:
        best = self.draw()
        arrays: Saved = {
            "scalars": np.array(list(best.scalars.values())),
            "parents": best.parents,
            "lengths": best.lengths,
            **{f"genes/{gene}": columns for gene, columns in enumerate(best.alignments)},
            **({} if best.dates is None else {"dates": best.dates}),
        }
        return self.chain.save() | as_section("best", arrays)

    def restore(self, saved: Saved) -> None:
        self.chain.restore(saved)
        best, like = section(saved, "best"), _scored(self.chain.state)
        self._best = StoredDraw(
            dict(zip(like.scalars, best["scalars"].tolist(), strict=True)),
            best["parents"],
            best["lengths"],
            tuple(best[f"genes/{gene}"] for gene in range(len(like.alignments))),
            best.get("dates"),
        )


def log_joint(state: State) -> float:
    """Return the log of the substitution likelihood times the indel prior."""
    return state.log_likelihood() + state.log_alignment_prior()


def _scored(state: State) -> StoredDraw:
    draw = state.draw()
    return replace(draw, scalars={SCORE: log_joint(state), **draw.scalars})
