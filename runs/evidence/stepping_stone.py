"""All the stones of one model, with a checkpoint after each."""

import hashlib
import io
import multiprocessing
import signal
import zipfile
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...mcmc.state import Saved, as_section, section
from ...models.problem import Problem
from ..errors import RunError
from ..execution.spawn import may_fork
from ..execution.worker import die_with_parent
from ..progress import Observer
from ..sampler.options import PLAIN
from ..sampler.precompile import compile_kernels
from ..store import atomic
from ..store.plain_files import read_plain
from .power_posterior import Plan, take_step, weights_for

_MOST_BYTES = 2**31
_NOTES = 8


@dataclass
class SteppingStoneState:
    log_likelihoods: NDArray[np.float64]
    """[stone so far, chain, draw]"""
    log_lengths: NDArray[np.float64] = field(default_factory=lambda: np.zeros((0, 2, 0)))
    """[chain, prior or chain, draw]"""
    chains: list[Saved] = field(default_factory=list)

    def write(self, path: Path, tag: str) -> None:
        arrays: dict[str, Any] = {"tag": tag, "stones": self.log_likelihoods}
        for index, saved in enumerate(self.chains):
            arrays |= as_section(str(index), saved)
        image = io.BytesIO()
        np.savez(image, lengths=self.log_lengths, **arrays)
        atomic.write_bytes(path, image.getvalue())

    @classmethod
    def read(cls, path: Path, tag: str, plan: Plan) -> "SteppingStoneState | None":
        """None if the file is of other settings. Its chains are checked as they are restored."""
        with np.load(io.BytesIO(read_plain(path, _MOST_BYTES)), allow_pickle=False) as file:
            if any(member.compress_type for member in file.zip.infolist()):
                raise ValueError("it is compressed")
            arrays = dict(file)
        if str(arrays["tag"]) != tag:
            return None
        stones = arrays["stones"].astype(float).reshape(-1, plan.chains, plan.sweeps)
        lengths = arrays["lengths"].astype(float)
        if len(stones) > plan.stones or lengths.shape[:2] != (plan.chains, 2):
            raise ValueError("its arrays have the wrong shapes")
        return cls(stones, lengths, [section(arrays, str(i)) for i in range(plan.chains)])


def run_stepping_stones(
    problem: Problem, plan: Plan, checkpoint: Path | None, jobs: int, observer: Observer
) -> SteppingStoneState:
    """Every stone starts from a saved chain, so an interruption changes nothing."""
    tag = hashlib.sha256(repr((problem, plan)).encode()).hexdigest()
    descent = _stored(checkpoint, tag, plan, observer)
    descent = descent or SteppingStoneState(np.zeros((0, plan.chains, plan.sweeps)))
    compile_kernels(problem, weights_for(problem), PLAIN)
    with _mapping(min(jobs, plan.chains)) as map_over:
        for stone in range(len(descent.log_likelihoods), plan.stones):
            if stone % max(1, plan.stones // _NOTES) == 0:
                observer.note(f"Stone {stone + 1} of {plan.stones}.")
            step, before = partial(take_step, problem, plan, stone), descent.chains
            steps = map_over(step, range(plan.chains), before or [None] * plan.chains)
            saved, logs, lengths = zip(*steps, strict=True)
            all_logs = np.append(descent.log_likelihoods, [logs], axis=0)
            descent = SteppingStoneState(all_logs, np.array(lengths), list(saved))
            if checkpoint:
                descent.write(checkpoint, tag)
    return descent


def _stored(
    path: Path | None, tag: str, plan: Plan, observer: Observer
) -> SteppingStoneState | None:
    if not (path and path.exists()):
        return None
    try:
        return SteppingStoneState.read(path, tag, plan)
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        observer.warn(f"{path} is damaged ({error}). Starting again from the first stone.")
        return None


@contextmanager
def _mapping(jobs: int) -> Iterator[Callable[..., Any]]:
    """A program with threads cannot fork safely, so there the chains take turns."""
    if jobs == 1 or not may_fork():
        yield map
        return
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("fork"), _become_worker)
    try:
        yield pool.map
    except BrokenExecutor as error:
        raise RunError("a chain's process died. Give the command again to go on.") from error
    except KeyboardInterrupt:
        pool.shutdown(wait=False, cancel_futures=True)
        raise
    pool.shutdown()


def _become_worker() -> None:
    die_with_parent()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
