"""This module names the files and folders in a run's folder."""

from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path

from ...models.errors import InputError
from ...models.problem import Problem

STORE = "chains"
LOCK = "lock"


class ResultFile(StrEnum):
    FASTA = "consensus.fasta"
    STOCKHOLM = "consensus.sto"
    COLUMNS = "columns.tsv"
    RESIDUES = "residues.tsv"
    SPLITS = "splits.tsv"
    TREE = "consensus.nwk"
    NEXUS_TREE = "consensus.nex"
    POSTERIOR = "posterior.nc"
    SUMMARY = "summary.json"
    REPORT = "report.html"
    ALIGNMENT_PICTURE = "alignment.svg"
    TREE_PICTURE = "tree.svg"
    MCC_TREE = "mcc.nwk"
    NEXUS_MCC_TREE = "mcc.nex"
    JALVIEW = "consensus.annotations"


class ExtraFile(StrEnum):
    """Only some runs have these results."""

    SITES = "sites.tsv"
    AGES = "ages.tsv"
    ROOT_TO_TIP = "root_to_tip.svg"
    FILTERED = "filtered.fasta"
    CONCATENATED = "concatenated.fasta"
    PARTITIONS = "partitions.nex"
    FILTERED_PARTITIONS = "filtered.nex"
    IQTREE_PARTITIONS = "partitions.iqtree.nex"
    FILTERED_IQTREE_PARTITIONS = "filtered.iqtree.nex"


class OptimumFile(StrEnum):
    FASTA = "optimum.fasta"
    TREE = "optimum.nwk"
    SUMMARY = "summary.json"


class AncestorFile(StrEnum):
    FASTA = "ancestors.fasta"
    TREE = "ancestors.nwk"
    LETTERS = "ancestors.tsv"
    INDELS = "indels.tsv"
    SUMMARY = "ancestors.json"


class EvidenceFile(StrEnum):
    SUMMARY = "evidence.json"
    CHECKPOINT = "evidence.npz"


ALL_FILES = (*ResultFile, *ExtraFile, *OptimumFile, *AncestorFile, *EvidenceFile)
_LONGEST_NAME = 200


def gene_folders(folder: Path, problem: Problem) -> list[Path]:
    """Return the folder for each gene's results."""
    return [folder / gene.name for gene in problem.genes] if problem.genes[1:] else [folder]


def check_gene_names(names: Sequence[str], origin: str = "its file's stem") -> None:
    """Refuse names that several genes cannot use for folders. Some file systems ignore case."""
    taken = {STORE, *ALL_FILES}
    for name in names if len(names) > 1 else ():
        is_plain = name.isprintable() and "/" not in name and name.strip(".")
        if name.casefold() in taken or not is_plain or len(name.encode()) > _LONGEST_NAME:
            raise InputError(
                f"a gene is named by {origin}, and {name!r} is taken or unfit for a folder. "
                "Rename it."
            )
        taken.add(name.casefold())
