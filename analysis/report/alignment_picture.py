"""This module draws the consensus alignment as SVG, in blocks as on a printed page."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ..summary.summary import ConsensusAlignment
from . import svg
from .number_format import percents

MOST_RESIDUES = 500_000
"""A picture of more than `MOST_RESIDUES` cells has only the columns' bars."""

_BLOCK = 100
_CELL, _ROW, _BARS, _RULER, _MARGIN = 7.2, 14, 30, 16, 16
_LETTERS = "Menlo, 'DejaVu Sans Mono', 'Liberation Mono', 'Courier New', monospace"
"""The fonts of `_LETTERS` have letters 0.6 of their size wide, which is one cell."""


def alignment_picture(
    taxa: Sequence[str], rows: Sequence[str], consensus: ConsensusAlignment
) -> str:
    """Return the consensus as SVG.

    Residues are shaded by their own probability, under a bar for their column's.
    """
    columns = len(consensus.probability)
    shown = len(taxa) if consensus.present.size <= MOST_RESIDUES else 0
    left = _MARGIN + max(map(svg.text_width, ["probability", *taxa[:shown]]))
    bounds = list(svg.SHADES)
    shades = np.digitize(percents(consensus.residue_probability.T), bounds)
    shades[~consensus.present.T] = len(bounds)
    note = "Too large to draw each residue: see report.html."
    parts = list(_legend()) if shown else [svg.text(_MARGIN, _MARGIN + 10, note)]
    top = 2 * _MARGIN + _ROW
    for start in range(0, columns, _BLOCK):
        block = slice(start, start + _BLOCK)
        parts += [
            f'<g transform="translate({left:.1f} {top + _RULER + _BARS})">',
            *_header(start, consensus.probability[block]),
            *_backgrounds(shades[:shown, block]),
            *_letters(taxa[:shown], [row[block] for row in rows[:shown]]),
            "</g>",
        ]
        top += _RULER + _BARS + shown * _ROW + _MARGIN
    width = max(560, left + min(columns, _BLOCK) * _CELL + _MARGIN)
    return svg.picture(width, top, "The consensus alignment", parts)


def _legend() -> Iterator[str]:
    yield svg.text(_MARGIN, _MARGIN + 11, "Residue probability", fill=svg.GREY)
    for place, (label, colour) in enumerate(svg.shade_labels().items()):
        x = _MARGIN + 120 + 80 * place
        yield svg.area(svg.box(x, _MARGIN, 76, _ROW + 2), colour)
        yield svg.text(x + 38, _MARGIN + 12, label, text_anchor="middle")


def _header(start: int, probabilities: NDArray[np.float64]) -> Iterator[str]:
    """Yield the columns' numbers and bars, which end just above y = 0."""
    width = len(probabilities) * _CELL
    yield svg.text(-6, -10, "probability", text_anchor="end", fill=svg.GREY)
    for column in range(10, len(probabilities) + 1, 10):
        style = {"text_anchor": "end", "font_size": 10, "fill": svg.GREY}
        yield svg.text(column * _CELL, -_BARS - 6, str(start + column), **style)
    yield svg.area(svg.box(0, -2, width, -_BARS), "#eef1f4")
    bars = (svg.box(i * _CELL, -2, _CELL - 1, -_BARS * p) for i, p in enumerate(probabilities))
    yield svg.area("".join(bars), svg.BLUE)


def _backgrounds(shades: NDArray[np.intp]) -> Iterator[str]:
    """Yield one path for each shade, with a stroke along each run of it in a row."""
    for shade, colour in enumerate(svg.SHADES.values()):
        rows, edges = np.nonzero(np.diff(shades == shade, axis=1, prepend=False, append=False))
        runs = zip(rows[::2].tolist(), edges[::2].tolist(), edges[1::2].tolist(), strict=True)
        if path := "".join(f"M{start} {row}.5H{stop}" for row, start, stop in runs):
            yield svg.lines(path, colour, transform=f"scale({_CELL} {_ROW})")


def _letters(taxa: Sequence[str], rows: Sequence[str]) -> Iterator[str]:
    baselines = [_ROW * row + 11 for row in range(len(rows))]
    for name, y in zip(taxa, baselines, strict=True):
        yield svg.text(-6, y, name, text_anchor="end")
    yield f'<g font-family="{_LETTERS}">'
    for row, y in zip(rows, baselines, strict=True):
        yield svg.text(0, y, row, textLength=f"{len(row) * _CELL:.1f}")
    yield "</g>"
