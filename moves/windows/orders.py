"""This module draws a random order for a window's columns, and gives its exact probability.

Progressive alignment yields columns in one order, while a state is all their orders at once. So the
order is an auxiliary variable: the old one is drawn given the state, and the probabilities of both
enter the Hastings ratio. Each step picks one of the columns that can come next.
"""

import math

import numpy as np

from ...models.collapsed.columns import same_column
from ...models.compiled.jit import inline, routine
from ...models.compiled.random import Random, uniform
from ...models.compiled.struct import Bytes2, Floats, Ints, Ints2, Struct
from .frame import copy_column, touches


class Orders(Struct):
    """This holds the state of a random topological sort of the columns."""

    run_weight: float
    """A column that repeats the one before it has this weight. Any other has weight 1."""
    blockers: Ints
    """blockers[column] counts the tracks on which the column is not yet next."""
    ready: Ints
    count: int
    weights: Floats
    """The first `count` of `ready` are the columns that can come next, with these weights."""

    def __init__(self, capacity: int) -> None:
        self.blockers, self.ready = np.zeros((2, capacity), np.int64)
        self.weights = np.zeros(capacity)


@inline
def _advance(orders: Orders, columns: Bytes2, tracks: Ints2, track: int, start: int) -> None:
    """Make the first column from `start` on that touches the track the next on it."""
    for column in range(start, len(columns)):
        if touches(columns[column], tracks, track):
            orders.blockers[column] -= 1
            if not orders.blockers[column]:
                orders.ready[orders.count] = column
                orders.count += 1
            break


@routine
def _begin(orders: Orders, columns: Bytes2, tracks: Ints2) -> None:
    orders.count = 0
    for column in range(len(columns)):
        orders.blockers[column] = 0
        for track in range(len(tracks)):
            orders.blockers[column] += touches(columns[column], tracks, track)
    for track in range(len(tracks)):
        _advance(orders, columns, tracks, track, 0)


@routine
def _take(orders: Orders, columns: Bytes2, tracks: Ints2, choice: int) -> None:
    column = orders.ready[choice]
    orders.count -= 1
    orders.ready[choice] = orders.ready[orders.count]
    for track in range(len(tracks)):
        if touches(columns[column], tracks, track):
            _advance(orders, columns, tracks, track, column + 1)


@routine
def _weigh_choices(orders: Orders, columns: Bytes2, placed: Bytes2) -> float:
    total = 0.0
    for choice in range(orders.count):
        repeats = len(placed) > 0 and same_column(
            placed[len(placed) - 1], columns[orders.ready[choice]]
        )
        orders.weights[choice] = orders.run_weight if repeats else 1.0
        total += orders.weights[choice]
    return total


@routine
def draw_order(orders: Orders, columns: Bytes2, tracks: Ints2, random: Random, out: Bytes2) -> None:
    """Write the columns in a random order that every track allows."""
    _begin(orders, columns, tracks)
    for step in range(len(columns)):
        choice, remaining = 0, _weigh_choices(orders, columns, out[:step]) * uniform(random)
        while choice < orders.count - 1 and remaining >= orders.weights[choice]:
            remaining -= orders.weights[choice]
            choice += 1
        copy_column(columns[orders.ready[choice]], out[step])
        _take(orders, columns, tracks, choice)


@routine
def log_order(orders: Orders, columns: Bytes2, tracks: Ints2) -> float:
    """Return the log probability that `draw_order` gives these columns the order that they have."""
    _begin(orders, columns, tracks)
    log = 0.0
    for step in range(len(columns)):
        choice = 0
        while orders.ready[choice] != step:
            choice += 1
        if orders.count > 1:
            total = _weigh_choices(orders, columns, columns[:step])
            log += math.log(orders.weights[choice] / total)
        _take(orders, columns, tracks, choice)
    return log
