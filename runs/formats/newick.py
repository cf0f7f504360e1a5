"""From Newick or NEXUS text to Biopython's clades.

Biopython builds the tree. Its readers silently misread some quoted names and malformed lengths, so
it is given the leaves by number, and lengths that have been checked.
"""

import io
import math
import re
from typing import Any, NamedTuple

from Bio.Phylo import NewickIO

from ...models.errors import InputError

_MARK = "\0"
"""Brackets the number of a quoted label. No text that `read_text` gives holds it."""
_QUOTED_OR_COMMENT = re.compile(
    r"""(?<![^\s(,)\]=])(?:'((?:[^'\n]|'')*+)'|"([^"\n]*)")|\[[^\[\]]*\]"""
)
_NEXUS = re.compile(r"(?im)^\s*#NEXUS\b")
_NEXUS_TREE = re.compile(r"(?i)\bu?tree\s[^=;]*=\s*(\([^;]*)")
_TRANSLATE = re.compile(r"(?i);\s*translate\s([^;]*)")
_NEWICK_TREE = re.compile(r"(?m)(?:^|;)[ \t]*(\([^;]*)")
_LEAF = re.compile(r"(?<=[(,])(?!\s*\()([^(),:]*)")


class Written(NamedTuple):
    """The first tree of a file."""

    root: Any
    """A Biopython clade. Each leaf's name is its index in `names`."""
    names: list[str]
    trees: int
    """How many the file holds."""


def parse_tree(text: str, label: str) -> Written:
    quoted: list[str] = []
    text = _QUOTED_OR_COMMENT.sub(lambda match: _set_aside(match, quoted), text)
    is_nexus = bool(_NEXUS.search(text))
    trees = (_NEXUS_TREE if is_nexus else _NEWICK_TREE).findall(text)
    if not trees:
        raise InputError(f"{label} holds no tree in Newick or NEXUS format.")
    names = [_name(leaf, quoted) for leaf in _LEAF.findall(trees[0])]
    if is_nexus and (table := _TRANSLATE.search(text)):
        pairs = (entry.split(maxsplit=1) for entry in table[1].split(","))
        full = {_name(pair[0], quoted): _name(pair[1], quoted) for pair in pairs if len(pair) == 2}
        names = [full.get(name, name) for name in names]
    try:
        return Written(_clades(trees[0]), names, len(trees))
    except (ValueError, NewickIO.NewickError) as error:
        raise InputError(f"{label} cannot be read as a tree: {error}") from error


def _set_aside(match: re.Match[str], quoted: list[str]) -> str:
    """Drop a comment, and replace a quoted label by its number."""
    if match[0].startswith("["):
        return ""
    quoted.append(match[2] if match[1] is None else match[1].replace("''", "'"))
    return f"{_MARK}{len(quoted) - 1}{_MARK}"


def _name(label: str, quoted: list[str]) -> str:
    """Spaces become `_`, as in the names of sequences."""
    return "_".join(re.sub(f"{_MARK}(\\d+){_MARK}", lambda m: quoted[int(m[1])], label).split())


def _clades(newick: str) -> Any:
    _check_brackets(newick)
    numbers = iter(range(len(newick)))
    newick = _LEAF.sub(lambda _: str(next(numbers)), newick)
    newick = re.sub(r"\)[^(),:]*", ")", newick)  # supports and the names of inner nodes
    newick = re.sub(r":([^(),]*)", lambda match: f":{_length(match[1])!r}", newick)
    newick = "".join(newick.split())
    if re.search(r"[^(,]\(", newick):
        raise ValueError("a comma is missing before a '('.")
    return next(NewickIO.parse(io.StringIO(f"{newick};"))).root


def _check_brackets(newick: str) -> None:
    depth = 0
    for place, symbol in enumerate(re.findall(r"[(),]", newick)):
        if place and depth == 0:
            raise ValueError("it goes on after its outermost ')'. Is a '(' or a ';' missing?")
        depth += (symbol == "(") - (symbol == ")")
    if depth:
        raise ValueError("a ')' is missing. Is it cut short?")


def _length(text: str) -> float:
    try:
        if math.isfinite(length := float(text)):
            return length
    except ValueError:
        pass
    raise ValueError(f"{text.strip()[:40]!r} is not a branch length.")
