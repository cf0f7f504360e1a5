"""The tables here list a run's result files, with the function that makes each."""

import json
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ...analysis.certainty import is_sure
from ...analysis.phylogeny import trees
from ...analysis.report.alignment_picture import alignment_picture
from ...analysis.report.dated_pictures import root_to_tip_picture
from ...analysis.report.page import report_page
from ...analysis.report.tree_picture import tree_picture
from ...analysis.summary.summary import ConsensusAlignment
from ..formats.alignments import fasta
from ..formats.partitions import iqtree_partition_file, partition_file
from ..formats.tables import listed, tab_separated
from ..store import atomic
from ..store.layout import ExtraFile, OptimumFile, ResultFile
from ..store.user_files import require_writable
from .dated import ages_table
from .filtering import Filtered
from .gene_results import GeneResults
from .optimum import Optimum
from .report_sections import additions
from .results import Results

Subjects = list[tuple[Path, Any]]
"""Each pair is a folder that gets a file, and the argument from which that file is made."""


def _run(results: Results | Optimum) -> Subjects:
    return [(results.store.folder, results)]


def _genes(results: Results) -> Subjects:
    return list(zip(results.store.gene_folders(), results.genes, strict=True))


def _genes_with_site_classes(results: Results) -> Subjects:
    return [(folder, gene) for folder, gene in _genes(results) if gene.selection]


def _filtered_genes(results: Results) -> Subjects:
    return list(zip(results.store.gene_folders(), results.filtered_genes, strict=False))


def _concatenation(results: Results) -> Subjects:
    return _run(results) if len(results.genes) > 1 else []


def _filtered_concatenation(results: Results) -> Subjects:
    return _concatenation(results) if results.filtered_genes else []


def _dated_summary(results: Results) -> Subjects:
    return [(results.store.folder, results.summary)] * bool(results.store.manifest.problem.dating)


def _root_to_tip(results: Results) -> Subjects:
    regression = results.description.get("root_to_tip")
    return [(results.store.folder, regression)] * bool(regression)


def _partitions(results: Results) -> str:
    widths = [len(gene.consensus.present) for gene in results.genes]
    return partition_file([gene.spec for gene in results.genes], widths)


def _filtered_partitions(results: Results) -> str:
    widths = [gene.width for gene in results.filtered_genes]
    return partition_file([gene.spec for gene in results.genes], widths)


def _iqtree_partitions(results: Results, file_name: str = ResultFile.FASTA) -> str:
    return iqtree_partition_file([gene.spec for gene in results.genes], file_name)


def _filtered_iqtree_partitions(results: Results) -> str:
    return _iqtree_partitions(results, ExtraFile.FILTERED)


def _filtered_concatenated_fasta(results: Results) -> str:
    return Filtered.end_to_end(results.filtered_genes, results.summary.taxa).fasta


def summary_json(results: Results | Optimum) -> str:
    return json.dumps(results.description, indent=2, allow_nan=False) + "\n"


def _splits_table(results: Results) -> str:
    chains = (f"chain_{chain + 1}" for chain in range(len(results.store.chains)))
    rows = (
        [listed(row.taxa), *(f"{x:.6g}" for x in (row.probability, row.error, *row.by_chain))]
        for row in results.summary.splits
    )
    return tab_separated(["taxa", "probability", "standard_error", *chains], rows)


def _mcc_newick(results: Results) -> str:
    return trees.summary_newick(results.mcc_tree, results.summary.taxa) + "\n"


def _mcc_nexus(results: Results) -> str:
    return trees.nexus(results.mcc_tree, results.summary.taxa, "mcc")


def _tree_svg(results: Results) -> str:
    return tree_picture(results.summary.majority, results.summary.taxa)


def _alignment_svg(gene: GeneResults) -> str:
    return alignment_picture(gene.taxa, gene.rows, gene.consensus)


def _jalview(gene: GeneResults) -> str:
    return jalview_annotations(gene.consensus)


def _report_html(results: Results) -> str:
    folder, time_left = results.store.folder, results.time_left
    more = additions(folder) | {"calibrated": [gene.calibrated_columns for gene in results.genes]}
    return report_page(results.summary, results.rows, results.description, folder, time_left, more)


class Output(NamedTuple):
    """An output is one kind of result file."""

    name: str
    make: Callable[[Any], str]
    subjects: Callable[[Any], Subjects] = _run
    is_optional: bool = False
    """An optional file that cannot be made is left out with a warning, and costs no other."""

    def write(self, results: Results | Optimum) -> None:
        for folder, subject in self.subjects(results):
            try:
                content = self.make(subject).encode()
            except Exception as error:
                if not self.is_optional:
                    raise
                results.store.guard()
                (folder / self.name).unlink(missing_ok=True)  # it would be of other draws
                logging.getLogger("coalign").warning(
                    "Warning: %s could not be made (%r). The other results are whole.",
                    self.name,
                    error,
                )
            else:
                atomic.write_bytes(folder / self.name, content, results.store.guard)


_REPORT = Output(ResultFile.REPORT, _report_html, is_optional=True)
SAMPLE_OUTPUTS = (
    Output(ResultFile.FASTA, GeneResults.fasta, _genes),
    Output(ResultFile.STOCKHOLM, GeneResults.stockholm, _genes),
    Output(ResultFile.COLUMNS, GeneResults.columns_table, _genes),
    Output(ResultFile.RESIDUES, GeneResults.residues_table, _genes),
    Output(ExtraFile.SITES, GeneResults.sites_table, _genes_with_site_classes),
    Output(ExtraFile.FILTERED, lambda filtered: filtered.fasta, _filtered_genes),
    Output(ExtraFile.CONCATENATED, lambda run: fasta(run.summary.taxa, run.rows), _concatenation),
    Output(ExtraFile.PARTITIONS, _partitions, _concatenation),
    Output(ExtraFile.FILTERED, _filtered_concatenated_fasta, _filtered_concatenation),
    Output(ExtraFile.FILTERED_PARTITIONS, _filtered_partitions, _filtered_concatenation),
    Output(ExtraFile.IQTREE_PARTITIONS, _iqtree_partitions, _concatenation),
    Output(
        ExtraFile.FILTERED_IQTREE_PARTITIONS, _filtered_iqtree_partitions, _filtered_concatenation
    ),
    Output(ResultFile.SPLITS, _splits_table),
    Output(ResultFile.TREE, lambda run: run.summary.newick + "\n"),
    Output(ResultFile.NEXUS_TREE, lambda run: run.summary.nexus),
    Output(ExtraFile.AGES, ages_table, _dated_summary),
    Output(ResultFile.SUMMARY, summary_json),
    Output(ExtraFile.ROOT_TO_TIP, root_to_tip_picture, _root_to_tip, is_optional=True),
    Output(ResultFile.MCC_TREE, _mcc_newick, is_optional=True),
    Output(ResultFile.NEXUS_MCC_TREE, _mcc_nexus, is_optional=True),
    Output(ResultFile.TREE_PICTURE, _tree_svg, is_optional=True),
    Output(ResultFile.ALIGNMENT_PICTURE, _alignment_svg, _genes, is_optional=True),
    Output(ResultFile.JALVIEW, _jalview, _genes, is_optional=True),
    _REPORT,
)
"""These text files are written in order. `summary.json` follows all the other required ones."""
OPTIMUM_OUTPUTS = (
    Output(OptimumFile.FASTA, Optimum.fasta),
    Output(OptimumFile.TREE, lambda optimum: optimum.newick() + "\n"),
    Output(OptimumFile.SUMMARY, summary_json),
)


def write_results(results: Results | Optimum) -> None:
    """Write all the result files of a run. Each replaces its old version in one step."""
    store = results.store
    require_writable(store.folder)
    if isinstance(results, Results):
        _prepare_folders(results)
        with atomic.replacing(store.folder / ResultFile.POSTERIOR, store.guard) as partial:
            results.summary.write_netcdf(partial)
    for output in SAMPLE_OUTPUTS if isinstance(results, Results) else OPTIMUM_OUTPUTS:
        output.write(results)


def write_report(results: Results) -> None:
    """Write `report.html` alone."""
    _REPORT.write(results)


def _prepare_folders(results: Results) -> None:
    """Make the folders, and remove the filtered files, which belong to an earlier consensus."""
    for folder in {results.store.folder, *results.store.gene_folders()}:
        results.store.guard()
        require_writable(folder)
        folder.mkdir(exist_ok=True)
        for name in filter(lambda name: name.startswith("filtered."), ExtraFile):
            (folder / name).unlink(missing_ok=True)


def jalview_annotations(consensus: ConsensusAlignment) -> str:
    """Return two bar graphs, in the format of Jalview's "Load Features / Annotations"."""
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
    """Return a bar's height, the one character shown under it, and its tooltip."""
    return f"{probability:.3f},{'*' if is_sure(probability) else '.'},{probability:.3f}"
