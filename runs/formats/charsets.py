"""This module reads how a matrix is partitioned, from NEXUS charsets or from RAxML's form."""

import re
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models.errors import InputError
from .limits import MAX_GENES
from .nexus import excludes_columns
from .quoting import Unquoted
from .text import listed

_IS_NEXUS = re.compile(r"(?i)\A\s*#nexus|(?:^|;)\s*charset\s", re.MULTILINE)
_COMMAND = re.compile(
    r"(?is)\s*(?:#nexus\s+)?(charset|charpartition|partition)\b\s*(\*?)\s*([^\s=(]+)"
    r"\s*(?:\([^()]*\)\s*)?=(.*)"
)
_CHOICE = re.compile(r"(?i)\s*set\s[^;]*?\bpartition\s*=\s*(\S+)")
_TYPED = re.compile(r"(?is)\s*(dna|rna|nt|aa|prot|protein|codon\d{0,2})\s*,(.*)")
_RANGE = re.compile(r"(\d{1,15})(?:-(\d{1,15}|\.))?(?:[\\/](\d{1,15}))?")
_SIGN = re.compile(r"(?<!\s)\s*+([-\\/])\s*")
_PARAMETERS = re.compile(r"\{[^{}]*\}")
_SHOWN = 3

Ranges = frozenset[range]
"""These are columns, counted from 1."""


class Part(NamedTuple):
    name: str
    ranges: Ranges
    kind: str = ""
    """The file gives the part this type of data or this model, such as DNA, CODON5 or LG+G."""

    @property
    def is_interleaved(self) -> bool:
        """Return whether the part skips columns in steps, as a codon position does."""
        if all(len(span) == 1 for span in self.ranges):  # the columns are listed one by one
            columns = sorted(span.start for span in self.ranges)
            return {b - a for a, b in pairwise(columns)} in ({3}, {1, 2})
        return any(span.step > 1 and len(span) > 1 for span in self.ranges)

    def mask(self, width: int) -> NDArray[np.bool_]:
        is_own = np.zeros(width, bool)
        for span in self.ranges:
            is_own[span.start - 1 : span.stop - 1 : span.step] = True
        return is_own


def parse_partitions(text: str, label: str, width: int, warn: Callable[[str], None]) -> list[Part]:
    """Return parts that hold each of a matrix's columns exactly once."""
    try:
        if _IS_NEXUS.search(text):
            parts = _nexus_parts(text, width, lambda warning: warn(f"{label} {warning}"))
        else:
            parts = list(_raxml_parts(text, width))
        _check_cover(parts, width)
    except ValueError as error:
        raise InputError(f"{label} is no partition of the matrix: {error}.") from error
    return parts


def _raxml_parts(text: str, width: int) -> Iterator[Part]:
    for number, line in enumerate(text.splitlines(), start=1):
        if line := line.partition("#")[0].strip().removesuffix(";"):
            head, equals, columns = line.rpartition("=")
            kind, _, name = (piece.strip() for piece in head.rpartition(","))
            if not (equals and name):
                raise ValueError(
                    f"line {number}, {line[:60]!r}, is not like 'DNA, gene1 = 1-300', and the "
                    "file has no NEXUS charset"
                )
            yield Part(name, _ranges(name, columns, width, {}), kind)


def _nexus_parts(text: str, width: int, warn: Callable[[str], None]) -> list[Part]:
    """Return the subsets of the partition that the file chooses, or else all its charsets."""
    plain, chosen = Unquoted(text), None
    charsets: dict[str, Part] = {}
    partitions: dict[str, str] = {}
    if excludes_columns(plain):
        warn("excludes some columns, but all are used. Remove them from the matrix instead.")
    for command in plain.text.split(";"):
        if choice := _CHOICE.match(command):
            chosen = _key(plain.restored(choice[1]))
        elif found := _COMMAND.match(command):
            word, star, name, body = found[1].lower(), found[2], plain.restored(found[3]), found[4]
            if word != "charset":
                partitions[_key(name)], chosen = body, _key(name) if star else chosen
            elif _key(name) in charsets:
                raise ValueError(f"the charset {name!r} is defined twice")
            else:
                kind, columns = typed.groups() if (typed := _TYPED.match(body)) else ("", body)
                ranges = _ranges(name, columns, width, charsets, plain.restored)
                charsets[_key(name)] = Part("_".join(name.split()), ranges, kind)
    if chosen not in partitions and len(partitions) > 1:
        raise ValueError(
            f"it defines the partitions {listed(list(partitions))}. Choose one with "
            "'set partition = NAME;', or with a '*' before its name"
        )
    if chosen and chosen not in partitions:
        warn(f"sets the partition {chosen!r}, which it does not define. That line is ignored.")
    if not partitions:
        return _finest(list(charsets.values()), width, warn)
    body = partitions.get(chosen or "") or next(iter(partitions.values()))
    return list(_subsets(body, width, charsets, plain))


def _finest(charsets: list[Part], width: int, warn: Callable[[str], None]) -> list[Part]:
    """Leave out each charset that smaller ones make up, as codon positions make up a gene."""
    _check_count(charsets)
    masks, whole = [part.mask(width) for part in charsets], []
    for part, mask in zip(charsets, masks, strict=True):
        within = [other for other in masks if (other <= mask).all() and (other != mask).any()]
        if within and (np.any(within, axis=0) == mask).all():
            whole.append(part.name)
    if whole:
        warn(f"splits {listed(whole)} into smaller charsets, and only those are used.")
    return [part for part in charsets if part.name not in whole]


def _subsets(
    body: str, width: int, charsets: Mapping[str, Part], plain: Unquoted
) -> Iterator[Part]:
    """Yield the subsets of MrBayes's `2: a, b`, IQ-TREE's `HKY: a, LG: b` or `x: 1-9, y: 10-.`."""
    body = _PARAMETERS.sub("", body)
    is_counted = body.count(":") == 1 and body.partition(":")[0].strip().isdigit()
    subsets = (body.partition(":")[2] if is_counted else body).split(",")
    labels = [plain.restored(subset.rpartition(":")[0].strip()) for subset in subsets]
    for number, (label, subset) in enumerate(zip(labels, subsets, strict=True), start=1):
        columns = subset.rpartition(":")[2].strip()
        if charset := charsets.get(_key(plain.restored(columns))):
            is_model = not label.isdigit() and _key(label) not in ("", *charsets)
            yield charset._replace(kind=charset.kind or label * is_model)
        else:
            is_name = label[:1].isalpha() and labels.count(label) == 1
            name = "_".join(label.split()) if is_name else f"part{number}"
            yield Part(name, _ranges(name, columns, width, charsets, plain.restored))


def _key(name: str) -> str:
    """Return a name as NEXUS compares it: in any case, and with `_` for a space."""
    return name.casefold().replace(" ", "_")


def _ranges(
    name: str,
    columns: str,
    width: int,
    charsets: Mapping[str, Part],
    restored: Callable[[str], str] = str,
) -> Ranges:
    """Return the columns in a list of numbers, ranges and earlier charsets."""
    ranges: set[range] = set()
    for item in map(restored, _SIGN.sub(r"\1", columns).replace(",", " ").split()):
        if _key(item) in charsets:
            ranges |= charsets[_key(item)].ranges
        else:
            ranges.add(_range(name, "1-." if item.lower() == "all" else item, width))
    if not ranges:
        raise ValueError(f"{name!r} has no columns")
    return frozenset(ranges)


def _range(name: str, item: str, width: int) -> range:
    if not (found := _RANGE.fullmatch(item)):
        raise ValueError(f"{name!r} has {item[:60]!r}, which is no range such as 1-300 or 1-300\\3")
    first, step = int(found[1]), int(found[3] or 1)
    last = width if found[2] == "." else int(found[2] or first)
    if max(first, last) > width:
        raise ValueError(f"{name!r} has {item}, past the matrix's last column, {width}")
    if not (1 <= first <= last and step):
        raise ValueError(f"{name!r} has {item}, but columns count upwards from 1")
    return range(first, last + 1, step)


def _check_count(parts: list[Part]) -> None:
    if not parts:
        raise ValueError("it has no charset, nor a line like 'DNA, gene1 = 1-300'")
    if len(parts) > MAX_GENES:
        raise ValueError(f"it has {len(parts):,} parts, over the limit of {MAX_GENES}")


def _check_cover(parts: list[Part], width: int) -> None:
    _check_count(parts)
    is_covered = np.zeros(width, bool)
    for part in parts:
        is_own = part.mask(width)
        if (is_covered & is_own).any():
            other = next(other for other in parts if (other.mask(width) & is_own).any())
            shared = _described(other.mask(width) & is_own)
            raise ValueError(f"{other.name!r} and {part.name!r} overlap, in {shared}")
        is_covered |= is_own
    if not is_covered.all():
        raise ValueError(f"no part covers {_described(~is_covered)}, of {width}")


def _described(is_chosen: NDArray[np.bool_]) -> str:
    """Return the first few runs of columns, for a message."""
    edges = np.flatnonzero(np.diff(is_chosen, prepend=False, append=False)).reshape(-1, 2)
    runs = [f"{a + 1}-{b}" if b > a + 1 else str(b) for a, b in edges[:_SHOWN].tolist()]
    more = f" and {is_chosen[edges[_SHOWN, 0] :].sum()} more" if len(edges) > _SHOWN else ""
    return f"column{'s' * bool(is_chosen.sum() > 1)} {', '.join(runs)}{more}"
