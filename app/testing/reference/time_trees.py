"""This module simulates time trees event by event, and knows none of their densities.

A tree is a dict from each clade, the set of its tips, to the age of its node.
"""

import math
from collections.abc import Sequence

import numpy as np

Clade = frozenset[int]
Ages = dict[Clade, float]


def _join_two(
    lineages: list[Clade], now: float, ages: Ages, generator: np.random.Generator
) -> None:
    """Join two lineages at random. One with no tip below it leaves no node."""
    one, other = (lineages.pop(generator.integers(len(lineages))) for _ in range(2))
    lineages.append(one | other)
    if one and other:
        ages[one | other] = now


def coalesce(
    tips: Sequence[float], size: float, growth: float, generator: np.random.Generator
) -> Ages:
    """Follow tips of these ages back, where the population is size · exp(-growth · age)."""
    ages = {frozenset([tip]): age for tip, age in enumerate(tips)}
    waiting = sorted(ages, key=ages.__getitem__, reverse=True)
    now, lineages = ages[waiting[-1]], [waiting.pop()]
    while waiting or len(lineages) > 1:
        pairs = math.comb(len(lineages), 2)
        event = generator.exponential(size / pairs) if pairs else math.inf
        event = (
            math.log(math.exp(growth * now) + growth * event) / growth if growth else now + event
        )
        if waiting and ages[waiting[-1]] < event:
            now = ages[waiting[-1]]
            lineages.append(waiting.pop())
        else:
            now = event
            _join_two(lineages, now, ages, generator)
    return ages


def survivors(leaves: int, birth: float, death: float, generator: np.random.Generator) -> Ages:
    """Run a birth-death process backwards from its living tips, with its extinct lineages.

    Under a flat prior on the origin, the reversed process is the same with its rates swapped.
    """
    lineages = [frozenset([tip]) for tip in range(leaves)]
    ages, now = dict.fromkeys(lineages, 0.0), 0.0
    while len(ages) < 2 * leaves - 1:
        now += generator.exponential(1 / (len(lineages) * (birth + death)))
        if generator.random() < death / (birth + death):
            lineages.append(frozenset())
        else:
            _join_two(lineages, now, ages, generator)
    return ages


def sample_serially(
    leaves: int, rates: tuple[float, float, float], generator: np.random.Generator
) -> Ages | None:
    """Run births, deaths and samplings from one lineage until the last sample, or return None.

    A lineage is the list of the splits that led to it.
    """
    lineages: list[tuple[int, ...]] = [()]
    splits: list[float] = []
    samples: list[tuple[tuple[int, ...], float]] = []
    now, (birth, death, _) = 0.0, rates
    while len(samples) < leaves:
        if not lineages:
            return None
        now += generator.exponential(1 / (len(lineages) * sum(rates)))
        lineage, event = (
            lineages.pop(generator.integers(len(lineages))),
            generator.random() * sum(rates),
        )
        if event < birth:
            lineages += [(*lineage, len(splits))] * 2
            splits.append(now)
        elif event > birth + death:
            samples.append((lineage, now))
    labelled = dict(zip(generator.permutation(leaves).tolist(), samples, strict=True))
    ages = {frozenset([tip]): now - time for tip, (_, time) in labelled.items()}
    for split in sorted({split for path, _ in samples for split in path}):
        # Of the splits with the same tips below them, the last is their node.
        clade = frozenset(tip for tip, (path, _) in labelled.items() if split in path)
        if len(clade) > 1:
            ages[clade] = now - splits[split]
    return ages


def common_ancestor(ages: Ages, tips: Clade) -> Clade:
    return min((clade for clade in ages if clade >= tips), key=len)


def parent_of(ages: Ages, clade: Clade) -> Clade:
    return min((other for other in ages if other > clade), key=len)
