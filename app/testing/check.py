"""This module gives the verdict on a move."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from ..models.errors import unknown_name
from .cases import CASES, Case
from .dated import DATED_SPACES
from .spaces import SPACES
from .trial import MoveFactory, Trial, run_trial

LIMIT = 5.5
"""An exact move drifts by this many standard errors about once in 25 million statistics."""
_LEAST_MOVED = 0.01
_SHOWN = 5


class Drift(NamedTuple):
    """This is the mean change of one statistic, which is 0 under an exact move."""

    case: str
    statistic: str
    mean: float
    z: float
    """This is the mean in standard errors."""

    def __str__(self) -> str:
        return f"{self.case}: {self.statistic} changed by {self.mean:+.3g} (z = {self.z:+.1f})"


class Report(NamedTuple):
    draws: int
    moved: float
    """The move changed this fraction of the draws."""
    drifts: list[Drift]
    """The largest drift comes first."""


@threadpool_limits.wrap(limits=1)  # threads only slow down the reference's tiny matrices
def check_move(
    factory: MoveFactory,
    *,
    spaces: Iterable[str] | None = None,
    cases: Sequence[Case] = CASES,
    effort: float = 1.0,
    seed: int = 0,
) -> Report:
    """Raise AssertionError unless a move moves, and leaves exact posterior draws exact.

    `factory` makes the move: its class will do. It is tried on each case, in each of the named
    state spaces (by default all but those of time trees) to which it applies.
    `effort` multiplies the number of draws:
    four times the effort finds a bias half as large.
    """
    name, trials = factory().name, []
    for space in SPACES if spaces is None else spaces:
        if space not in (known := SPACES | DATED_SPACES):
            raise unknown_name("state space", space, known)
        for case in cases:
            if trial := run_trial(factory, known[space], case, effort, seed):
                trials.append(trial)
                _refuse_drift(name, _ranked(_drifts(trial)))
    if not trials:
        raise AssertionError(f"the move '{name}' applies to none of the cases.")
    drifts = _ranked([*_pooled_drifts(trials), *(d for trial in trials for d in _drifts(trial))])
    _refuse_drift(name, drifts)
    moved = np.concatenate([np.any(list(trial.changes.values()), axis=0) for trial in trials])
    if moved.mean() < _LEAST_MOVED:
        raise AssertionError(
            f"the move '{name}' hardly moves: it changed {moved.sum()} of {len(moved)} states."
        )
    return Report(len(moved), float(moved.mean()), drifts)


def z_score(changes: NDArray[np.float64]) -> float:
    """Return the self-normalised sum, which neither rare changes nor a huge one can make large."""
    return float(changes.sum() / np.linalg.norm(changes)) if changes.any() else 0.0


def _drifts(trial: Trial) -> Iterator[Drift]:
    for statistic, changes in trial.changes.items():
        yield Drift(trial.name, statistic, float(changes.mean()), z_score(changes))


def _pooled_drifts(trials: Sequence[Trial]) -> Iterator[Drift]:
    """Pool the cases, each scaled to the same spread, to find a bias too faint for any one."""
    for statistic in dict.fromkeys(name for trial in trials for name in trial.changes):
        found = [trial.changes[statistic] for trial in trials if statistic in trial.changes]
        if moving := [changes / np.linalg.norm(changes) for changes in found if changes.any()]:
            mean = float(np.concatenate(found).mean())
            yield Drift("all cases", statistic, mean, z_score(np.concatenate(moving)))


def _ranked(drifts: Iterable[Drift]) -> list[Drift]:
    return sorted(drifts, key=lambda drift: -np.nan_to_num(abs(drift.z), nan=np.inf))


def _refuse_drift(name: str, drifts: Sequence[Drift]) -> None:
    if failed := [drift for drift in drifts if not abs(drift.z) < LIMIT]:
        listed = "".join(f"\n  {drift}" for drift in failed[:_SHOWN])
        raise AssertionError(
            f"the move '{name}' is not exact. On exact draws from the posterior, these should "
            f"not change on average:{listed}\nCheck its Hastings ratio and Jacobian, and any "
            "choice that depends on the state."
        )
