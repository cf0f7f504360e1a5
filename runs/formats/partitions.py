"""This module writes the partition files of several genes."""

import re
from collections.abc import Sequence

from ...models.problem import GeneSpec

_IQTREE_CODES = {*range(1, 7), *range(9, 17), *range(21, 26)}
"""IQ-TREE 2.0.7 knows these genetic codes."""


def partition_file(genes: Sequence[GeneSpec], widths: Sequence[int]) -> str:
    """Return each gene's columns in the concatenation, as standard NEXUS.

    Biopython takes no set until it knows the number of columns.
    """
    lines, start = [], 0
    for label, width in zip(_labels(genes), widths, strict=True):
        if width:
            lines.append(f"    charset {label} = {start + 1}-{start + width};\n")
        start += width
    columns = f"begin characters;\n    dimensions nchar={start};\nend;\n"
    return f"#NEXUS\n{columns}begin sets;\n{''.join(lines)}end;\n"


def iqtree_partition_file(genes: Sequence[GeneSpec], file_name: str) -> str:
    """Return IQ-TREE's own form, which gives each gene's type and its file in the run's folder.

    IQ-TREE reads one file in one alphabet, so only this form can mix proteins and nucleotides.
    """
    lines = (
        f"    charset {label} = {gene.name}/{file_name}: {_iqtree_type(gene)}, *;\n"
        for gene, label in zip(genes, _labels(genes), strict=True)
    )
    return f"#NEXUS\nbegin sets;\n{''.join(lines)}end;\n"


def _iqtree_type(gene: GeneSpec) -> str:
    if gene.alphabet == "protein":
        return "AA"
    return f"CODON{gene.code}" if gene.code in _IQTREE_CODES else "DNA"


def _labels(genes: Sequence[GeneSpec]) -> list[str]:
    """Return distinct names that need no quotes."""
    names = [re.sub(r"[^A-Za-z0-9_.]", "_", gene.name) for gene in genes]
    return [
        name if names.count(name) == 1 and name[:1].isalpha() else f"gene{number}_{name}"
        for number, name in enumerate(names, 1)
    ]
