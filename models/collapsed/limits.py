"""This module checks what the collapsed state can hold."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..indel.tkf91 import TKF91
from ..posterior.gene_model import GeneModel
from ..posterior.posterior import Posterior
from .columns import as_columns, merge_unordered
from .prefixes import MOST_TERMS, Prefixes, list_prefixes


def blocks_beyond_limit(columns: NDArray[np.uint8], most_terms: int) -> Iterator[slice]:
    """Yield the blocks between gap-free columns that have too many terms, last first."""
    prefixes, stop = Prefixes(columns.shape[1], most_terms), len(columns)
    for gap_free in reversed([-1, *np.flatnonzero(columns.all(axis=1)).tolist()]):
        if not list_prefixes(prefixes, columns[gap_free + 1 : stop]):
            yield slice(gap_free + 1, stop)
        stop = gap_free


def within_limit(columns: NDArray[np.uint8], most_terms: int) -> NDArray[np.uint8]:
    """Return the alignment, with unordered columns merged wherever they have too many terms."""
    for block in list(blocks_beyond_limit(columns, most_terms)):
        merged = merge_unordered(columns[block])
        columns = np.concatenate([columns[: block.start], merged, columns[block.stop :]])
    return columns


def check_collapsible(posterior: Posterior) -> None:
    """Refuse a problem that has no collapsed state."""
    for gene in posterior.genes:
        if gene.indel is not TKF91:
            raise InputError(
                f"the collapsed state needs the indel model tkf91, not {gene.indel.name}. "
                "Use --indel tkf91, or --state history."
            )
        if gene.rows is not None and "alignment" in posterior.fixed:
            _check_fixed_alignment(gene, gene.rows)


def _check_fixed_alignment(gene: GeneModel, rows: NDArray[np.bool_]) -> None:
    for block in blocks_beyond_limit(as_columns(rows), MOST_TERMS):
        numbers = np.flatnonzero(rows.any(axis=0))[block] + 1
        raise InputError(
            f"{gene.name}: columns {numbers[0]} to {numbers[-1]} of the fixed alignment have too "
            "many runs of residues with no order between them: the collapsed state sums at most "
            f"{MOST_TERMS:,} terms between two gap-free columns. Use --state history."
        )
