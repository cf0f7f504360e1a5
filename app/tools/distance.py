"""The tool `distance` gives the maximum-likelihood time between each two sequences."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..analysis.phylogeny.trees import newick
from ..models.aligners.distances import neighbour_joining, upgma
from ..models.maximum_likelihood import LONGEST_TIME
from ..models.pairs.fitting import distance_matrix, fit_shared
from ..runs.formats.sequences import Family
from ..runs.inputs.memory import require_memory
from ..runs.machine import cores
from ..runs.progress import Observer
from .common import Models, set_up

Array = NDArray[np.float64]

_CELL_BYTES = 16
_PHYLIP_NAME = 10


def distances(family: Family, models: Models, jobs: int | None, observer: Observer) -> Array:
    inputs, jobs = set_up(family, models, "rs07"), jobs or cores()
    second, longest = sorted(map(len, family.sequences))[-2:]
    what = f"comparing sequences of up to {longest:,} residues"
    require_memory(
        _CELL_BYTES * longest * second * jobs, what, "Use fewer --jobs, or shorten them."
    )
    values = fit_shared(inputs.gene, inputs.values, inputs.free)
    shown = ", ".join(f"{name} {x:.3g}" for name, x in inputs.scalars(values).items())
    observer.note("Model {model}, indels {indel}: ".format(**inputs.described()) + f"{shown}.")
    found = distance_matrix(inputs.gene, values, jobs)
    if saturated := np.sum(found > 0.99 * LONGEST_TIME) // 2:
        observer.warn(
            f"{saturated} of the pairs look unrelated, and get the limit of {LONGEST_TIME:g}."
        )
    return found


def phylip(taxa: Sequence[str], matrix: Array) -> str:
    """Return the matrix in PHYLIP format.

    A name of more than ten characters is kept whole, as IQ-TREE and FastME allow.
    """
    rows = (" ".join(f"{x:.6f}" for x in row) for row in matrix)
    lines = (f"{name:<{_PHYLIP_NAME}} {row}\n" for name, row in zip(taxa, rows, strict=True))
    return f"{len(taxa):5}\n" + "".join(lines)


def nj_newick(taxa: Sequence[str], matrix: Array) -> str:
    return newick(*neighbour_joining(matrix, shortest=0.0).as_parents(), taxa) + "\n"


def upgma_newick(taxa: Sequence[str], matrix: Array) -> str:
    tree = upgma(matrix)
    return newick(np.array(tree.parents), np.array(tree.lengths), taxa) + "\n"
