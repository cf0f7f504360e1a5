"""This module draws a summary tree as SVG, with support and a scale bar."""

import math
from collections.abc import Iterator, Mapping, Sequence

from ..phylogeny.splits import NodeHeights, SummaryTree
from . import svg
from .dated_pictures import AXIS_HEIGHT, time_axis
from .layout import Layout
from .number_format import probability

_WIDTH, _LEFT, _TOP = 480, 40, 48


def tree_picture(
    tree: SummaryTree, taxa: Sequence[str], marks: Mapping[int, str] | None = None
) -> str:
    """Return the tree as SVG, with uncertain branches dashed.

    `marks` are short labels for some of the nodes.
    """
    layout = Layout.of(tree)
    row_height = 26 if len(taxa) <= 30 else 16
    overhang = max(0.0, tree.heights.upper[-1] - tree.heights.mean[-1]) if tree.heights else 0.0
    extent = overhang + max(layout.depth) or 1.0
    x = [_LEFT + (overhang + depth) * _WIDTH / extent for depth in layout.depth]
    y = [_TOP + float(row_height * rows.start) for rows in layout.rows]
    for node in reversed(layout.order):
        if children := layout.children[node]:
            y[node] = (y[children[0]] + y[children[-1]]) / 2
    bottom = _TOP + row_height * len(taxa)
    scale, first_bar = _scale_bar(extent, 16), len(taxa)
    if tree.heights and (present := tree.heights.present) is not None:
        rows = _TOP - row_height, bottom
        scale = time_axis(present, extent, lambda age: _LEFT + _WIDTH * (1 - age / extent), rows)
        bottom, first_bar = bottom + AXIS_HEIGHT, 0
    parts = [
        *scale,
        *(_intervals(tree.heights, first_bar, x, y, _WIDTH / extent) if tree.heights else ()),
        *_branches(layout, x, y),
        *(svg.text(x[leaf] + 6, y[leaf] + 4, taxa[leaf]) for leaf in layout.leaves),
        *_supports(layout, x, y),
        *(_mark(x[node], y[node], mark) for node, mark in (marks or {}).items()),
    ]
    right = max(x[leaf] + svg.text_width(name) for leaf, name in enumerate(taxa))
    return svg.picture(max(right + 16, _WIDTH), bottom, "The tree", parts)


def _branches(layout: Layout, x: list[float], y: list[float]) -> Iterator[str]:
    supported: list[str] = []
    uncertain: list[str] = []
    for node, children in enumerate(layout.children):
        if children:
            supported.append(f"M{x[node]:.1f} {y[children[0]]:.1f}V{y[children[-1]]:.1f}")
        for child in children:
            path = f"M{x[node]:.1f} {y[child]:.1f}H{x[child]:.1f}"
            (supported if layout.support[child] >= svg.HIGH_PROBABILITY else uncertain).append(path)
    yield svg.lines("".join(supported), stroke_width=1.5, stroke_linecap="square")
    if uncertain:
        yield svg.lines("".join(uncertain), svg.ORANGE, stroke_width=2, stroke_dasharray="4 2")


def _supports(layout: Layout, x: list[float], y: list[float]) -> Iterator[str]:
    """Yield the support labels: above the branch, or below a last child's, clear of any line."""
    last_children = {children[-1] for children in layout.children if children}
    for node in layout.order[1:]:
        if layout.children[node]:
            support = layout.support[node]
            baseline = y[node] + (12 if node in last_children else -4)
            colour = svg.GREY if support >= svg.HIGH_PROBABILITY else svg.ORANGE
            style = {"fill": colour, "font_size": 10, "text_anchor": "end"}
            yield svg.text(x[node] - 3, baseline, probability(support), **style)


def _mark(x: float, y: float, mark: str) -> str:
    label = svg.text(x + 9, y + 3.5, mark, text_anchor="middle", font_size=10, fill="white")
    return f'<circle cx="{x + 9:.1f}" cy="{y:.1f}" r="7" fill="{svg.ORANGE}"/>{label}'


def _intervals(
    heights: NodeHeights, first: int, x: list[float], y: list[float], scale: float
) -> Iterator[str]:
    for node in range(first, len(x)):
        start = x[node] - (heights.upper[node] - heights.mean[node]) * scale
        width = (heights.upper[node] - heights.lower[node]) * scale
        yield svg.area(svg.box(start, y[node] - 3, width, 6), svg.SHADES[95])


def _scale_bar(extent: float, y: float) -> Iterator[str]:
    """Yield a bar of 1, 2 or 5 times a power of ten, and at most a quarter of the tree's width."""
    power = 10.0 ** math.floor(math.log10(extent / 4))
    length = max((s * power for s in (2, 5) if s * power <= extent / 4), default=power)
    width = length * _WIDTH / extent
    yield svg.lines(f"M{_LEFT} {y - 3}v6m0 -3h{width:.1f}m0 -3v6", stroke_width=1.5)
    yield svg.text(_LEFT + width + 8, y + 4, f"{length:g} substitutions per site", fill=svg.GREY)
