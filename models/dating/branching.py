"""This module gives the log densities of labelled time trees under the branching processes."""

import math

from ..compiled.jit import inline, routine
from ..compiled.struct import Floats, Ints
from ..trees.rooted import RootedTree
from .parameters import BIRTH_RATE, GROWTH_RATE, POPULATION_SIZE, SAMPLING_RATE, TURNOVER
from .time_tree import youngest_tip


@routine
def _sort_by_age(ages: Floats, order: Ints) -> None:
    """Sort the nodes by insertion, which is quick since the last call left them nearly sorted."""
    for done in range(1, len(order)):
        node, place = order[done], done
        while place > 0 and ages[order[place - 1]] > ages[node]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = node


@inline
def _intensity(growth: float, start: float, end: float) -> float:
    """Return ∫ exp(g t) dt between two ages."""
    if growth == 0.0:
        return end - start
    return math.exp(growth * start) * math.expm1(growth * (end - start)) / growth


@routine
def log_coalescent(rooted: RootedTree, values: Floats, order: Ints) -> float:
    """Return the coalescent's log density, given the tips' ages (Griffiths and Tavaré 1994).

    The population's size at age t is N(t) = N exp(-g t). With k(t) lineages, the density is

        Π over inner nodes 1 / N(t) · exp(-∫ k (k - 1) / (2 N(t)) dt)
    """
    ages, leaves, growth = rooted.heights, rooted.tree.leaves, values[GROWTH_RATE]
    _sort_by_age(ages, order)
    lineages, exposure, last = 0, 0.0, ages[order[0]]
    for node in order:
        if ages[node] > last:
            exposure += 0.5 * lineages * (lineages - 1) * _intensity(growth, last, ages[node])
        lineages, last = lineages + (1 if node < leaves else -1), ages[node]
    size = values[POPULATION_SIZE]
    return growth * ages[leaves:].sum() - (leaves - 1) * math.log(size) - exposure / size


@routine
def log_birth_death(rooted: RootedTree, values: Floats) -> float:
    """Return the log density of n tips of one age, with a flat prior on the origin (Gernhard 2008).

    With ε = μ / λ, r = λ - μ and w(t) = (1 - ε) / (1 - ε exp(-r t)), it is

        (2λ)^(n-1) / (n-1)! · w(root) exp(-r root) · Π over inner nodes w(t)² exp(-r t)
    """
    ages, leaves = rooted.heights, rooted.tree.leaves
    birth, turnover = values[BIRTH_RATE], values[TURNOVER]
    net, log = birth * (1.0 - turnover), (leaves - 1) * math.log(2.0 * birth) - math.lgamma(leaves)
    for node in range(leaves, len(ages)):
        decay = net * (ages[node] - ages[0])
        log_w = math.log((1.0 - turnover) / (1.0 - turnover * math.exp(-decay)))
        log += 3.0 * log_w - 2.0 * decay if node == rooted.root else 2.0 * log_w - decay
    return log


@routine
def log_serial_birth_death(rooted: RootedTree, values: Floats) -> float:
    """Return the log density of a tree and its tips' ages, sampled at the rate ψ (Stadler 2010).

    A sampled lineage is removed, and the process ends at its last sample, from which t counts back.
    The origin is integrated out. With c = √((λ - μ - ψ)² + 4λψ), a = (1 - (λ - μ - ψ) / c) / 2,
    w(t) = 1 / (a + (1 - a) exp(-c t)) and p(t) = w(t)² exp(-c t), the density is

        (2λ)^(n-1) ψ^n / n! · w(root) exp(-c root) / (a c) · Π inner p(t) / Π tips p(t)
    """
    ages, leaves, last = rooted.heights, rooted.tree.leaves, youngest_tip(rooted)
    birth, sampling = values[BIRTH_RATE], values[SAMPLING_RATE]
    net = birth * (1.0 - values[TURNOVER]) - sampling
    c = math.sqrt(net * net + 4.0 * birth * sampling)
    a = 2.0 * birth * sampling / (c * (c + net)) if net > 0.0 else 0.5 * (1.0 - net / c)
    log = (leaves - 1) * math.log(2.0 * birth) + leaves * math.log(sampling) - math.log(a * c)
    for node in range(len(ages)):
        decay = c * (ages[node] - last)
        log_w = -math.log(a + (1.0 - a) * math.exp(-decay))
        log += decay - 2.0 * log_w if node < leaves else 2.0 * log_w - decay
        if node == rooted.root:
            log += log_w - decay
    return log - math.lgamma(leaves + 1.0)
