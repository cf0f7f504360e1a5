"""This module reads FASTA, and PIR, which has a title under each header.

Neither states a length, and nearly every letter is an amino acid. So prose among the residues can
be told only by its look.
"""

import re
from collections.abc import Iterator
from itertools import pairwise

from .dots import resolve_dots
from .rows import (
    NUCLEOTIDES,
    PROTEINS,
    Contents,
    Line,
    Record,
    check_count,
    cited,
    filled_lines,
    looks_like_residues,
    unnumbered,
)

_PIR = re.compile(r">(P1|F1|D[LC1]|R[LC1]|N[13]|XX);")
_WORD = re.compile(r"[^\s\d]+")
_NOT_A_BASE = re.compile(r"[^\W\d_ACGTUNXacgtunx]")
_CAPITALISED = re.compile(r"[A-Z][a-z]{2,}\b")
_TREE = re.compile(r"(?:\[&\w\]\s*)?\(")
_LONGEST_WORD = 18
_MOST_NAMED = 3

Entry = list[Line]
"""An entry is a header line, and the lines under it."""


def parse_fasta(text: str) -> Contents:
    contents, entries = Contents([]), _entries(text)
    _drop_ending(entries[-1], contents)
    kinds = [_PIR.match(entry[0].text) for entry in entries]
    if all(kinds):
        entries = [_without_title(entry) for entry in entries]
        codes = {kind[1][0] for kind in kinds if kind}
        if codes <= set("PF") or codes <= set("DRN"):
            contents.declared = PROTEINS if codes <= set("PF") else NUCLEOTIDES
    for (_, header), *body in entries:
        row = "".join(unnumbered(line) for _, line in body)
        row = row.removesuffix("*") if all(kinds) else row
        contents.records.append(Record(next(iter(header[1:].split()), ""), header[1:].strip(), row))
    if doubtful := list(_doubtful_lines(entries)):
        more = len(doubtful) - _MOST_NAMED
        contents.warnings.append(
            f"{', '.join(doubtful[:_MOST_NAMED])}{f' and {more} more' * (more > 0)} may be text, "
            "but is read as part of the sequence. If it is a name, put '>' before it. If it is a "
            "remark, remove it."
        )
    resolve_dots(contents, usually_match=False)
    return contents


def _entries(text: str) -> list[Entry]:
    entries: list[Entry] = []
    for number, line in filled_lines(text):
        if (line := line.lstrip()).startswith(">"):
            entries.append([Line(number, line)])
            check_count(len(entries))
        elif not line.startswith(";"):
            entries[-1].append(Line(number, line))
    return entries


def _drop_ending(last: Entry, contents: Contents) -> None:
    """Remove the tree with which HyPhy ends a file, or the `//` and remarks that PAML allows."""
    for place, line in enumerate(last[2:], start=2):
        is_tree = _TREE.match(line.text) and any("," in words for _, words in last[place:])
        if is_tree or line.text.startswith("//"):
            has_residues = not is_tree and any(looks_like_residues(x) for _, x in last[place:])
            what = "the tree" if is_tree else "the text"
            said = contents.warnings if has_residues else contents.notes
            said.append(f"{what} from line {line.number} on is ignored.")
            del last[place:]
            return


def _without_title(entry: Entry) -> Entry:
    """Return a PIR entry as FASTA. Its title may be empty, and remarks may follow its `*`."""
    (number, header), *body = entry
    if len(body) > 1 and not _is_first_row(body, number):
        del body[0]
    end = next((n for n, (_, line) in enumerate(body) if re.match(r"[A-Z];", line)), len(body))
    return [Line(number, ">" + header[len(">P1;") :]), *body[:end]]


def _is_first_row(body: Entry, header_number: int) -> bool:
    """Return whether the line under a PIR header holds residues, since the title is left out."""
    (number, first), (_, second) = body[:2]
    is_one_word = len(first.split()) == 1 and ":" not in first
    is_full = looks_like_residues(first) and len(first) >= len(second.removesuffix("*"))
    is_spaced_out = body[1].number > number + 1
    return (is_one_word and is_full) or (number > header_number + 1 and not is_spaced_out)


def _doubtful_lines(entries: list[Entry]) -> Iterator[str]:
    """Yield the lines that may be prose, and refuse one that plainly is.

    A line of short words is doubted for its spacing, its case or its place.
    """
    cases, width, wordy = set(), 0, []
    for entry in entries:
        for place, (_, line) in enumerate(entry[1:], start=1):
            if _may_be_text(entry, place):
                wordy.append((entry, place))
            else:
                cases.add(_case(line))
                width = max(width, len(line))
    for entry, place in wordy:
        line = entry[place].text
        others = {_case(x) for _, x in entry[max(1, place - 1) : place + 2] if x is not line}
        odd_case = bool(cases) and not {_case(line), "mixed"} & cases and _case(line) not in others
        odd_spacing = not _is_in_blocks(_WORD.findall(line))
        where = f"{cited(entry[place])} in {entry[0].text[1:].strip()[:40]!r}"
        if odd_spacing and odd_case and not line.isupper():
            raise ValueError(
                f"{where} is text, and no part of a sequence. Remove it, or join it to its header."
            )
        if odd_spacing or odd_case or _is_out_of_place(entry, place, width):
            yield where


def _may_be_text(entry: Entry, place: int) -> bool:
    """Return whether a line deserves a closer look. An entry's only line must look like prose."""
    line = entry[place].text
    if len(entry) == 2:
        return _is_wordy(line) and _is_prose(line)
    is_inside = 1 < place < len(entry) - 1
    return _is_wordy(line) or (is_inside and len(line) <= _LONGEST_WORD)


def _is_prose(line: str) -> bool:
    words = _WORD.findall(line)
    is_phrase = len(words) > 1 and min(map(len, words)) <= _LONGEST_WORD and not line.isupper()
    return bool(_CAPITALISED.match(line)) or (is_phrase and not _is_in_blocks(words))


def _is_wordy(line: str) -> bool:
    """Return whether the line could be words, by their lengths and their letters."""
    words = _WORD.findall(line)
    is_grouped = len(words) > 2 and len(words[0]) in (1, 3, 5, 10) and _is_in_blocks(words)
    is_short = max(map(len, words), default=0) <= _LONGEST_WORD
    return (is_short or _is_prose(line)) and not is_grouped and bool(_NOT_A_BASE.search(line))


def _is_in_blocks(words: list[str]) -> bool:
    sizes = [len(word) for word in words if word != "*"]
    return len(set(sizes[:-1])) <= 1 and all(a >= b for a, b in pairwise(sizes))


def _case(line: str) -> str:
    return "upper" if line == line.upper() else "lower" if line.islower() else "mixed"


def _is_out_of_place(entry: Entry, place: int, width: int) -> bool:
    """Return whether a short line is not where wrapping at `width` would leave one."""
    number, line = entry[place]
    if place + 1 < len(entry):
        return len(entry[place + 1].text) > max(len(line), _LONGEST_WORD)
    if place == 1:
        return False
    before_number, before = entry[place - 1]
    is_set_apart = number - before_number > entry[1].number - entry[0].number
    return len(before) > _LONGEST_WORD and (
        is_set_apart or len(before) < width - 1 or line == "END"
    )
