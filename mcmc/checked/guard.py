"""This module runs a user's move so that its mistakes are reported, and do not spoil the draws."""

import operator
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ...models.compiled.random import Random
from ...models.errors import InputError
from ..move import Tally
from ..state import Saved, State
from .wrapper import Wrapper

_MCMC_FOLDER = Path(__file__).parent.parent


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Turn any failure into an error that names the plug-in, and the line where it happened."""
    try:
        yield
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"the plug-in move '{name}' failed: {_cause(error)}") from error


def _cause(error: BaseException) -> str:
    """Describe an error, with the first line of the plug-in's own code that led to it."""
    if isinstance(error, InputError):
        return str(error)
    # The first two frames are those of `blaming` and of the block that it guards.
    frames = traceback.extract_tb(error.__traceback__)[2:]
    plugin_frames = [
        frame
        for frame in frames
        if not Path(frame.filename).is_relative_to(_MCMC_FOLDER)
        and "importlib" not in frame.filename
    ]
    # A move that was passed in Python arrives without the name of its file.
    where = (
        f" (in {plugin_frames[0].name}, line {plugin_frames[0].lineno})" if plugin_frames else ""
    )
    return f"{type(error).__name__}: {error}{where}"


class Guarded(Wrapper):
    """This wrapper reports a plug-in's failures, and its undeclared changes of trees and values."""

    def applies(self, state: State) -> bool:
        if "alignment" in self.alters and any(
            gene.has_fixed_alignment for gene in state.posterior.genes
        ):
            return False
        with blaming(self.name):
            return self.inner.applies(state)

    def prepare(self, state: State) -> bool:
        with blaming(self.name):
            if (is_ready := self.inner.prepare(state)) is None:
                raise InputError("its `prepare` must return True or False.")
            if is_ready:
                _check_memory(self.inner.memory(), self.inner.memory())
            return is_ready

    def run(self, state: State, random: Random) -> Tally:
        lengths, values = state.tree.lengths.copy(), dict(state.values)
        branches = state.branches()
        with blaming(self.name):
            proposed, accepted = map(operator.index, self.inner.run(state, random))
            if "lengths" not in self.alters and not np.array_equal(lengths, state.tree.lengths):
                raise InputError('it changed branch lengths, so it needs `alters = ("lengths",)`.')
            if "topology" not in self.alters and not np.array_equal(branches, state.branches()):
                raise InputError('it changed the topology, so it needs `alters = ("topology",)`.')
            for name in values.keys() - state.posterior.free:
                if not np.array_equal(values[name], state.values[name]):
                    raise InputError(f"it changed {name}, which this run holds fixed.")
        return proposed, accepted

    def tune(self, state: State, tally: Tally) -> None:
        with blaming(self.name):
            self.inner.tune(state, tally)

    def memory(self) -> Saved:
        with blaming(self.name):
            return self.inner.memory()


def _check_memory(memory: Saved, again: Saved) -> None:
    """Require that two calls of a move's `memory` gave the same numeric arrays, not copies."""
    for key, array in memory.items():
        is_numeric = isinstance(array, np.ndarray) and array.dtype.kind in "biuf"
        if not is_numeric or (array.size and not np.shares_memory(array, again[key])):
            raise InputError(
                f"'{key}' in its `memory` must be a numpy array of numbers that the move keeps, "
                "and no copy, since resuming writes into it."
            )
