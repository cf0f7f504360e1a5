"""Each option of a run has a name and a type, for Python callers and config files alike."""

import json
import numbers
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ...models.errors import InputError, unknown_name
from ..settings import PARTIAL_WORDS, NameList, Partial, TreeText, seconds
from .dating_options import calibrate_option, dates_option
from .taxa import split_names

Convert = Callable[[str, Any], Any]
"""A converter takes an option's name and value, and returns a path or what JSON can hold."""


def _kind(words: str, allowed: Any, convert: Callable[[Any], Any]) -> Convert:
    def checked(name: str, value: Any) -> Any:
        if hasattr(value, "dtype") and not value.shape:
            value = value.item()
        if not isinstance(value, allowed) or (isinstance(value, bool) and allowed is not bool):
            raise InputError(f"{name} must be {words}, not {value!r}.")
        try:
            return convert(value)
        except OverflowError:
            raise InputError(f"{name} is too large.") from None

    return checked


def _table(convert: Convert) -> Convert:
    def checked(name: str, table: Any) -> dict[str, Any]:
        if not isinstance(table, Mapping):
            raise InputError(f"{name} must be a table of names and values, not {table!r}.")
        return {str(key): convert(f"{name}.{key}", value) for key, value in table.items()}

    return checked


def _plain(name: str, value: Any) -> Any:
    """Return the value as it will come back from the store."""
    try:
        return json.loads(json.dumps(value, allow_nan=False, default=lambda item: item.tolist()))
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            f"{name} must be a finite number, text, true or false, or a list, not {value!r}."
        ) from None


def _names(name: str, value: Any) -> list[str]:
    """Return the names in a list, or in text with commas."""
    items = value if isinstance(value, list | tuple) else [value]
    return [part.strip() for item in items for part in _TEXT(name, item).split(",")]


def _partial(name: str, value: Any) -> Partial:
    """Return a keyword, the path after an `@`, or names. Those in a list may hold commas."""
    if isinstance(value, str) and value in PARTIAL_WORDS:
        return value
    return name_list(name, value, "auto, all, none or a list of names")


def name_list(name: str, value: Any, expected: str = "a list of names") -> NameList:
    """Return the path after an `@`, or names. Text is cut at its commas, and a list is not."""
    if isinstance(value, os.PathLike):
        return Path(value)
    if isinstance(value, list | tuple | set | frozenset):
        return tuple(_TEXT(name, item) for item in value)
    return split_names(_kind(expected, str, str)(name, value))


def _tree(name: str, value: Any) -> Path | TreeText:
    """Return a tree that is given as a path, as Newick or NEXUS text, or as an ete3 tree."""
    if hasattr(value, "traverse") and hasattr(value, "dist"):
        return TreeText(_ete_newick(value))
    is_text = isinstance(value, str) and re.search(r"(?s)\A\s*[(\[#].*[);]\s*\Z", value)
    if is_text and not os.path.isfile(value):  # noqa: PTH113, which raises for a long name
        return TreeText(value.replace("\0", "").replace("\r", "\n"))
    return _kind("a path, Newick text or an ete3 tree", str | os.PathLike, Path)(name, value)


def _ete_newick(tree: Any) -> str:
    """Return the tree with exact names and lengths, both of which ete3's own writer changes.

    ete3 gives a length of 1 to a branch without one, so a tree with no other has no lengths.
    """
    nodes = list(tree.traverse("levelorder"))
    texts: dict[int, str] = {}
    has_lengths = any(node.dist != 1 for node in nodes[1:])
    for node in reversed(nodes):
        below = ",".join(texts.pop(id(child)) for child in node.children)
        label = f"({below})" if below else "'" + str(node.name).replace("'", "''") + "'"
        texts[id(node)] = label + (f":{node.dist}" if has_lengths and node.dist is not None else "")
    return texts[id(tree)] + ";"


def _gene_options(name: str, table: Any) -> dict[str, Any]:
    options = {}
    for key, value in _table(lambda _, value: value)(name, table).items():
        if (own := key.replace("-", "_")) not in _OF_A_GENE:
            raise unknown_name("option of a gene", key, (x.replace("_", "-") for x in _OF_A_GENE))
        options[own] = OPTIONS[own](f"{name}.{key}", value)
    return options


_OF_A_GENE = (
    "alphabet",
    "code",
    "stops",
    "partial",
    "model",
    "indel",
    "fix_alignment",
    "foreground",
)
_TEXT = _kind("text", str, str)
_FLAG = _kind("true or false", bool, bool)
_WHOLE = _kind("a whole number", numbers.Integral, int)
_NUMBER = _kind("a number", numbers.Real, float)
_PATH = _kind("a path", str | os.PathLike, Path)
_DURATION = _kind("seconds, or text such as '10m'", str | numbers.Real, seconds)

OPTIONS: dict[str, Convert] = {
    "output": _PATH,
    "from_": _PATH,
    "tree": _tree,
    "constraint": _tree,
    "outgroup": name_list,
    "prior_only": _FLAG,
    "dates": dates_option,
    "calibrate": calibrate_option,
    **dict.fromkeys(("clock_model", "tree_prior"), _TEXT),
    **dict.fromkeys(("alphabet", "model", "indel", "state"), _TEXT),
    **dict.fromkeys(("clock", "fix_tree", "fix_alignment", "anneal", "optimize", "debug"), _FLAG),
    **dict.fromkeys(("chains", "temperatures", "jobs", "seed", "burn_in", "thin", "draws"), _WHOLE),
    **dict.fromkeys(("max_time", "checkpoint_every"), _DURATION),
    **dict.fromkeys(("target_ess", "precision"), _NUMBER),
    "code": _WHOLE,
    "stops": _TEXT,
    "partial": _partial,
    "foreground": name_list,
    "partitions": _PATH,
    "embed": _kind("a model's name or a folder", str | os.PathLike, os.fspath),
    "link": _names,
    "genes": _table(_gene_options),
    "priors": _table(_TEXT),
    "moves": _table(_NUMBER),
    "move_settings": _table(_table(_plain)),
}


def checked(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that are not None, as plain values."""
    return {name: OPTIONS[name](name, value) for name, value in given.items() if value is not None}


def overlaid(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Return both sets of options, where `over` wins. Tables are joined key by key."""
    joined = {**under, **over}
    for name in under.keys() & over.keys():
        if isinstance(under[name], dict) and isinstance(over[name], dict):
            joined[name] = overlaid(under[name], over[name])
    return joined
