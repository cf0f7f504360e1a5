"""This module draws a summary tree as SVG, with support and a scale bar.

An inner node stands level with the gap between two of its children's rows. No line enters that gap
to its right, so its labels go there. The names stand in one column, beyond all lines and labels.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

from ..certainty import is_sure
from ..phylogeny.splits import NodeHeights, SummaryTree
from . import svg
from .dated_pictures import AXIS_HEIGHT, time_axis
from .layout import Layout
from .number_format import probability

_WIDTH, _LEFT, _TOP = 480, 40, 48
_SUPPORT_WIDTH, _MARK_WIDTH = 27, 20


def tree_picture(
    tree: SummaryTree, taxa: Sequence[str], marks: Mapping[int, str] | None = None
) -> str:
    """Return the tree as SVG, with uncertain branches dashed.

    `marks` are short labels for some of the nodes.
    """
    layout = Layout.of(tree)
    row_height, marks = 26 if len(taxa) <= 30 else 18, marks or {}
    overhang = max(0.0, tree.heights.upper[-1] - tree.heights.mean[-1]) if tree.heights else 0.0
    extent = overhang + max(layout.depth) or 1.0
    x = [_LEFT + (overhang + depth) * _WIDTH / extent for depth in layout.depth]
    y = [_TOP + row_height * _level(layout, node) for node in range(len(x))]
    # A node's support begins after the bar of its height, and its mark after that.
    support_x = x.copy()
    if heights := tree.heights:
        support_x = (x + (heights.mean - heights.lower).clip(0) * _WIDTH / extent).tolist()
    mark_x = {node: support_x[node] + _SUPPORT_WIDTH * (node != layout.order[0]) for node in marks}
    names_x = 6 + max(
        *(support_x[node] + _SUPPORT_WIDTH * bool(own) for node, own in enumerate(layout.children)),
        *(start + _MARK_WIDTH for start in mark_x.values()),
    )
    bottom = _TOP + row_height * len(taxa)
    scale, first_bar = _scale_bar(extent, 16), len(taxa)
    if tree.heights and (present := tree.heights.present) is not None:
        rows = _TOP - row_height, bottom
        scale = time_axis(present, extent, lambda age: _LEFT + _WIDTH * (1 - age / extent), rows)
        bottom, first_bar = bottom + AXIS_HEIGHT, 0
    parts = [
        *scale,
        *(_intervals(tree.heights, first_bar, x, y, _WIDTH / extent) if tree.heights else ()),
        *_names(layout, taxa, x, y, names_x, row_height),
        *_branches(layout, x, y),
        *_supports(layout, support_x, y),
        *(_mark(mark_x[node], y[node], mark) for node, mark in marks.items()),
    ]
    right = names_x + max(map(svg.text_width, taxa))
    return svg.picture(right + 8, bottom, "The tree", parts)


def _level(layout: Layout, node: int) -> float:
    """Return a leaf's row, or the gap between an inner node's children that is most central."""
    rows = layout.rows[node]
    gaps = [layout.rows[child].start - 0.5 for child in layout.children[node][1:]]
    return min(gaps, key=lambda gap: abs(2 * gap - rows[0] - rows[-1]), default=rows.start)


def _branches(layout: Layout, x: list[float], y: list[float]) -> Iterator[str]:
    supported: list[str] = []
    uncertain: list[str] = []
    for node, children in enumerate(layout.children):
        if children:
            supported.append(f"M{x[node]:.1f} {y[children[0]]:.1f}V{y[children[-1]]:.1f}")
        for child in children:
            path = f"M{x[node]:.1f} {y[child]:.1f}H{x[child]:.1f}"
            (supported if is_sure(layout.support[child]) else uncertain).append(path)
    yield svg.lines("".join(supported), stroke_width=1.5, stroke_linecap="square")
    if uncertain:
        yield svg.lines("".join(uncertain), svg.ORANGE, stroke_width=2, stroke_dasharray="4 2")


def _names(
    layout: Layout, taxa: Sequence[str], x: list[float], y: list[float], left: float, height: int
) -> Iterator[str]:
    """Yield the names from the top down, and a dotted line to each from its tip.

    `data-band` is the corner and the height of the row's highlight in the report.
    """
    leaders = "".join(f"M{left - 3:.1f} {y[leaf]:.1f}H{x[leaf]:.1f}" for leaf in layout.leaves)
    yield svg.lines(leaders, "#a9b2bb", stroke_dasharray="1 3")
    for leaf in layout.leaves:
        band = f"{x[leaf]:.1f} {y[leaf] - height / 2:.1f} {height}"
        yield svg.text(left, y[leaf] + 4, taxa[leaf], class_="leaf", data_band=band)


def _supports(layout: Layout, x: list[float], y: list[float]) -> Iterator[str]:
    for node in layout.order[1:]:
        if layout.children[node]:
            support = layout.support[node]
            colour = svg.GREY if is_sure(support) else svg.ORANGE
            style = {"fill": colour, "font_size": 10}
            yield svg.text(x[node] + 4, y[node] + 3.5, probability(support), **style)


def _mark(x: float, y: float, mark: str) -> str:
    label = svg.text(x + 11, y + 3.5, mark, text_anchor="middle", font_size=10, fill="white")
    shape = f'x="{x + 3:.1f}" y="{y - 6.5:.1f}" width="16" height="13" rx="6" fill="{svg.ORANGE}"'
    return f'<g class="on-screen" data-mark="{mark}"><rect {shape}/>{label}</g>'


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
