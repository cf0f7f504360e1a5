"""This module writes trees as Newick or NEXUS text, and as ete3 objects.

A tree is given as in a draw: the taxa come first, and each inner node after its children.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...models.draws import ROOT_HEIGHT, DrawChunk
from ..libraries import library
from .splits import NodeHeights, SummaryTree

_NEEDS_QUOTES = re.compile(r"""[\s()\[\]{}:;,'"=\\]""")


def newick(
    parents: NDArray[np.int32],
    lengths: NDArray[np.float64],
    taxa: Sequence[str],
    support: NDArray[np.float64] | None = None,
    heights: NodeHeights | None = None,
) -> str:
    """Return one line of Newick, with exact lengths. `support`, by node, labels the inner branches.

    Heights go in NHX comments, the only kind that ete3 reads.
    """
    suffixes = [f":{length!r}" for length in lengths[:-1].tolist()] + [""]
    if support is not None:
        for node in range(len(taxa), len(parents) - 1):
            suffixes[node] = f"{support[node]:.6g}{suffixes[node]}"
    if heights:
        digits = 9 if heights.has_dates else 6
        for node in range(len(taxa), len(parents)):
            tags = (
                f":{name}={x:.{digits}g}" for name, x in _height_features(heights, node).items()
            )
            suffixes[node] += f"[&&NHX{''.join(tags)}]"
    return _parenthesised(parents, _quoted(tuple(taxa)), suffixes)


def named_newick(
    parents: NDArray[np.int32], lengths: NDArray[np.float64], names: Sequence[str]
) -> str:
    """Return Newick text with a name, which may be empty, for every node."""
    quoted, taxa = _quoted(tuple(names)), int(parents[:-1].min())
    suffixes = [f":{length!r}" for length in lengths[:-1].tolist()] + [""]
    suffixes[taxa:] = map(str.__add__, quoted[taxa:], suffixes[taxa:])
    return _parenthesised(parents, quoted[:taxa], suffixes)


def summary_newick(tree: SummaryTree, taxa: Sequence[str]) -> str:
    return newick(tree.parents, tree.lengths, taxa, tree.support, tree.heights)


def nexus(tree: SummaryTree, taxa: Sequence[str], title: str = "consensus") -> str:
    """Return a NEXUS file with the comments that FigTree shows as labels and as bars."""
    suffixes = [f":{length!r}" for length in tree.lengths[:-1].tolist()] + [""]
    is_dated = tree.heights and tree.heights.has_dates
    for node in range(0 if is_dated else len(taxa), len(suffixes)):
        comment = f"posterior={tree.support[node]:.6g}"
        if tree.heights:
            mean, lower, upper, *dates = _height_features(tree.heights, node).values()
            comment += f",height_mean={mean:.6g},height_95%={{{lower:.6g},{upper:.6g}}}"
            comment += ",date={:.9g},date_95%={{{:.9g},{:.9g}}}".format(*dates) if dates else ""
        suffixes[node] = f"[&{comment}]{suffixes[node]}"
    text = _parenthesised(tree.parents, _numbers(taxa), suffixes)
    rooting = "R" if tree.is_rooted else "U"
    return f"{_nexus_opening(taxa)}    tree {title} = [&{rooting}] {text}\nend;\n"


def nexus_sample(taxa: Sequence[str], chain: Iterable[DrawChunk]) -> Iterator[str]:
    """Yield a chain's trees as NEXUS, in pieces."""
    yield _nexus_opening(taxa)
    numbers = _numbers(taxa)
    draw = 0
    for chunk in chain:
        rooting = "R" if ROOT_HEIGHT in chunk.scalars else "U"
        for parents, lengths in zip(chunk.parents, chunk.shown_lengths, strict=True):
            yield f"    tree draw_{draw} = [&{rooting}] {newick(parents, lengths, numbers)}\n"
            draw += 1
    yield "end;\n"


def ete_tree(
    parents: NDArray[np.int32],
    lengths: NDArray[np.float64],
    taxa: Sequence[str],
    support: NDArray[np.float64] | None = None,
    heights: NodeHeights | None = None,
) -> Any:
    """Return an `ete3.Tree`. It is built node by node, since ete3's parser misreads some names."""
    nodes = [library("ete3").Tree(dist=length) for length in lengths.tolist()]
    for leaf, name in zip(nodes, taxa, strict=False):
        leaf.name = name
    for number, parent in enumerate(parents[:-1]):
        nodes[parent].add_child(nodes[number], support=None if support is None else support[number])
    if heights:
        for number in range(0 if heights.has_dates else len(taxa), len(nodes)):
            nodes[number].add_features(**_height_features(heights, number))
    return nodes[-1]


def _numbers(taxa: Sequence[str]) -> list[str]:
    return [str(number) for number in range(1, len(taxa) + 1)]


def _nexus_opening(taxa: Sequence[str]) -> str:
    """Return the start of a NEXUS trees block, with its translation table.

    Leaves go by number, since Biopython's NEXUS reader ignores quotes inside a tree.
    """
    table = ",\n".join(f"        {n} {_in_quotes(name)}" for n, name in enumerate(taxa, 1))
    return f"#NEXUS\nbegin trees;\n    translate\n{table}\n    ;\n"


def _height_features(heights: NodeHeights, node: int) -> dict[str, float]:
    return {
        "height": float(heights.mean[node]),
        "height_lower": float(heights.lower[node]),
        "height_upper": float(heights.upper[node]),
        **dict(zip(("date", "date_lower", "date_upper"), heights.dates_of(node), strict=False)),
    }


def _parenthesised(parents: NDArray[np.int32], names: Sequence[str], suffixes: list[str]) -> str:
    """Return Newick text: each node is its name or its bracketed children, and its suffix."""
    children: list[list[str]] = [[] for _ in parents]
    for node, parent in enumerate(parents[:-1].tolist()):
        text = names[node] if node < len(names) else f"({','.join(children[node])})"
        children[node].clear()
        children[parent].append(text + suffixes[node])
    return f"({','.join(children[-1])}){suffixes[-1]};"


def _in_quotes(name: str) -> str:
    return "'" + name.replace("'", "''") + "'"


@lru_cache(maxsize=1)
def _quoted(taxa: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(_in_quotes(name) if _NEEDS_QUOTES.search(name) else name for name in taxa)
