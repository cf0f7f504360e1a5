"""This module defines functions of a state whose expectations a move must not change.

Any function would be valid, so the engine's own scalars may serve without being trusted.
"""

import math
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from ..models.draws import StoredDraw

Statistics = dict[str, float]


def draw_statistics(draw: StoredDraw, leaves: int) -> Statistics:
    """Return the statistics of what every state space records."""
    found = draw.scalars | _tree_statistics(draw.parents.tolist(), draw.lengths.tolist(), leaves)
    for gene, packed in enumerate(draw.alignments):
        columns = [int.from_bytes(column, "little") for column in map(bytes, packed)]
        for name, value in _alignment_statistics(columns, leaves).items():
            found[f"{name} in gene {gene}"] = value
    return found


def clades_of(parents: list[int], leaves: int) -> list[int]:
    """Return the leaves below each node as a bit mask, for nodes numbered as in a `StoredDraw`."""
    below = [1 << node if node < leaves else 0 for node in range(len(parents))]
    for node, parent in enumerate(parents[:-1]):
        below[parent] |= below[node]
    return below


def _tree_statistics(parents: list[int], lengths: list[float], leaves: int) -> Statistics:
    below = clades_of(parents, leaves)
    sides = {*below, *(below[-1] ^ side for side in below)}
    logs = [math.log(length) if length > 0 else math.nan for length in lengths[:-1]]
    return {
        "sum of log lengths": math.fsum(logs),
        "cherries": sum(side.bit_count() == 2 for side in sides),
        "longest branch": max(lengths),
        "inner length": math.fsum(lengths[leaves:]),
        **{f"log length of leaf {leaf}": logs[leaf] for leaf in range(leaves)},
        **{
            f"cherry of {one} and {other}": float(1 << one | 1 << other in sides)
            for one, other in combinations(range(leaves), 2)
        },
    }


def _alignment_statistics(columns: list[int], leaves: int) -> Statistics:
    sizes = [column.bit_count() for column in columns]
    passed, shift, spread = [0] * leaves, 0, 0
    for column in columns:
        places = []
        for leaf in range(leaves):
            if column >> leaf & 1:
                passed[leaf] += 1
                places.append(passed[leaf])
        shift += places[-1] - places[0]
        spread += max(places) - min(places)
    return {
        "aligned pairs": sum(size * (size - 1) // 2 for size in sizes),
        "lone residues": sizes.count(1),
        "full columns": sizes.count(leaves),
        "shift of homologues": shift,
        "spread of homologues": spread,
    }


def history_statistics(rows: NDArray[np.bool_], leaves: int) -> Statistics:
    """Return the statistics of the ancestors.

    None may depend on the order of columns that share no branch.
    """
    residues = rows[leaves:].sum(axis=1).tolist()
    holders = rows.sum(axis=0)[rows[0]].tolist()
    return {
        "ancestral residues": sum(residues),
        "empty ancestors": residues.count(0),
        "columns without a leaf": rows.shape[1] - int(rows[:leaves].any(axis=0).sum()),
        "homologues of the first residue less the last's": holders[0] - holders[-1],
    }
