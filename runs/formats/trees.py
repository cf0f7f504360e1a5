"""All trees come in through this module: matched to the taxa, binary, and with usable lengths."""

import difflib
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...models.errors import InputError
from ...models.problem import TreeSpec
from . import text
from .newick import Written, parse_tree

FIXED_ZERO, STARTING_ZERO = 1e-6, 1e-3
"""These replace a length of 0, under which no two sequences could differ."""
LONGEST = 100.0
_UNKNOWN_LENGTH = 0.1

Note = Callable[[str], None]


class GivenTree(NamedTuple):
    spec: TreeSpec
    has_lengths: bool
    """This is true if the file gave every branch a length."""


def read_tree(
    path: Path, taxa: Sequence[str], note: Note, rooted: bool = False, fixed: bool = False
) -> GivenTree:
    """Read a tree of exactly these taxa. Its root is kept if it has one and `rooted` is set."""
    label = text.describe(path)
    return tree_of(parse_tree(text.read_text(path), label), label, taxa, note, rooted, fixed)


def tree_of(
    written: Written, label: str, taxa: Sequence[str], note: Note, rooted: bool, fixed: bool
) -> GivenTree:
    root, names, has_more = written
    numbers = _taxon_numbers(names, taxa, label)
    changes = ["the first of its trees is used"] if has_more else []
    nodes = _preorder(root)
    missing = sum(node.branch_length is None for node in nodes[1:])
    root = _without_unary_nodes(nodes)
    if len(root.clades) == 2 and len(taxa) > 2 and not rooted:
        _unroot(root)
        changes.append("its root is dropped")
    if polytomies := sum(_resolve(node, 3 if node is root else 2) for node in _preorder(root)):
        changes.append(
            f"{_count(polytomies, 'polytomy is', 'polytomies are')} resolved arbitrarily"
        )
    branches = _preorder(root)[1:]
    if missing:
        changes.append(f"{_count(missing, 'length is', 'lengths are')} missing")
    changes += _repair_lengths(branches, fixed and not missing, label)
    if changes:
        note(f"In {label}, {'; '.join(changes)}.")
    return GivenTree(_spec(root, numbers), not missing)


def _taxon_numbers(names: list[str], taxa: Sequence[str], label: str) -> list[int]:
    if "" in names:
        raise InputError(f"{label}: leaf {names.index('') + 1} has no name.")
    spelt = {_composed(taxon): taxon for taxon in taxa}
    if len(spelt) == len(taxa):
        names = [spelt.get(_composed(name), name) for name in names]
    if repeated := [name for name, uses in Counter(names).items() if uses > 1]:
        raise InputError(f"{label}: the name '{repeated[0]}' is repeated.")
    number_of, known = {taxon: number for number, taxon in enumerate(taxa)}, set(names)
    foreign = [name for name in names if name not in number_of]
    missing = [taxon for taxon in taxa if taxon not in known]
    if not foreign and not missing:
        return [number_of[name] for name in names]
    causes = [f"Only in the tree: {text.listed(foreign)}."] if foreign else []
    causes += [f"Only in the sequences: {text.listed(missing)}."] if missing else []
    if foreign and (nearest := difflib.get_close_matches(foreign[0], missing, n=1)):
        causes.append(f"Should '{foreign[0]}' be '{nearest[0]}'?")
    raise InputError(f"{label}: the names do not match the sequences. {' '.join(causes)}")


def _composed(name: str) -> str:
    """Return the name in NFC, since some programs write an accent as a character of its own."""
    return unicodedata.normalize("NFC", name)


def _count(number: int, singular: str, plural: str) -> str:
    return f"{number} {singular if number == 1 else plural}"


def _preorder(root: Any) -> list[Any]:
    """Return the nodes, parents first. Biopython's recursive traversals fail on a deep tree."""
    nodes = [root]
    for node in nodes:
        nodes.extend(node.clades)
    return nodes


def _joined(one: float | None, other: float | None) -> float | None:
    return None if one is None or other is None else one + other


def _without_unary_nodes(preorder: list[Any]) -> Any:
    for node in reversed(preorder):
        if len(node.clades) == 1:
            (child,) = node.clades
            node.name, node.clades = child.name, child.clades
            node.branch_length = _joined(node.branch_length, child.branch_length)
    return preorder[0]


def _unroot(root: Any) -> None:
    other, inner = sorted(root.clades, key=lambda child: bool(child.clades))
    other.branch_length = _joined(other.branch_length, inner.branch_length)
    root.clades = [other, *inner.clades]


def _resolve(node: Any, most: int) -> bool:
    """Pair off children under branches of length 0 until `most` are left.

    Return whether any were paired.
    """
    is_polytomy = len(node.clades) > most
    while len(node.clades) > most:
        node.clades = [*node.clades[2:], type(node)(branch_length=0.0, clades=node.clades[:2])]
    return is_polytomy


def _repair_lengths(branches: list[Any], is_fixed: bool, label: str) -> list[str]:
    """Give every branch a length that a chain can work with, and say what was changed."""
    changes, least = [], FIXED_ZERO if is_fixed else STARTING_ZERO
    longest = max(branch.branch_length or 0.0 for branch in branches)
    scale = 1.0
    if longest > LONGEST:
        cause = f"a length of {longest:g} cannot be in substitutions per site"
        if is_fixed:
            raise InputError(f"{label}: {cause}. Rescale the lengths, or leave them out.")
        scale = 1.0 / longest
        changes.append(f"{cause}, so the lengths are scaled to at most 1")
    zeros = 0
    for branch in branches:
        length = _UNKNOWN_LENGTH if branch.branch_length is None else scale * branch.branch_length
        branch.branch_length = length if length > 0 else least
        zeros += not length > 0
    if zeros:
        changes.append(f"{_count(zeros, 'length', 'lengths')} of 0 or less became {least:g}")
    return changes


def _spec(root: Any, taxon_numbers: list[int]) -> TreeSpec:
    nodes = _preorder(root)
    inner = [node for node in reversed(nodes) if node.clades]
    number = {id(node): taxon_numbers[int(node.name)] for node in nodes if not node.clades}
    number |= {id(node): index for index, node in enumerate(inner, start=len(taxon_numbers))}
    parents, lengths = [-1] * len(nodes), [0.0] * len(nodes)
    for node in inner:
        for child in node.clades:
            parents[number[id(child)]] = number[id(node)]
            lengths[number[id(child)]] = child.branch_length
    return TreeSpec(tuple(parents), tuple(lengths))
