"""This module implements Metropolis-coupled MCMC, or parallel tempering (Geyer 1991).

Each rung of a ladder samples the posterior with the substitution likelihood, L, raised to its
*heat*, which is the inverse temperature β. Two neighbours at heats h and g, in states x and y,
exchange them with the ratio

    (L(y) / L(x)) ^ (h - g)

since the priors, which are not heated, cancel. The first rung has heat 1, and is the one recorded.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..models.draws import StoredDraw
from .chain import Chain
from .metropolis import accept
from .move import Tally
from .state import Saved, as_section, section

SWAP = "swap"

_FIRST_GAP, _LEAST_GAP, _WIDEST_GAP = 0.15, 1e-4, 1.5
_TARGET_SWAP_RATE = 0.3
_BURN_IN, _SAMPLING = 0, 1


class Ladder:
    """A ladder holds the inverse temperatures of the coupled chains.

    Each gap in log heat adapts towards a swap rate (Miasojedow, Moulines and Vihola 2013).
    """

    def __init__(self, rungs: int) -> None:
        self.gaps = np.full(rungs - 1, _FIRST_GAP)
        self.swaps = np.zeros((2, rungs - 1, 2), np.int64)
        """swaps[burn-in or sampling, pair] counts the swaps proposed and accepted."""

    @classmethod
    def of(cls, saved: Saved) -> "Ladder":
        """Return the ladder of a saved `TemperedChain`."""
        ladder = cls(len(saved["ladder/gaps"]) + 1)
        ladder.gaps[:], ladder.swaps[:] = saved["ladder/gaps"], saved["ladder/swaps"]
        return ladder

    def save(self) -> Saved:
        return as_section("ladder", {"gaps": self.gaps, "swaps": self.swaps})

    def heats(self) -> NDArray[np.float64]:
        return np.exp(-np.append(0.0, self.gaps.cumsum()))

    def rates(self) -> list[float | None]:
        """Return each pair's rate of accepted swaps since burn-in, or None if none was proposed."""
        return [taken / tried if tried else None for tried, taken in self.swaps[_SAMPLING].tolist()]

    def record_swap(self, pair: int, is_accepted: bool, tune: bool) -> None:
        """Count a proposed swap, and in burn-in adapt the pair's gap by a Robbins-Monro step."""
        self.swaps[_BURN_IN if tune else _SAMPLING, pair] += 1, is_accepted
        if tune:
            learning_rate = 1.0 / math.sqrt(4.0 + self.swaps[_BURN_IN, pair, 0])
            gap = self.gaps[pair] * math.exp(learning_rate * (is_accepted - _TARGET_SWAP_RATE))
            self.gaps[pair] = min(max(gap, _LEAST_GAP), _WIDEST_GAP)


class TemperedChain:
    """These coupled chains stand in for their first, the cold chain.

    Swaps exchange the states, so each chain's moves stay tuned to one heat.
    """

    def __init__(self, chains: Sequence[Chain]) -> None:
        self.chains, self.ladder = chains, Ladder(len(chains))
        self._set_heats()

    def sweep(self, tune: bool) -> None:
        """Sweep every chain. Then offer swaps to the even pairs and the odd ones by turns, which
        keeps a state travelling in one direction (Okabe et al. 2001)."""
        for chain in self.chains:
            chain.sweep(tune)
        turn = self.chains[0].sweeps % 2 if len(self.chains) > 2 else 0
        for pair in range(turn, len(self.chains) - 1, 2):
            self.ladder.record_swap(pair, _try_swap(*self.chains[pair : pair + 2]), tune)
        if tune:
            self._set_heats()

    def draw(self) -> StoredDraw:
        return self.chains[0].draw()

    def counts(self) -> dict[str, Tally]:
        """Return the tallies of the cold chain's moves, and of all the swaps."""
        proposed, accepted = self.ladder.swaps.sum(axis=(0, 1)).tolist()
        return self.chains[0].counts() | {SWAP: (proposed, accepted)}

    def save(self) -> Saved:
        saved = self.ladder.save()
        for rung, chain in enumerate(self.chains):
            saved |= as_section(f"rungs/{rung}", chain.save())
        return saved

    def restore(self, saved: Saved) -> None:
        self.ladder = Ladder.of(saved)
        for rung, chain in enumerate(self.chains):
            chain.restore(section(saved, f"rungs/{rung}"))
        self._set_heats()

    def _set_heats(self) -> None:
        for chain, heat in zip(self.chains, self.ladder.heats().tolist(), strict=True):
            chain.state.set_heat(heat)


def _try_swap(colder: Chain, hotter: Chain) -> bool:
    """Propose to swap two chains' states, and return whether that was accepted.

    The states' contents are exchanged, since a prepared move may hold on to its state.
    """
    one, other = colder.state, hotter.state
    log_ratio = (one.heat - other.heat) * (other.log_likelihood() - one.log_likelihood())
    if not accept(colder.random, log_ratio):
        return False
    saved = one.save()
    one.restore(other.save())
    other.restore(saved)
    return True
