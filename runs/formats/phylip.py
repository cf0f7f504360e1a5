"""This module reads PHYLIP files, and PAML's, which extend them.

A file does not name its dialect. So it is read in each, and the readings that fit the counts in its
header are compared.
"""

import re
from collections.abc import Callable, Iterator
from itertools import islice, product
from operator import eq
from typing import NamedTuple

from .dots import resolve_dots
from .rows import (
    Contents,
    Line,
    Record,
    check_count,
    cited,
    filled_lines,
    looks_like_residues,
    named_row,
    unnumbered,
)

HEADER = r"^[ \t]*+(\d++)[ \t]++(\d++)([ \tA-Ziscgpu]*+)$"
_GENES = re.compile(r"(?i)\s*G\s*\d+(\s[\s\d]*)?$")
_FOREIGN = re.compile(r"[^A-Za-z?*.~-]")
_STRICT_NAME, _PAML_NAME = 10, 30
_COMPARED_COLUMNS = 1000

Split = Callable[[str], tuple[str, str]]
"""A split parts a line into a name and the rest."""


class _Rows(NamedTuple):
    pieces: list[list[str]]
    """Each sequence has the residues of each of its lines."""
    starts: list[str]
    """These are the lines with the names."""
    used: int
    """This counts the lines that were read."""


class _Reading(NamedTuple):
    records: list[Record]
    layout: str
    rest: list[Line]
    flaws: tuple[int, ...]
    """The gravest flaw is first, and the reading with the least is taken."""


def parse_phylip(text: str) -> Contents:
    (_, header), *body = filled_lines(text)
    match = re.match(HEADER, header)
    assert match is not None
    count, width, options = int(match[1]), int(match[2]), match[3].upper()
    check_count(count)
    if not count or not width:
        raise ValueError("its header announces no letters")
    if "P" in options:
        raise ValueError("its option P says that it holds site patterns, and not sequences")
    contents = Contents([])
    if "G" in options:
        body = _without_genes(body, width)
        contents.notes.append("the genes that option G marks are read as one.")
    readings = list(_readings(body, count, width, options))
    if not readings:
        raise ValueError(
            f"it does not hold the {count} rows of {width} letters that it announces"
            + _cause(body, count, width)
        )
    best = min(readings, key=lambda reading: (reading.flaws, -_agreement(reading.records)))
    contents.records = best.records
    _say_rivals(best, readings, contents)
    _say_rest(best.rest, contents)
    resolve_dots(contents, usually_match=True)
    return contents


def _without_genes(body: list[Line], width: int) -> list[Line]:
    """Skip PAML's `G` line, and the gene of each site unless that line gives their lengths."""
    if not body or not (genes := _GENES.match(body[0].text)):
        return body
    place, marks = 1, width if genes[1] else 0
    while marks < width and place < len(body) and not unnumbered(body[place].text):
        marks += len("".join(body[place].text.split()))
        place += 1
    return body[place:]


def _relaxed(line: str) -> tuple[str, str]:
    name, *rest = line.split(maxsplit=1)
    return name, "".join(rest)


def _strict(line: str) -> tuple[str, str]:
    return line[:_STRICT_NAME].strip(), line[_STRICT_NAME:]


def _paml(line: str) -> tuple[str, str]:
    name, *rest = re.split(r"\s\s|\t", line.strip(), maxsplit=1)
    return name, "".join(rest)


def _sequential(body: list[Line], count: int, width: int, split: Split) -> _Rows | None:
    pieces, starts, place = [], [], 0
    for _ in range(count):
        if place == len(body):
            return None
        starts.append(body[place].text)
        own, place = [unnumbered(split(starts[-1])[1])], place + 1
        size = len(own[0])
        while size < width and place < len(body):
            own.append(unnumbered(body[place].text))
            size, place = size + len(own[-1]), place + 1
        if size != width:
            return None
        pieces.append(own)
    return _Rows(pieces, starts, place)


def _interleaved(body: list[Line], count: int, width: int, split: Split) -> _Rows | None:
    """Read blocks. The first may hold only the names, and later ones may repeat them."""
    starts, used = [line for _, line in body[:count]], count
    if len(starts) < count:
        return None
    names, pieces = [split(line)[0] for line in starts], [[unnumbered(split(x)[1])] for x in starts]
    sizes = [len(own[0]) for own in pieces]
    later = (place for place in range(count, len(body)) if unnumbered(body[place].text))
    while max(sizes) < width and len(places := list(islice(later, count))) == count:
        block, used = [body[place].text for place in places], places[-1] + 1
        if [split(line)[0] for line in block] == names and all(split(x)[1] for x in block):
            block = [split(line)[1] for line in block]
        for number, piece in enumerate(map(unnumbered, block)):
            pieces[number].append(piece)
            sizes[number] += len(piece)
    return _Rows(pieces, starts, used) if set(sizes) == {width} else None


def _readings(body: list[Line], count: int, width: int, options: str) -> Iterator[_Reading]:
    """Yield the readings that fit the counts, and leave no residues over."""
    layouts = {"interleaved": _interleaved, "sequential": _sequential}
    stated = {layout for layout in layouts if layout[0].upper() in options} or set(layouts)
    for split, layout in product((_relaxed, _strict, _paml), layouts):
        if not (rows := layouts[layout](body, count, width, split)):
            continue
        names, rest = [split(line)[0] for line in rows.starts], body[rows.used :]
        records = [Record(n, n, "".join(own)) for n, own in zip(names, rows.pieces, strict=True)]
        if not all(names) or _goes_on(rest, width, split):
            continue
        # A number after a name is a position if every row has the same, and else part of the name.
        numbers = {re.findall(r"^\s*(\d*)", split(line)[1])[0] for line in rows.starts}
        flaws = (
            any(_FOREIGN.search(record.row) for record in records),
            layout not in stated,
            any(" " in name and len(name) > _PAML_NAME for name in names),
            len({tuple(map(len, own)) for own in rows.pieces}) > 1,
            len(rest),
            len(numbers) > 1,
        )
        yield _Reading(records, layout, rest, flaws)


def _goes_on(rest: list[Line], width: int, split: Split) -> bool:
    """Return whether more residues follow the rows directly."""
    if not rest or re.match(HEADER + r"|\s*(//|\()", rest[0].text):
        return False
    first, *second = (line for _, line in rest[:2])
    is_name = len(first.split()) == 1 and first.strip().strip("_-=*") != ""
    row = _sequential(rest[:2], 1, width, split)
    return (
        looks_like_residues(first)
        or (is_name and any(map(looks_like_residues, second)))
        or bool(row and "".join(row.pieces[0]).isupper())
    )


def _agreement(records: list[Record]) -> int:
    """Count the letters that equal the first row's. A misreading shifts them out of line."""
    first = records[0].row[:_COMPARED_COLUMNS]
    rows = [record.row[:_COMPARED_COLUMNS] for record in records[1:]]
    return sum(sum(map(eq, first, row)) + row.count(".") * ("." not in first) for row in rows)


def _say_rivals(best: _Reading, readings: list[_Reading], contents: Contents) -> None:
    rows = [record.row for record in best.records]
    plausible = [r for r in readings if r.flaws[:3] <= best.flaws[:3] and not r.flaws[0]]
    rivals = [r for r in plausible if [record.row for record in r.records] != rows]
    if rival := min(rivals, key=lambda reading: reading.flaws, default=None):
        own, other = (", ".join(repr(x.name[:30]) for x in r.records[:3]) for r in (best, rival))
        contents.warnings.append(
            f"two readings fit the stated counts. It is read as {best.layout}, with the names "
            f"{own}, and not as {rival.layout}, with {other}. An I (interleaved) or an S "
            "(sequential) after the counts chooses."
        )


def _say_rest(rest: list[Line], contents: Contents) -> None:
    if unread := next((line for line in rest if looks_like_residues(line.text)), None):
        contents.warnings.append(
            f"only the first data set is read. More sequences seem to follow, at {cited(unread)}."
        )
    elif any(unnumbered(line) for _, line in rest):
        contents.notes.append(f"the text after the sequences, from {cited(rest[0])}, is ignored.")


def _cause(body: list[Line], count: int, width: int) -> str:
    """Return words that name the fault, if each line is one sequence."""
    rows = [named_row(line) for _, line in body[: count + 1]]
    odd = [(name, row) for name, row in rows[:count] if len(row) != width]
    if len(body) == count and odd:
        return f": {odd[0][0][:100]!r} has {len(odd[0][1])}"
    if len(body) > count and not odd:
        return f": more follow, from {cited(body[count])}"
    return ""
