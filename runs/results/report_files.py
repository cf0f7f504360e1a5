"""The report, the pictures and the files for other tools. All follow from a run's results."""

import logging
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

from ...analysis.phylogeny import trees
from ...analysis.report.alignment_picture import alignment_picture
from ...analysis.report.page import report_page
from ...analysis.report.svg import HIGH_PROBABILITY
from ...analysis.report.tree_picture import tree_picture
from ...analysis.summary.summary import ConsensusAlignment
from ..store import atomic
from ..store.layout import ResultFile
from .report_sections import additions
from .subsample import mcc_tree

if TYPE_CHECKING:
    from .results import Results


def write_report_files(results: "Results") -> None:
    summary, folder = results.summary, results.store.folder
    credible, taxa = cache(lambda: mcc_tree(results)), summary.taxa
    _write(folder / ResultFile.MCC_TREE, lambda: trees.summary_newick(credible(), taxa) + "\n")
    _write(folder / ResultFile.NEXUS_MCC_TREE, lambda: trees.nexus(credible(), taxa, "mcc"))
    _write(folder / ResultFile.TREE_PICTURE, lambda: tree_picture(summary.majority, taxa))
    for own, gene in zip(results.store.gene_folders(), results.genes, strict=True):
        picture = partial(alignment_picture, gene.taxa, gene.rows, gene.consensus)
        _write(own / ResultFile.ALIGNMENT_PICTURE, picture)
        _write(own / ResultFile.JALVIEW, partial(jalview_annotations, gene.consensus))
    write_report(results)


def write_report(results: "Results") -> None:
    folder = results.store.folder
    page = partial(report_page, results.summary, results.rows, results.description, folder)
    _write(folder / ResultFile.REPORT, lambda: page(additions(folder)))


def _write(path: Path, make: Callable[[], str]) -> None:
    """A file that cannot be made is left out with a warning, and costs no other."""
    try:
        content = make().encode()
    except Exception as error:
        path.unlink(missing_ok=True)  # it would be of other draws
        logging.getLogger("coalign").warning(
            "Warning: %s could not be made (%r). The other results are whole.", path.name, error
        )
    else:
        atomic.write_bytes(path, content)


def jalview_annotations(consensus: ConsensusAlignment) -> str:
    """Two bar graphs, in the format of Jalview's "Load Features / Annotations"."""
    graphs = {
        "Column probability\tThat exactly these residues form a column": consensus.probability,
        "Pair probability\tThat two of these residues are aligned": consensus.pair_probability,
    }
    lines = [
        f"BAR_GRAPH\t{heading}\t{'|'.join(map(_jalview_bar, values))}\n"
        for heading, values in graphs.items()
    ]
    return "JALVIEW_ANNOTATION\n" + "".join(lines)


def _jalview_bar(probability: float) -> str:
    """Its height, the one character shown under it, and its tooltip."""
    return f"{probability:.3f},{'*' if probability >= HIGH_PROBABILITY else '.'},{probability:.3f}"
