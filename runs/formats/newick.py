"""This module parses Newick or NEXUS text into Biopython's clades.

Biopython builds the tree. Its readers silently misread some quoted names and malformed lengths, so
it is given the leaves by number, and lengths that have been checked.
"""

import io
import math
import re
from typing import Any, NamedTuple

from Bio.Phylo import NewickIO

from ...models.errors import InputError
from .limits import MAX_NAME, MAX_TREE_DEPTH, MAX_TREE_NODES, MAX_TREE_TEXT
from .nexus import taxon_labels
from .quoting import Unquoted

_NEXUS = re.compile(r"(?im)^[ \t]*#NEXUS\b")
_NEXUS_TREE = re.compile(r"(?i)\bu?tree\s[^=;]{0,200}=\s*(\([^;]*)")
_TRANSLATE = re.compile(r"(?i);\s*translate\s([^;]*)")
_NEWICK_TREE = re.compile(r"(?m)(?:^|;)(?:[ \t\d]*+|[\w \t.*]{1,200}+=\s*+)(\([^;]*)")
_DECIMAL_COMMA = re.compile(r":\s*(\d++,\d++)(?:[eE][+-]?\d+)?\s*(?=[,)]|$)")
_MARK = r"\{[^{}]*\}|[#$@][\s_]*[\d.][\d.eE+-]*"
"""HyPhy marks a branch as `{Foreground}`, and PAML as `#1`, `$1` or `@0.5`."""
_MARKS = re.compile(rf"(?:[\s_]?(?:{_MARK}))+$")
_AFTER_LENGTH = re.compile(r"[{#$@\0].*", re.DOTALL)
"""Marks may also follow a length, as may the quoted calibrations of PAML."""
_LEAF = re.compile(r"(?<=[(,])(?!\s*\()([^(),:]*)")


class Written(NamedTuple):
    """This is the first tree of a file, as it was written."""

    root: Any
    """The root is a Biopython clade. Each leaf's name is its index in `names`."""
    names: list[str]
    has_more: bool
    """This is true if another tree follows."""


def parse_tree(text: str, label: str) -> Written:
    plain = Unquoted(text[:MAX_TREE_TEXT])
    is_nexus = bool(_NEXUS.search(plain.text))
    trees = (_NEXUS_TREE if is_nexus else _NEWICK_TREE).finditer(plain.text)
    first = next(trees, None)
    if len(text) > MAX_TREE_TEXT and (not first or first.end() == len(plain.text)):
        raise InputError(f"{label}: no tree ends within the limit of {MAX_TREE_TEXT >> 20} MB.")
    if not first:
        raise InputError(f"{label} holds no tree in Newick or NEXUS format.")
    try:
        root = _clades(first[1])
    except (ValueError, NewickIO.NewickError) as error:
        raise InputError(f"{label} cannot be read as a tree: {error}") from error
    names = [plain.name(leaf)[: 2 * MAX_NAME] for leaf in _LEAF.findall(first[1])]
    if is_nexus:
        full = _translation(plain.text[: first.start()], plain)
        names = [full.get(name) or full.get(unmarked(name), name) for name in names]
    return Written(root, names, any(trees))


def unmarked(name: str) -> str:
    """Return a leaf's label without the marks that HyPhy and PAML put after a name."""
    return _MARKS.sub("", name) or name


def _translation(head: str, plain: Unquoted) -> dict[str, str]:
    """Return the taxon that each token means: by TRANSLATE, or as a number of the TAXLABELS."""
    labels = taxon_labels(head, plain)
    full = {str(number): label for number, label in enumerate(labels, 1)}
    full |= {label: label for label in labels}
    entries = "".join(_TRANSLATE.findall(head)[-1:]).split(",", MAX_TREE_NODES)
    pairs = (entry.split(maxsplit=1) for entry in entries)
    return full | {plain.name(p[0]): plain.name(p[1])[: 2 * MAX_NAME] for p in pairs if len(p) == 2}


def _clades(newick: str) -> Any:
    _check_brackets(newick)
    _check_decimal_marks(newick)
    numbers = iter(range(len(newick)))
    newick = _LEAF.sub(lambda _: str(next(numbers)), newick)
    newick = re.sub(r"\)[^(),:]*", ")", newick)  # supports and the names of inner nodes
    newick = re.sub(r":([^(),]*)", lambda match: f":{_length(match[1])!r}", newick)
    newick = "".join(newick.split())
    if re.search(r"[^(,]\(", newick):
        raise ValueError("a comma is missing before a '('.")
    return next(NewickIO.parse(io.StringIO(f"{newick};"))).root


def _check_brackets(newick: str) -> None:
    depth, nodes = 0, 1
    for place, symbol in enumerate(re.findall(r"[(),]", newick)):
        if place and depth == 0:
            raise ValueError("it goes on after its outermost ')'. Is a '(' or a ';' missing?")
        depth += (symbol == "(") - (symbol == ")")
        nodes += symbol != ")"
        if depth > MAX_TREE_DEPTH:
            raise ValueError(f"it is nested deeper than the limit of {MAX_TREE_DEPTH:,}.")
        if nodes > MAX_TREE_NODES:
            raise ValueError(f"it has more than the limit of {MAX_TREE_NODES:,} nodes.")
    if depth:
        raise ValueError("a ')' is missing. Is it cut short?")


def _check_decimal_marks(newick: str) -> None:
    """Refuse lengths such as `0,12`, which would pass for a length of 0 and a spare leaf."""
    found = _DECIMAL_COMMA.findall(newick)
    if 2 * len(found) > max(2, newick.count(":")):
        raise ValueError(f"its lengths have decimal commas, as in {found[0][:40]!r}. Use points.")


def _length(text: str) -> float:
    try:
        if math.isfinite(length := float(_AFTER_LENGTH.sub("", text))):
            return length
    except ValueError:
        pass
    raise ValueError(f"{text.strip()[:40]!r} is not a branch length.")
