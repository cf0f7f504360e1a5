"""This module gives each rate category of a residue's partials a scale of its own.

With one scale for a site, a category 10³⁸ times less likely than the best is lost in float32. That
matters if the rest of the tree favours it as strongly, as when a site is constant in one large
clade and fast in another. Here each category's partials have the mean 1, and its scale is kept
beside them as an eighth root, which in float64 spans 5,600 log units.

`apply_scales` then folds the scales of all the sides that meet at a branch into one of them, so
that the usual sums over states and categories hold.
"""

import math

import numpy as np

from ..compiled.jit import inline, routine
from ..compiled.simd import FLOAT32S, QUAD, aligned_zeros, float32s, fma, load, load_quad, store
from ..compiled.struct import Float32s, Floats, Floats2, Floats3, Indices, Struct
from .partials import SMALLEST_RATIO, SitePartials
from .process import Process
from .transform import TILE

_LEAST_SUM = 1e-30
"""A category is impossible below this. Any partial over it is still a float32."""
_DEGREE = 8
"""A scale is kept as its root of this degree."""
_ROWS_PER_RESIDUE = 4
"""The four neighbours of an inner branch have at most this many columns for each residue of one."""


class ClassScales(Struct):
    """This holds the scales of one gene's messages. It takes no room until it is first used."""

    process: Process
    is_on: int
    roots: Floats3
    """roots[arc, slot, category] is the root of the factor that the message's partials omit."""
    ones: Floats2
    """These are the roots of a leaf's message."""
    site_roots: Floats2
    """`include_scales` multiplies roots into these, and `apply_scales` sets them back to 1."""
    scaled: Float32s
    in_order: Indices
    log_omitted: float
    """The last result of `apply_scales` omits this much of the log-likelihood."""
    log_least: float
    """This is the lowest that any one site has added to `log_omitted`."""
    sums: Floats
    factors: Float32s
    lanes: Float32s

    def __init__(self, process: Process) -> None:
        self.process, self._categories = process, process.width // process.states
        self.sums, self.factors = np.zeros(self._categories), np.zeros(self._categories, np.float32)
        self.lanes = aligned_zeros(FLOAT32S, np.float32)
        self.allocate(0, 0)

    def allocate(self, arcs: int, slots: int) -> None:
        rows = _ROWS_PER_RESIDUE * slots
        self.roots = np.zeros((arcs, slots, self._categories))
        self.roots[:, :1] = 1.0
        self.ones, self.site_roots = np.ones((2, rows, self._categories))
        self.scaled = aligned_zeros((rows + TILE) * self.process.width, np.float32)
        self.in_order = np.arange(rows, dtype=np.int32)


@inline
def _root(x: float) -> float:
    return math.sqrt(math.sqrt(math.sqrt(x)))


@inline
def _power(root: float) -> float:
    square = root * root
    return square * square * square * square


@inline
def _sum_categories(scales: ClassScales, one: SitePartials, other: SitePartials, site: int) -> None:
    """Set each category's sum w Σ π(x) L(x) R(x) at a site."""
    process, abreast = scales.process, scales.process.abreast
    i, j = one.slots[site] * process.width, other.slots[site] * process.width
    for first in range(0, len(scales.sums), abreast):
        products = float32s(0.0)
        for at in range(first * process.states, (first + abreast) * process.states, FLOAT32S):
            both = load(one.partials, i + at) * load(other.partials, j + at)
            products = fma(both, load(process.equilibrium, at), products)
        store(scales.lanes, 0, products)
        for category in range(abreast):
            summed = 0.0
            for lane in range(category, FLOAT32S, abreast):
                summed += scales.lanes[lane]
            scales.sums[first + category] = summed


@inline
def _write_scaled(scales: ClassScales, side: SitePartials, site: int, out: Float32s) -> None:
    """Write a side's partials at a site, each category times its entry of `factors`."""
    process, abreast = scales.process, scales.process.abreast
    source, start = side.slots[site] * process.width, site * process.width
    for first in range(0, len(scales.sums), abreast):
        is_quad = abreast == QUAD
        factors = load_quad(scales.factors, first) if is_quad else float32s(scales.factors[first])
        for at in range(first * process.states, (first + abreast) * process.states, FLOAT32S):
            store(out, start + at, load(side.partials, source + at) * factors)


@routine
def join_by_class(
    scales: ClassScales,
    sides: tuple[SitePartials, SitePartials],
    roots: tuple[Floats2, Floats2, Floats2],
    sites: tuple[int, int],
    out: Float32s,
    log_means: Float32s,
) -> None:
    """Do as `join_some`, with the roots of both sides and of the product. Keep the scales' logs."""
    (left, right), (left_roots, right_roots, own), (start, stop) = sides, roots, sites
    process, sums = scales.process, scales.sums
    for at in range(0, process.width, FLOAT32S):
        store(out, at, float32s(1.0))
    for site in range(max(start, 1), stop):
        _sum_categories(scales, left, right, site)
        i, j, top, mean = left.slots[site], right.slots[site], 0.0, 0.0
        for category in range(len(sums)):
            is_possible = sums[category] > _LEAST_SUM
            factor = process.weights[category] / sums[category] if is_possible else 0.0
            root = left_roots[i, category] * right_roots[j, category]
            own[site, category] = root / _root(factor) if is_possible else 0.0
            scales.factors[category], top = factor, max(top, own[site, category])
        for category in range(len(sums)):
            mean += process.weights[category] * _power(own[site, category] / top)
        mean_root = top * _root(mean) if top > 0.0 else _root(SMALLEST_RATIO)
        for category in range(len(sums)):
            own[site, category] /= mean_root
        log_means[site] = _DEGREE * math.log(mean_root)
        _write_scaled(scales, left, site, out)
        for at in range(0, process.width, FLOAT32S):
            to = site * process.width + at
            store(out, to, load(out, to) * load(right.partials, j * process.width + at))


@routine
def include_scales(scales: ClassScales, roots: Floats2, slots: Indices, count: int) -> None:
    """Count one side's scales towards the next `apply_scales`, at the sites up to `count`."""
    for site in range(1, count + 1):
        for category in range(len(scales.sums)):
            scales.site_roots[site, category] *= roots[slots[site], category]


@routine
def apply_scales(
    scales: ClassScales, side: SitePartials, rest: SitePartials, count: int
) -> SitePartials:
    """Return one side times the included scales, less a factor for each site that `rest` has too.

    That factor is about the site's likelihood ratio, so the categories that matter are in range.
    It allows for changes on the branch between the sides, unless a category's rate is 0.
    """
    process, sums = scales.process, scales.sums
    scales.log_omitted = 0.0
    for site in range(count + 1):
        _sum_categories(scales, side, rest, site)
        roots, top = scales.site_roots[site], 0.0
        for category in range(len(sums)):
            sums[category] += process.weights[category] * min(1.0, process.rates[category])
            roots[category] *= sums[category] > _LEAST_SUM
            top = max(top, roots[category] * _root(sums[category]))
        if not (rest.slots[site] and top > 0.0):
            top = 1.0
        for category in range(len(sums)):
            scales.factors[category], roots[category] = _power(roots[category] / top), 1.0
        _write_scaled(scales, side, site, scales.scaled)
        log = _DEGREE * math.log(top)
        scales.log_omitted, scales.log_least = scales.log_omitted + log, min(scales.log_least, log)
    return SitePartials(scales.scaled, scales.in_order)
