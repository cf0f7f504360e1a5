"""This module defines the base class of moves that wrap another."""

from typing import Any

from ...models.compiled.random import Random
from ..move import Move, Tally
from ..state import Saved, State


class Wrapper(Move[State]):
    """A wrapper delegates to its inner move. A subclass overrides what it checks."""

    def __init__(self, inner: Move[Any], name: str) -> None:
        self.inner = inner
        vars(self).update(name=name, space=inner.space, alters=inner.alters)

    def applies(self, state: State) -> bool:
        return self.inner.applies(state)

    def prepare(self, state: State) -> bool:
        return self.inner.prepare(state)

    def run(self, state: State, random: Random) -> Tally:
        return self.inner.run(state, random)

    def tune(self, state: State, tally: Tally) -> None:
        self.inner.tune(state, tally)

    def memory(self) -> Saved:
        return self.inner.memory()
