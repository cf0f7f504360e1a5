"""This module writes the partition file that IQ-TREE takes with `-p`, for concatenated genes."""

import re
from collections.abc import Sequence

from ...models.problem import GeneSpec


def partition_file(genes: Sequence[GeneSpec], widths: Sequence[int]) -> str:
    """Return a file that names no models, so that IQ-TREE chooses them.

    A gene without a column is left out.
    """
    lines, start = [], 0
    names = [re.sub(r"[^A-Za-z0-9_.]", "_", gene.name) for gene in genes]
    for number, (gene, name, width) in enumerate(zip(genes, names, widths, strict=True), 1):
        label = name if names.count(name) == 1 and name[:1].isalpha() else f"gene{number}_{name}"
        kind = {"protein": "AA", "codon": f"CODON{gene.code}"}.get(gene.alphabet, "DNA")
        if width:
            lines.append(f"    charset {label} = {kind}, {start + 1}-{start + width};\n")
        start += width
    return f"#NEXUS\nbegin sets;\n{''.join(lines)}end;\n"
