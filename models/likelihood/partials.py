"""This module does arithmetic on partial likelihoods, laid end to end as `process` describes.

Sites count from 1. Slot 0 holds all ones, which are the partials of a missing residue.
"""

import math
from typing import NamedTuple

from ..compiled.jit import inline, routine
from ..compiled.simd import FLOAT32S, QUAD, float32s, fma, load, store, total
from ..compiled.struct import Float32s, Indices

SMALLEST_RATIO = 1e-36
"""This stands in for a likelihood ratio that underflows in float32."""

_SAFE_PRODUCT = 1e150


class SitePartials(NamedTuple):
    """This gives each site a vector of partial likelihoods. Sites may share one."""

    partials: Float32s
    slots: Indices
    """slots[site] says which vector the site has. It is 0 for site 0."""


@routine
def through(source: SitePartials, sites: Indices, count: int, slots: Indices) -> SitePartials:
    """Return partials in which site i has those of the source's `sites[i]`. They use `slots`."""
    for site in range(count + 1):
        slots[site] = source.slots[sites[site]]
    return SitePartials(source.partials, slots)


@inline
def dot(left: Float32s, i: int, right: Float32s, j: int, width: int) -> float:
    """Return the inner product of vector i of `left` and vector j of `right`."""
    products = float32s(0.0)
    for at in range(0, width, FLOAT32S):
        products = fma(load(left, i * width + at), load(right, j * width + at), products)
    return total(products)


@inline
def mean_product(
    equilibrium: Float32s, left: SitePartials, right: SitePartials, site: int
) -> float:
    """Return Σ π(x) L(x) R(x) at a site: the likelihood ratio of its two residues' homology."""
    width, mean = len(equilibrium), float32s(0.0)
    i, j = left.slots[site] * width, right.slots[site] * width
    for at in range(0, width, FLOAT32S):
        both = load(left.partials, i + at) * load(right.partials, j + at)
        mean = fma(both, load(equilibrium, at), mean)
    return total(mean)


@inline
def at_least_smallest(ratio: float) -> float:
    return ratio if ratio > SMALLEST_RATIO else SMALLEST_RATIO


@inline
def multiply_into_log(product: float, log: float, factor: float) -> tuple[float, float]:
    """Multiply product·exp(log) by a factor, taking a logarithm only when the range demands it."""
    product *= factor
    if 1.0 / _SAFE_PRODUCT < product < _SAFE_PRODUCT:
        return product, log
    return 1.0, log + math.log(product)


@routine
def log_product(factors: Float32s, slots: Indices) -> float:
    """Return the log of the product of the factors in these slots.

    No factor is below SMALLEST_RATIO, so four at once cannot underflow.
    """
    product, log, whole = 1.0, 0.0, len(slots) - len(slots) % QUAD
    for start in range(0, whole, QUAD):
        some = 1.0
        for at in range(start, start + QUAD):
            some *= factors[slots[at]]
        product, log = multiply_into_log(product, log, some)
    for at in range(whole, len(slots)):
        product *= factors[slots[at]]
    return log + math.log(product)


@inline
def _join_site(
    equilibrium: Float32s,
    left: SitePartials,
    right: SitePartials,
    site: int,
    out: Float32s,
    weighed: bool,
) -> float:
    """Write L(x) R(x) / Σ π L R for a site, times π(x) if `weighed`, and return that sum."""
    width, weighted = len(equilibrium), float32s(0.0)
    i, j, start = left.slots[site] * width, right.slots[site] * width, site * width
    for at in range(0, width, FLOAT32S):
        both = load(left.partials, i + at) * load(right.partials, j + at)
        weighted = fma(both, load(equilibrium, at), weighted)
        store(out, start + at, both * load(equilibrium, at) if weighed else both)
    mean = total(weighted) + SMALLEST_RATIO
    scale = float32s(1.0 / mean)
    for at in range(start, start + width, FLOAT32S):
        store(out, at, load(out, at) * scale)
    return mean


@inline
def _set_missing(width: int, out: Float32s) -> None:
    for at in range(0, width, FLOAT32S):
        store(out, at, float32s(1.0))


@routine
def join(
    equilibrium: Float32s, left: SitePartials, right: SitePartials, count: int, out: Float32s
) -> float:
    """Multiply two sides' partials into slots 0 to `count`, rescale, and return the log scale."""
    product, log = 1.0, 0.0
    _set_missing(len(equilibrium), out)
    for site in range(1, count + 1):
        mean = _join_site(equilibrium, left, right, site, out, False)
        product, log = multiply_into_log(product, log, mean)
    return log + math.log(product)


@routine
def join_some(
    equilibrium: Float32s,
    left: SitePartials,
    right: SitePartials,
    sites: tuple[int, int],
    out: Float32s,
    means: Float32s,
) -> None:
    """Multiply and rescale two sides' partials at a range of sites, and keep each one's scale."""
    start, stop = sites
    _set_missing(len(equilibrium), out)
    for site in range(max(start, 1), stop):
        means[site] = _join_site(equilibrium, left, right, site, out, False)


@routine
def join_weighed(
    equilibrium: Float32s,
    left: SitePartials,
    right: SitePartials,
    sites: tuple[int, int],
    out: Float32s,
) -> None:
    """Write a lattice's rows for a range of sites: two sides' rescaled product, times π."""
    start, stop = sites
    for site in range(start, stop):
        _join_site(equilibrium, left, right, site, out, True)


@routine
def multiply(
    left: SitePartials, right: SitePartials, width: int, count: int, out: Float32s
) -> None:
    """Multiply two sides' partials into slots 0 to `count`, without rescaling."""
    for site in range(count + 1):
        i, j = left.slots[site] * width, right.slots[site] * width
        for at in range(0, width, FLOAT32S):
            both = load(left.partials, i + at) * load(right.partials, j + at)
            store(out, site * width + at, both)


@routine
def log_mean_product(
    equilibrium: Float32s, one: SitePartials, other: SitePartials, third: SitePartials, count: int
) -> float:
    """Return Σ log Σ π(x) A(x) B(x) C(x) over sites 1 to `count`.

    This is the log likelihood ratio that the three sides are homologous at each site.
    """
    width, product, log = len(equilibrium), 1.0, 0.0
    for site in range(1, count + 1):
        i, j, k = one.slots[site] * width, other.slots[site] * width, third.slots[site] * width
        mean = float32s(0.0)
        for at in range(0, width, FLOAT32S):
            both = load(one.partials, i + at) * load(other.partials, j + at)
            mean = fma(both, load(third.partials, k + at) * load(equilibrium, at), mean)
        product, log = multiply_into_log(product, log, at_least_smallest(total(mean)))
    return log + math.log(product)


@routine
def gather(table: Float32s, width: int, index: Indices, count: int, out: Float32s) -> None:
    """Copy vector `index[site]` of the table to each of the slots 0 to `count`."""
    for site in range(count + 1):
        start = index[site] * width
        for at in range(0, width, FLOAT32S):
            store(out, site * width + at, load(table, start + at))


@routine
def weigh(weights: Float32s, partials: Float32s, count: int) -> None:
    """Multiply the partials in slots 0 to `count` by the weights, in place."""
    for start in range(0, (count + 1) * len(weights), len(weights)):
        for at in range(0, len(weights), FLOAT32S):
            store(partials, start + at, load(partials, start + at) * load(weights, at))


@routine
def log_odds(equilibrium: Float32s, here: SitePartials, there: SitePartials, count: int) -> float:
    """Return the log likelihood ratio of homology at the sites up to `count` that both have."""
    product, log = 1.0, 0.0
    for site in range(1, count + 1):
        if there.slots[site]:
            ratio = mean_product(equilibrium, here, there, site)
            product, log = multiply_into_log(product, log, at_least_smallest(ratio))
    return log + math.log(product)


@routine
def log_matches(
    rows: Float32s, count: int, positions: SitePartials, matches: Indices, width: int
) -> float:
    """Return the log likelihood ratio of a lattice's rows and the positions matched to them."""
    product, log = 1.0, 0.0
    for row in range(1, count + 1):
        if matches[row]:
            ratio = dot(rows, row, positions.partials, positions.slots[matches[row]], width)
            product, log = multiply_into_log(product, log, at_least_smallest(ratio))
    return log + math.log(product)
