"""This module reads MEGA's own format, in which a name follows `#`."""

import re

from .dots import copy_matches
from .quoting import without_comments
from .rows import NUCLEOTIDES, PROTEINS, Contents, Record, check_count, unnumbered

_COMMAND = re.compile(r"(?im)![^;]*+;?|^[ \t]*title\b.*")
_SETTING = re.compile(r"(\w+)\s*=\s*([^\s;]+)")
_ENTRY = re.compile(r"#(\S*)([^#]*)")
_SECOND_WORD = re.compile(r" ((?![acgtun]+\b)[a-z]+)\s+[A-Z-]{4}[^a-z]*$")
"""A word in lower case, before a row in upper case, may be the rest of a name."""
_GROUP = re.compile(r"_?\{[^{}]*\}$")


def parse_mega(text: str) -> Contents:
    text = without_comments(text).lstrip()[len("#mega") :]
    formats = " ".join(x for x in _COMMAND.findall(text) if x[1:].lower().startswith("format"))
    settings = {key.lower(): value for key, value in _SETTING.findall(formats)}
    kind = settings.get("datatype", "").lower()
    if kind == "distance":
        raise ValueError("it holds distances, and not sequences")
    pieces: dict[str, list[str]] = {}
    spaced: list[str] = []
    for entry in _ENTRY.finditer(_COMMAND.sub("", text)):
        if word := _SECOND_WORD.match(entry[2]):
            spaced.append(f"{entry[1]} {word[1]}")
        piece = unnumbered(re.sub(r'"[^"]*"', "", entry[2]))
        pieces.setdefault(_GROUP.sub("", entry[1]), []).append(piece)
        check_count(len(pieces))
    if len(set(map(len, pieces.values()))) > 1:
        name = max(pieces, key=lambda name: len(pieces[name]))
        raise ValueError(f"the name '{name}' is repeated, or another row is cut short")
    symbols = {settings.get("missing", "?")[0]: "?", settings.get("indel", "-")[0]: "-"}
    table = str.maketrans(symbols)
    records = [Record(name, name, "".join(row).translate(table)) for name, row in pieces.items()]
    if (stated := settings.get("nseqs") or settings.get("ntaxa")) and int(stated) != len(records):
        raise ValueError(f"it holds {len(records)} sequences, but NSeqs is {stated}")
    if records:
        match = settings.get("identical") or settings.get("matchchar", ".")
        records = copy_matches(records, records[0], match[0])
    contents = Contents(records, (PROTEINS if kind == "protein" else NUCLEOTIDES) if kind else None)
    if spaced:
        contents.warnings.append(
            f"the second word of '{spaced[0]}' is read as residues. In a name, write _ for a space."
        )
    return contents
