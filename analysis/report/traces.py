"""This module draws trace and rank plots of a few scalars on one figure, with ArviZ 0.23 or 1.x."""

import io
import warnings
from itertools import cycle, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..convergence.criteria import FEWEST_DRAWS_TO_CONVERGE
from ..convergence.naming import subject_of
from ..libraries import library, uncompiled_arviz
from ..summary.summary import Summary
from . import svg

MOST_DRAWS = 500
"""`MOST_DRAWS` bounds the draws that are plotted from each chain."""
MOST_CHAINS = len(svg.CHAIN_COLOURS)

_MOST_SCALARS = 4
_USUAL = ("log_posterior", "tree_length", "alignment_length")
_WIDTH, _ROW, _FOOT = 10.5, 1.3, 0.45
"""`_WIDTH`, `_ROW` and `_FOOT` are in inches."""
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "coalign",
    "font.size": 9,
    "axes.edgecolor": svg.GREY,
    "axes.formatter.useoffset": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titley": 1.0,  # saves measuring every label for the title's place
    "axes.xmargin": 0,
}

Series = dict[str, NDArray[np.float64]]


def plotted_series(summary: Summary) -> Series:
    """Return the slowest scalar and the usual ones by [chain, draw], or none from few draws."""
    quantities = summary.diagnostics.quantities
    sizes = {name: ess for name in summary.trace if (ess := quantities[name].ess_bulk)}
    slowest = sorted(sizes, key=lambda name: sizes[name])
    limiting = subject_of(summary.diagnostics.limiting, sizes)
    names = [name for name in dict.fromkeys([limiting, *_USUAL, *slowest]) if name in sizes]
    chosen = {name: summary.trace[name][:MOST_CHAINS] for name in names[:_MOST_SCALARS]}
    return {name: x for name, x in chosen.items() if x.shape[1] >= FEWEST_DRAWS_TO_CONVERGE}


def trace_picture(series: Series) -> str:
    """Return an SVG with a row for each scalar.

    The ranks of a lone chain are those of its halves.
    """
    arviz = library("arviz")
    plot = _plot_with_axes if arviz.__version__.startswith("0.") else _plot_with_collections
    trace = _thinned(series)
    ranked = _thinned({name: _rankable(x) for name, x in series.items()})
    with (
        library("matplotlib.style").context(["default", _STYLE]),
        warnings.catch_warnings(action="ignore"),
        np.errstate(all="ignore"),
    ):
        figure, axes = _figure(len(series))
        plot(arviz, trace, ranked, axes)
        _label(axes, list(series))
        _add_key(figure, _colours(trace))
        picture = io.StringIO()
        figure.savefig(picture, format="svg", metadata={"Date": None})
    return picture.getvalue()


def _rankable(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the values as at least two chains, without ties.

    Ties among counts would fill some bins alone, so noise breaks them.
    """
    if len(values) == 1:
        values = values[:, values.shape[1] % 2 :].reshape(2, -1)
    if (values == values.round()).all():
        return values + np.random.default_rng(0).random(values.shape)
    return values


def _thinned(series: Series) -> Any:
    """Return evenly spaced draws as an xarray dataset."""
    chains, draws = next(iter(series.values())).shape
    kept = np.arange(0, draws, -(-draws // MOST_DRAWS))
    variables = {name: (("chain", "draw"), x[:, kept]) for name, x in series.items()}
    return library("xarray").Dataset(variables, {"chain": np.arange(chains), "draw": kept})


def _figure(rows: int) -> tuple[Any, Any]:
    """Return a figure and its axes. pyplot would open a window, or show it in a notebook."""
    height = rows * _ROW + _FOOT
    figure = library("matplotlib.figure").Figure((_WIDTH, height))
    margins = {"left": 0.07, "right": 0.99, "top": 1 - 0.25 / height, "bottom": _FOOT / height}
    spacing = {"wspace": 0.07, "hspace": 0.35, "width_ratios": (2, 1)}
    return figure, figure.subplots(rows, 2, squeeze=False, gridspec_kw=margins | spacing)


def _colours(dataset: Any) -> list[str]:
    return list(islice(cycle(svg.CHAIN_COLOURS), dataset.sizes["chain"]))


@uncompiled_arviz()
def _plot_with_axes(arviz: Any, trace: Any, ranked: Any, axes: Any) -> None:
    """Plot with ArviZ 0.23.

    It draws a density beside each trace, which goes to a figure never shown.
    """
    hidden_axes = library("matplotlib.figure").Figure().add_subplot()
    arviz.plot_trace(
        trace,
        axes=np.array([[hidden_axes, row[0]] for row in axes]),
        compact=False,
        chain_prop={"color": _colours(trace)},
        trace_kwargs={"alpha": 0.75, "linewidth": 0.6},
        backend="matplotlib",
        show=False,
    )
    arviz.plot_rank(
        ranked,
        kind="vlines",
        bins=10,
        colors=_colours(ranked),
        ax=axes[:, 1],
        labels=False,
        ref_line_kwargs={"linewidth": 0.8},
        marker_vlines_kwargs={"marker": "o", "markersize": 4, "linewidth": 0},
        vlines_kwargs={"lw": 1.2},
        backend="matplotlib",
        show=False,
    )


def _plot_with_collections(arviz: Any, trace: Any, ranked: Any, axes: Any) -> None:
    """Plot with ArviZ 1.x. Its test of uniformity assumes independent draws, so it is not shown."""
    hidden = {"title": False, "xlabel": False}
    arviz.plot_trace(
        trace,
        plot_collection=_collection(arviz, trace, axes[:, 0]),
        visuals=hidden | {"ticklabels": False, "trace": {"alpha": 0.75, "width": 0.6}},
    )
    arviz.plot_rank(
        ranked,
        plot_collection=_collection(arviz, ranked, axes[:, 1]),
        visuals=hidden | {"remove_axis": False},
    )
    for axis in axes[:, 1]:
        for verdict in [*axis.texts, *axis.collections]:
            verdict.remove()
        axis.axhline(0, color="black", linestyle="--", linewidth=0.8)


def _collection(arviz: Any, dataset: Any, axes: Any) -> Any:
    xarray = library("xarray")
    plots = {name: np.array(axis, object) for name, axis in zip(dataset, axes, strict=True)}
    figure = xarray.Dataset({"figure": np.array(axes[0].figure, object)})
    targets = xarray.DataTree.from_dict({"/": figure, "plot": xarray.Dataset(plots)})
    colours = {"aes": {"color": ["chain"]}, "color": _colours(dataset)}
    return arviz.PlotCollection(dataset, targets, backend="matplotlib", **colours)


def _label(axes: Any, names: list[str]) -> None:
    """Label the axes. Ticks are most of a figure's cost, so there are few."""
    for (trace, ranks), name in zip(axes, names, strict=True):
        trace.set_title("")
        trace.set_title(name, loc="left", fontsize=10, fontweight="bold")
        trace.locator_params(nbins=3)
        trace.tick_params(labelsize=9)
        ranks.set(xticks=[], yticks=[], xmargin=0.05)
        ranks.spines["left"].set_visible(False)
        if name != names[-1]:
            trace.set_xticks([])
    axes[-1, 0].set_xlabel("draw")
    axes[-1, 1].set_xlabel("rank among all draws, from low to high")


def _add_key(figure: Any, colours: list[str]) -> None:
    """Name the chains' colours within the figure, so that a saved copy stands alone."""
    line = library("matplotlib.lines").Line2D
    keys = [line([], [], color=c, lw=3, label=f"chain {n}") for n, c in enumerate(colours, 1)]
    style = {"frameon": False, "borderaxespad": 0, "handlelength": 1, "columnspacing": 1}
    figure.legend(handles=keys, loc="upper right", ncols=len(keys), **style)
