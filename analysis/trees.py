"""Trees as Newick text and as ete3 objects.

A tree is given as in a draw: the taxa come first, and each inner node after its children.
"""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .libraries import library

_NEEDS_QUOTES = re.compile(r"""[\s()\[\]{}:;,'"=\\]""")


def newick(
    parents: NDArray[np.int32],
    lengths: NDArray[np.float64],
    taxa: Sequence[str],
    support: NDArray[np.float64] | None = None,
) -> str:
    """One line of Newick, with exact lengths. `support`, by node, labels the inner branches."""
    names = _quoted(tuple(taxa))
    children: list[list[str]] = [[] for _ in parents]
    branches = zip(parents[:-1].tolist(), lengths[:-1].tolist(), strict=True)
    for node, (parent, length) in enumerate(branches):
        if node < len(names):
            text = names[node]
        else:
            label = "" if support is None else f"{support[node]:.6g}"
            text = f"({','.join(children[node])}){label}"
            children[node].clear()
        children[parent].append(f"{text}:{length!r}")
    return f"({','.join(children[-1])});"


def ete_tree(
    parents: NDArray[np.int32],
    lengths: NDArray[np.float64],
    taxa: Sequence[str],
    support: NDArray[np.float64] | None = None,
) -> Any:
    """An `ete3.Tree`. It is built node by node, since ete3's parser misreads some names."""
    nodes = [library("ete3").Tree(dist=length) for length in lengths.tolist()]
    for leaf, name in zip(nodes, taxa, strict=False):
        leaf.name = name
    for number, parent in enumerate(parents[:-1]):
        nodes[parent].add_child(nodes[number], support=None if support is None else support[number])
    return nodes[-1]


@lru_cache(maxsize=1)
def _quoted(taxa: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(
        "'" + name.replace("'", "''") + "'" if _NEEDS_QUOTES.search(name) else name for name in taxa
    )
