"""This module writes alignments as text."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from ...models.draws import unpack_columns
from ...models.problem import Problem

STOCKHOLM_MARKUP = re.compile(r"\\*(#|//)")
"""Stockholm has no quoting, so a name that starts like this is written with a backslash first."""


def gapped_rows(sequences: Sequence[str], present: NDArray[np.bool_]) -> list[str]:
    """Spread each sequence over the columns in which [column, taxon] says that it is present.

    A column of codons is spelt as three.
    """
    letters = np.frombuffer("".join(sequences).encode(), np.uint8)
    filled = present.repeat(max(1, len(letters) // max(1, present.sum())), axis=0).T
    cells = np.full(filled.shape, ord("-"), np.uint8)
    cells[filled] = letters
    return _rows(cells)


def drawn_rows(problem: Problem, alignments: Sequence[NDArray[np.uint8]]) -> list[str]:
    """Return the rows of a draw's alignments, with the genes concatenated."""
    genes = (
        gapped_rows(gene.sequences, unpack_columns(columns, len(problem.taxa)))
        for gene, columns in zip(problem.genes, alignments, strict=True)
    )
    return end_to_end(genes)


def end_to_end(genes: Iterable[Sequence[str]]) -> list[str]:
    return list(map("".join, zip(*genes, strict=True)))


def fasta(taxa: Sequence[str], rows: Sequence[str]) -> str:
    return "".join(f">{taxon}\n{row}\n" for taxon, row in zip(taxa, rows, strict=True))


def stockholm(
    taxa: Sequence[str],
    rows: Sequence[str],
    residue_probability: NDArray[np.float64],
    column_probability: NDArray[np.float64],
) -> str:
    """Return Stockholm text with a `PP` line for each row, by [column, taxon], and `PP_cons`."""
    names = [f"\\{taxon}" if STOCKHOLM_MARKUP.match(taxon) else taxon for taxon in taxa]
    is_gap = np.array([[letter == "-" for letter in row] for row in rows])
    marks = _rows(np.where(is_gap, np.uint8(ord(".")), probability_marks(residue_probability.T)))
    lines = []
    for name, row, mark in zip(names, rows, marks, strict=True):
        lines += [(name, row), (f"#=GR {name} PP", mark)]
    lines.append(("#=GC PP_cons", probability_marks(column_probability).tobytes().decode()))
    width = max(len(label) for label, _ in lines)
    body = "".join(f"{label:<{width}} {row}\n" for label, row in lines)
    return f"# STOCKHOLM 1.0\n{body}//\n"


def probability_marks(probability: NDArray[np.float64]) -> NDArray[np.uint8]:
    """Return HMMER's code for probabilities: the nearest tenth as a digit, and `*` from 0.95."""
    tenths = np.floor(np.nan_to_num(probability) * 10 + 0.5).astype(int)
    return np.frombuffer(b"0123456789*", np.uint8)[tenths]


def _rows(cells: NDArray[np.uint8]) -> list[str]:
    return [row.tobytes().decode() for row in cells]


def node_names(taxa: tuple[str, ...], nodes: int, prefix: str = "node") -> list[str]:
    """Return the taxa, and then names for the ancestors that none of them has."""
    while any(taxon.startswith(prefix) for taxon in taxa):
        prefix += "_"
    return [*taxa, *(f"{prefix}{number + 1}" for number in range(nodes - len(taxa)))]
