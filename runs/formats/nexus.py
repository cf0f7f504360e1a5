"""This module reads the sequences of a NEXUS file.

Biopython reads how the matrix is laid out. The rows are read here, since it cuts a name at a
hyphen, refuses letters that we allow, and takes minutes over a large interleaved matrix.
"""

import io
import re
from collections.abc import Iterator
from typing import Any

from Bio.Nexus import Nexus

from ...models.alphabet import DNA
from .quoting import Unquoted
from .rows import Record, check_blocks, check_count, named_row, sequential, unnumbered
from .text import lines

_BLOCK = re.compile(r"(?i)\bbegin\s+(?:data|characters)\s*;")
_MATRIX = re.compile(r"(?i);\s*matrix\s([^;]*+)(;?)")
_LAYOUT = re.compile(r"(?i)\b(?:dimensions|format)\s[^;]{0,1000};")
_CHOICE = re.compile(r"[({]([A-Za-z, ]{1,60})[)}]")
_CODES = {frozenset(bases): code for code, bases in DNA.ambiguous.items() if len(bases) in (2, 3)}


def parse_nexus(text: str) -> Iterator[Record]:
    plain = Unquoted(text)
    block = _BLOCK.search(plain.text)
    matrix = block and _MATRIX.search(plain.text, block.end() - 1)
    if not (block and matrix):
        raise ValueError("it has no DATA or CHARACTERS block with a MATRIX")
    if not matrix[2]:
        raise ValueError("no ';' ends its MATRIX. Is it cut short?")
    if _BLOCK.search(plain.text, matrix.end()):
        raise ValueError("it holds more than one matrix")
    layout = _layout(plain.restored(plain.text[: matrix.start() + 1]))
    records = _rows(matrix[1], layout, plain)
    symbols = {ord(layout.gap): "-", ord(layout.missing): "?"}
    for record in records:
        name, row = plain.restored(record.name), record.row
        if len(row) != layout.nchar:
            raise ValueError(f"'{name}' has {len(row)} columns, but NCHAR is {layout.nchar}")
        if layout.matchchar:
            pairs = zip(row, records[0].row, strict=True)
            row = "".join(first if own == layout.matchchar else own for own, first in pairs)
        yield Record(name, name, row.translate(symbols))
    if layout.ntax and len(records) != layout.ntax:
        raise ValueError(f"it holds {len(records)} sequences, but NTAX is {layout.ntax}")


def _layout(head: str) -> Any:
    """Return what the DIMENSIONS and FORMAT commands above the matrix say."""
    commands = " ".join(" ".join(_LAYOUT.findall(head)[-10:]).split())
    if re.search(r"(?i)\b(transpose|nolabels)\b", commands):
        raise ValueError("its matrix is transposed or has no names")
    # MrBayes has a mixed type. The letters themselves tell the alphabet.
    commands = re.sub(r"(?i)(datatype ?= ?)(mixed ?\(.*?\)|standard)", r"\1protein", commands)
    layout = Nexus.Nexus(io.StringIO(f"#NEXUS\nbegin data; format datatype=dna; {commands} end;"))
    if not layout.nchar:
        raise ValueError("no DIMENSIONS command gives NCHAR")
    check_count(layout.ntax)
    return layout


def _coded(matrix: str, is_protein: bool) -> str:
    """Replace each choice of letters, such as `{AG}`, by its IUPAC code."""

    def code(choice: re.Match[str]) -> str:
        bases = frozenset(choice[1].upper().replace("U", "T")) - {",", " "}
        return "X" if is_protein else _CODES.get(bases, "N")

    return _CHOICE.sub(code, matrix)


def _rows(matrix: str, layout: Any, plain: Unquoted) -> list[Record]:
    def letters(row: str) -> str:
        return _coded(unnumbered(row), layout.datatype == "protein")

    def pieces() -> Iterator[tuple[str, str]]:
        for name, piece in map(named_row, filter(str.strip, lines(matrix))):
            yield plain.restored(name), letters(piece)

    if not layout.interleave:
        return list(sequential(lines(matrix), layout.nchar, letters))
    rows: dict[str, list[str]] = {name: [] for name in check_blocks(pieces())}
    for name, piece in pieces():
        rows[name].append(piece)
    return [Record(name, name, "".join(row)) for name, row in rows.items()]
