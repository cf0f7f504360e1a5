"""All trees come in through this module: matched to the taxa, binary, and with usable lengths."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...models.errors import InputError
from ...models.problem import TreeSpec
from ..settings import TreeText
from . import text
from .leaves import match_leaves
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
    source: Path | TreeText,
    taxa: Sequence[str],
    note: Note,
    rooted: bool = False,
    fixed: bool = False,
    binary: bool = False,
) -> GivenTree:
    """Read a tree of these taxa. Its root is kept if it has one and `rooted` is set.

    A polytomy is resolved arbitrarily, or refused if the tree must be `binary`.
    """
    label = str(source) if isinstance(source, TreeText) else text.describe(source)
    content = source.text if isinstance(source, TreeText) else text.read_text(source)
    return tree_of(parse_tree(content, label), label, taxa, note, rooted, fixed, binary)


def read_groups(source: Path | TreeText, taxa: Sequence[str], warn: Note) -> list[frozenset[int]]:
    """Read a tree of some of these taxa, and return those below each of its nodes."""
    label = str(source) if isinstance(source, TreeText) else text.describe(source)
    content = source.text if isinstance(source, TreeText) else text.read_text(source)
    root, names, has_more = parse_tree(content, label)
    numbers, changes = match_leaves(names, taxa, label, is_partial=True)
    if changes := changes + ["the first of its trees is used"] * has_more:
        warn(f"in {label}, {'; '.join(changes)}.")
    below: dict[int, frozenset[int]] = {}
    for node in reversed(_parents_first(root)):
        own = frozenset() if node.clades else frozenset([numbers[int(node.name)]]) - {-1}
        below[id(node)] = own.union(*(below[id(child)] for child in node.clades))
    if not below[id(root)]:
        raise InputError(f"{label} names none of the sequences.")
    return list(below.values())


def tree_of(
    written: Written,
    label: str,
    taxa: Sequence[str],
    note: Note,
    rooted: bool,
    fixed: bool,
    binary: bool = False,
) -> GivenTree:
    root, names, has_more = written
    numbers, changes = match_leaves(names, taxa, label)
    changes += ["the first of its trees is used"] if has_more else []
    root = _pruned(_without_unary_nodes(root, _either), numbers)
    missing = sum(node.branch_length is None for node in _parents_first(root)[1:])
    if len(root.clades) == 2 and len(taxa) > 2 and not rooted:
        _unroot(root)
        changes.append("its root is dropped")
    polytomies = [node for node in _parents_first(root) if len(node.clades) > 2 + (node is root)]
    if polytomies and binary:
        raise _polytomy_error(polytomies[-1], [taxa[n] if n >= 0 else "" for n in numbers], label)
    for node in polytomies:
        _resolve(node, 2 + (node is root))
    if polytomies:
        counted = _count(len(polytomies), "polytomy is", "polytomies are")
        changes.append(f"{counted} resolved arbitrarily")
    branches = _parents_first(root)[1:]
    if missing:
        changes.append(f"{_count(missing, 'length is', 'lengths are')} missing")
    changes += _repair_lengths(branches, fixed and not missing, label)
    if changes:
        note(f"In {label}, {'; '.join(changes)}.")
    return GivenTree(_spec(root, numbers, len(taxa)), not missing)


def _polytomy_error(node: Any, names: list[str], label: str) -> InputError:
    leaves = [next(x for x in _parents_first(child) if not x.clades) for child in node.clades]
    return InputError(
        f"{label} has a polytomy, where the lineages of "
        f"{text.listed([names[int(leaf.name)] for leaf in leaves])} meet. --fix-tree holds only a "
        "fully resolved tree, since it would report any resolution as certain. Resolve it, or "
        "leave out --fix-tree to start from it."
    )


def _count(number: int, singular: str, plural: str) -> str:
    return f"{number} {singular if number == 1 else plural}"


def _parents_first(root: Any) -> list[Any]:
    """Return the nodes, parents first. Biopython's recursive traversals fail on a deep tree."""
    nodes = [root]
    for node in nodes:
        nodes.extend(node.clades)
    return nodes


def _joined(one: float | None, other: float | None) -> float | None:
    return None if one is None or other is None else one + other


def _either(one: float | None, other: float | None) -> float | None:
    """Return the length of a branch in spare brackets, which need not have one of their own."""
    return other if one is None else one + (other or 0.0)


def _without_unary_nodes(root: Any, join: Callable[[Any, Any], float | None]) -> Any:
    for node in reversed(_parents_first(root)):
        if len(node.clades) == 1:
            (child,) = node.clades
            node.name, node.clades = child.name, child.clades
            node.branch_length = join(node.branch_length, child.branch_length)
    return root


def _pruned(root: Any, taxon_numbers: list[int]) -> Any:
    """Return the tree without the leaves that are no taxon. Paths keep their lengths."""

    def is_kept(node: Any) -> bool:
        return bool(node.clades) or (node.name is not None and taxon_numbers[int(node.name)] >= 0)

    for node in reversed(_parents_first(root)):
        node.clades = list(filter(is_kept, node.clades))
    return _without_unary_nodes(root, _joined)


def _unroot(root: Any) -> None:
    other, inner = sorted(root.clades, key=lambda child: bool(child.clades))
    other.branch_length = _joined(other.branch_length, inner.branch_length)
    root.clades = [other, *inner.clades]


def _resolve(node: Any, most: int) -> None:
    """Pair off children under branches of length 0 until `most` are left."""
    while len(node.clades) > most:
        node.clades = [*node.clades[2:], type(node)(branch_length=0.0, clades=node.clades[:2])]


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


def _spec(root: Any, taxon_numbers: list[int], taxa: int) -> TreeSpec:
    nodes = _parents_first(root)
    inner = [node for node in reversed(nodes) if node.clades]
    number = {id(node): taxon_numbers[int(node.name)] for node in nodes if not node.clades}
    number |= {id(node): index for index, node in enumerate(inner, start=taxa)}
    parents, lengths = [-1] * len(nodes), [0.0] * len(nodes)
    for node in inner:
        for child in node.clades:
            parents[number[id(child)]] = number[id(node)]
            lengths[number[id(child)]] = child.branch_length
    return TreeSpec(tuple(parents), tuple(lengths))
