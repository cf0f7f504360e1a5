"""All the stones of one model, with a checkpoint after each."""

import multiprocessing
import signal
import zipfile
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...models.errors import InputError
from ...models.problem import Problem
from ..errors import RunError
from ..execution.spawn import may_fork
from ..execution.worker import die_with_parent
from ..progress import Observer
from ..sampler.options import PLAIN
from ..sampler.precompile import compile_kernels
from .checkpoint import SteppingStoneState
from .power_posterior import EvidenceOptions, take_step, weights_for

_NOTES = 8


def run_stepping_stones(
    problem: Problem,
    options: EvidenceOptions,
    checkpoint: Path | None,
    jobs: int,
    observer: Observer,
) -> SteppingStoneState:
    """Every stone starts from a saved chain, so an interruption changes nothing."""
    state = _stored(checkpoint, problem, options, observer)
    state = state or SteppingStoneState(np.zeros((0, options.chains, options.sweeps)))
    compile_kernels(problem, weights_for(problem), PLAIN)
    with _mapping(min(jobs, options.chains)) as map_over:
        for stone in range(len(state.log_likelihoods), options.stones):
            if stone % max(1, options.stones // _NOTES) == 0:
                observer.note(f"Stone {stone + 1} of {options.stones}.")
            step, before = partial(take_step, problem, options, stone), state.chains
            steps = map_over(step, range(options.chains), before or [None] * options.chains)
            saved, logs, lengths = zip(*steps, strict=True)
            all_logs = np.append(state.log_likelihoods, [logs], axis=0)
            state = SteppingStoneState(all_logs, np.array(lengths), list(saved))
            if checkpoint:
                state.write(checkpoint, problem, options)
    return state


def _stored(
    path: Path | None, problem: Problem, options: EvidenceOptions, observer: Observer
) -> SteppingStoneState | None:
    if not (path and path.exists()):
        return None
    try:
        return SteppingStoneState.read(path, problem, options)
    except InputError:  # a newer format
        raise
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
