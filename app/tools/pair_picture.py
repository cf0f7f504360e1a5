"""This module draws a picture of a pair's posterior over the whole matrix."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..models.errors import InputError
from ..runs.store import atomic

if TYPE_CHECKING:
    from .pair import PairResult

_FORMATS = ("png", "svg", "pdf")
_MOST_PIXELS = 600
_FAINTEST = 1e-4
_LONGEST_LABEL = 60


def picture_format(path: Path) -> str:
    if (suffix := path.suffix.lower().removeprefix(".")) not in _FORMATS:
        raise InputError(f"the picture's name must end in .png, .svg or .pdf, unlike {path}.")
    return suffix


def draw_posterior(result: "PairResult", path: Path) -> None:
    from matplotlib.colors import LogNorm
    from matplotlib.figure import Figure

    rows, positions = result.matches.shape
    shown, block = result.matches, -(-max(rows, positions) // _MOST_PIXELS)
    for axis in (0, 1):  # a mean would wash out a line that is one cell wide
        shown = np.maximum.reduceat(shown, np.arange(0, shown.shape[axis], block), axis)
    figure = Figure(figsize=(7.2, 6), layout="constrained")
    axes = figure.subplots()
    image = axes.imshow(
        shown.clip(_FAINTEST, 1),
        cmap="Blues",
        norm=LogNorm(_FAINTEST, 1),
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        extent=(0.5, positions + 0.5, 0.5, rows + 0.5),
    )
    used = result.alignments["viterbi"].present.cumsum(axis=0).T.clip(0.5)
    axes.plot(*used[::-1], color="#d55e00", linewidth=0.6, label="Viterbi path")
    axes.legend(loc="upper left")
    first, second = (name[:_LONGEST_LABEL] for name in result.inputs.taxa)
    axes.set_ylabel(first, parse_math=False)
    axes.set_xlabel(second, parse_math=False)
    figure.colorbar(image, label="probability that the two residues are homologous")
    with atomic.replacing(path) as partial:
        figure.savefig(partial, format=picture_format(path), dpi=150)
