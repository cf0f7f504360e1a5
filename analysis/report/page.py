"""This module renders `report.html`, which needs no network, and its short form for a notebook."""

import base64
import logging
from collections.abc import Sequence
from functools import cache
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...models.codons import CODON
from ..certainty import HIGH_PROBABILITY, is_sure
from ..convergence.criteria import LARGEST_R_HAT
from ..convergence.precision import FIT_R_HAT, PARAMETER_R_HAT
from ..convergence.time_left import TimeLeft
from ..libraries import library
from ..summary.summary import ConsensusAlignment, Summary
from . import dated_words, hypotheses, number_format, svg, traces
from .agreement import agreement_picture
from .alignment_picture import alignment_picture
from .conflicting_splits import RAREST_CONFLICT, uncertain_nodes
from .dated_pictures import root_to_tip_picture
from .estimates import ROUGH_ESS, checked_cells
from .glossary import asset, meaning
from .methods import methods
from .tree_picture import tree_picture
from .verdict import Verdict, errors_reached

_MOST_IN_NOTEBOOK = 20_000
"""`_MOST_IN_NOTEBOOK` bounds the cells of an alignment that a notebook shows."""


def report_page(
    summary: Summary,
    rows: Sequence[str],
    description: dict[str, Any],
    folder: Path,
    time_left: TimeLeft,
    additions: dict[str, Any] | None = None,
) -> str:
    """Return the text of `report.html`.

    `rows` are the consensus alignment's, and `description` is the content of `summary.json`.
    `additions` are the ancestors and the evidence, if the run has them, each move's purpose, and
    the calibrated probabilities of each gene's columns.
    """
    consensus, settings = summary.consensus, description["settings"]
    places, uncertain_count = uncertain_nodes(summary)
    marks = {node: str(n) for n, node in enumerate(dict.fromkeys(d.node for d in places), 1)}
    paragraph, works = methods(description, len(summary.taxa))
    viewer = _viewer_data(summary.taxa, rows, consensus) | {"genes": _spans(summary, settings)}
    viewer |= _calibrated(consensus, (additions or {}).get("calibrated", ()))
    return _render(
        "report.html",
        run=description,
        settings=settings,
        additions=additions or {"ancestors": None, "evidence": None},
        taxa=len(summary.taxa),
        verdict=Verdict.of(description, folder.resolve(), time_left),
        errors=errors_reached(description),
        certainty=certainty(summary, settings),
        viewer=viewer,
        tree=tree_picture(summary.majority, summary.taxa, marks),
        uncertain_nodes=places,
        uncertain_count=uncertain_count,
        marks=marks,
        trace=summary.trace,
        purposes=(additions or {}).get("moves", {}),
        agreement=_agreement(summary),
        traces=_traces(summary),
        paragraph=paragraph,
        works=works,
    )


def notebook_view(
    summary: Summary,
    rows: Sequence[str],
    description: dict[str, Any],
    folder: Path,
    time_left: TimeLeft,
) -> str:
    """Return the verdict and the pictures, without scripts or styles that could affect the
    notebook.
    """
    consensus = summary.consensus
    pictures = {"The tree": tree_picture(summary.majority, summary.taxa)}
    if consensus.present.size <= _MOST_IN_NOTEBOOK:
        pictures["The alignment"] = alignment_picture(summary.taxa, rows, consensus)
    return _render(
        "notebook.html",
        verdict=Verdict.of(description, folder, time_left),
        warnings=description.get("warnings", ()),
        pictures={title: _image_address(picture) for title, picture in pictures.items()},
        report=folder / "report.html",
    )


def certainty(summary: Summary, settings: dict[str, Any]) -> dict[str, int]:
    """Count the sampled columns and the inner branches, and those with high probability."""
    sampled = [
        own.probability
        for gene, own in zip(settings["genes"], summary.alignments, strict=True)
        if {"alignment", f"{gene['name']}.alignment"}.isdisjoint(settings["fixed"])
    ]
    probability, taxa = np.concatenate([[], *sampled]), len(summary.taxa)
    # The last node is the root. Below an outgroup's root, the one before it repeats a split.
    inner = summary.majority.support[taxa : -1 - summary.majority.has_outgroup]
    return {
        "columns": len(probability),
        "held_columns": len(summary.consensus.probability) - len(probability),
        "sure_columns": int(np.sum(is_sure(probability))),
        "splits": max(0, taxa - 3 + (summary.majority.heights is not None)),
        "sure_splits": int(np.sum(is_sure(inner))),
    }


def _viewer_data(
    taxa: Sequence[str], rows: Sequence[str], consensus: ConsensusAlignment
) -> dict[str, Any]:
    """Return what `viewer.js` draws. Probabilities are percentages, and a residue's is one byte."""
    residues = number_format.percents(consensus.residue_probability.T).tobytes()
    return {
        "names": list(taxa),
        "rows": list(rows),
        "residues": base64.b64encode(residues).decode(),
        "column": number_format.percents(consensus.probability).tolist(),
        "pair": number_format.percents(consensus.pair_probability).tolist(),
        "shades": list(svg.SHADES.items()),
        "legend": list(svg.shade_labels().items()),
    }


def _calibrated(consensus: ConsensusAlignment, genes: Sequence[NDArray]) -> dict[str, Any]:
    """Return the calibrated measure, if any column has one. The others keep the model's own."""
    if np.isnan(columns := np.concatenate([[], *genes])).all():
        return {}
    columns = np.where(np.isnan(columns), consensus.pair_probability, columns)
    return {"calibrated": number_format.percents(columns).tolist()}


def _spans(summary: Summary, settings: dict[str, Any]) -> list[dict[str, Any]]:
    """Return each gene's columns among all, counted from 0."""
    edges = [0, *accumulate(len(gene.probability) for gene in summary.alignments)]
    return [
        {"name": gene["name"], "start": start, "stop": stop, "isCoding": gene["alphabet"] == CODON}
        for gene, (start, stop) in zip(settings["genes"], pairwise(edges), strict=True)
    ]


def _agreement(summary: Summary) -> list[str]:
    kinds = {
        "Groups in the tree": np.array(list(summary.split_frequencies.values())).T,
        "Alignment columns": summary.consensus.chain_probability,
    }
    return [agreement_picture(x, title) for title, x in kinds.items() if len(x) > 1]


def _traces(summary: Summary) -> dict[str, Any]:
    """Return the trace plots, or why they are missing.

    They rest on others' libraries, and the page is worth having without them.
    """
    if not (series := traces.plotted_series(summary)):
        return {"missing": "There are too few draws to plot."}
    try:
        picture = traces.trace_picture(series)
    except Exception as error:
        logging.getLogger("coalign").warning("Warning: the report has no trace plots (%r).", error)
        return {"missing": f"The plots could not be drawn: {error!r}."}
    return {"image": _image_address(picture)}


def _image_address(picture: str) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(picture.encode()).decode()}"


def _render(template: str, **content: Any) -> str:
    return str(_templates().get_template(template).render(content))


@cache
def _templates() -> Any:
    jinja2 = library("jinja2")
    templates = jinja2.Environment(
        loader=jinja2.FunctionLoader(asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "counted": number_format.counted,
        "estimate": number_format.estimate,
        "meaning": meaning,
        "probability": number_format.probability,
    }
    templates.globals |= {
        "asset": asset,
        "hypotheses": hypotheses,
        "dated": dated_words,
        "root_to_tip_picture": root_to_tip_picture,
        "largest_r_hat": LARGEST_R_HAT,
        "fit_r_hat": FIT_R_HAT,
        "parameter_r_hat": PARAMETER_R_HAT,
        "rough_ess": ROUGH_ESS,
        "checked_cells": checked_cells,
        "most_plotted": traces.MOST_DRAWS,
        "rarest_conflict": RAREST_CONFLICT,
        "shades": svg.shade_labels(),
        "sure": HIGH_PROBABILITY,
    }
    return templates
