"""This module reads the rows of a NEXUS matrix, in each of its layouts."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import cycle
from typing import NamedTuple

from ...models.alphabet import DNA
from .quoting import Unquoted
from .rows import Record, check_blocks, check_count, filled_lines, unnumbered

_CHOICE = re.compile(r"[({]([A-Za-z, ]{1,60})[)}]")
_WORD = re.compile(rf"(?:[^\s({{]++|{_CHOICE.pattern}|[({{])++")
_UNALIGNED_ROW = re.compile(rf"(?:[^,({{]++|{_CHOICE.pattern}|[({{])++")
_POSITION = re.compile(r"(?m)(?<=\S)[ \t]++\d++[ \t]*+$")
_CODES = {frozenset(base): base for base in DNA.states} | {
    frozenset(bases): code for code, bases in DNA.ambiguous.items() if len(bases) in (2, 3)
}

Pairs = list[tuple[str, str]]
"""Each pair is a name and its row."""


class Shape(NamedTuple):
    """A shape is what a file says about its matrix."""

    ntax: int
    """This is 0 if it is not stated."""
    nchar: int | None
    """This is None in an UNALIGNED block."""
    taxa: list[str]
    has_labels: bool
    is_interleaved: bool
    is_transposed: bool
    is_protein: bool
    equates: dict[str, str]


def read_matrix(matrix: str, shape: Shape, plain: Unquoted) -> list[Record]:
    """Return the rows. Many files misstate INTERLEAVE, so the other layout is tried too."""
    if (shape.is_transposed or not shape.has_labels) and not shape.taxa:
        raise ValueError("its matrix is transposed or has no names, and no TAXLABELS gives them")
    reader = _Reader(matrix, shape, plain)
    if shape.nchar is None:
        return reader.checked(reader.unaligned)
    if shape.is_transposed:
        return reader.checked(reader.transposed)
    stated, other = (reader.sequential, reader.interleaved)[:: -1 if shape.is_interleaved else 1]
    try:
        return reader.checked(stated)
    except ValueError:
        with suppress(ValueError):
            if shape.ntax:
                return reader.checked(other)
        raise


class _Reader:
    def __init__(self, matrix: str, shape: Shape, plain: Unquoted) -> None:
        self._matrix, self._shape, self._plain = matrix, shape, plain
        # A letter keeps its usual meaning, which an EQUATE command mostly just restates.
        self._equates = {ord(k): v for k, v in shape.equates.items() if not k.isalpha()}

    def checked(self, layout: Callable[[], Pairs]) -> list[Record]:
        """Return the records that a layout gives, if they fit the stated counts."""
        pairs, (ntax, nchar, taxa, *_) = layout(), self._shape
        for name, row in pairs:
            if nchar is not None and len(row) != nchar:
                raise ValueError(f"'{name}' has {len(row)} columns, but NCHAR is {nchar}")
        if not pairs or (ntax and len(pairs) != ntax):
            raise ValueError(f"it holds {len(pairs)} sequences, but NTAX is {ntax}")
        numbered = {str(n): taxon for n, taxon in enumerate(taxa, 1) if str(n) not in taxa}
        named = ((numbered.get(name, name), row) for name, row in pairs)
        return [Record(name, name, row) for name, row in named]

    def sequential(self) -> Pairs:
        """Read a name and then NCHAR letters, again and again, wherever the lines end."""
        shape, pairs = self._shape, []
        names = None if shape.has_labels else cycle(shape.taxa)
        words = (match[0] for match in _WORD.finditer(_POSITION.sub("", self._matrix)))
        for word in words:
            name, row = (
                (next(names), self._letters(word)) if names else (self._plain.name(word), "")
            )
            while len(row) < (shape.nchar or 0) and (more := next(words, None)):
                row += self._letters(more)
            pairs.append((name, row))
            check_count(len(pairs))
        has_a_line_each = sum(1 for _ in filled_lines(self._matrix)) == shape.ntax
        if has_a_line_each and any(len(row) != shape.nchar for _, row in pairs):
            return list(self._lines())  # these name the row at fault, which has swallowed a name
        return pairs

    def interleaved(self) -> Pairs:
        pieces = list(self._lines())
        if len({name for name, _ in pieces}) > self._shape.ntax > 0:  # names may differ in case
            first = {name.casefold(): name for name, _ in reversed(pieces)}
            pieces = [(first[name.casefold()], piece) for name, piece in pieces]
        rows: dict[str, list[str]] = {name: [] for name in check_blocks(pieces)}
        for name, piece in pieces:
            rows[name].append(piece)
        return [(name, "".join(row)) for name, row in rows.items()]

    def unaligned(self) -> Pairs:
        entries = (match[0] for match in _UNALIGNED_ROW.finditer(self._matrix))
        pairs = []
        for pair in self._named(filter(str.strip, entries)):
            pairs.append(pair)
            check_count(len(pairs))
        return pairs

    def transposed(self) -> Pairs:
        """Read a line for each column, with a letter for each taxon."""
        columns, taxa = [column for _, column in self._lines()], self._shape.taxa
        for number, column in enumerate(columns, start=1):
            if len(column) != len(taxa):
                raise ValueError(f"character {number} has {len(column)} of {len(taxa)} taxa")
        return list(zip(taxa, map("".join, zip(*columns, strict=True)), strict=False))

    def _lines(self) -> Iterator[tuple[str, str]]:
        return self._named(line for _, line in filled_lines(self._matrix))

    def _named(self, entries: Iterator[str]) -> Iterator[tuple[str, str]]:
        if not self._shape.has_labels:
            return zip(cycle(self._shape.taxa), map(self._letters, entries))
        parts = (entry.split(maxsplit=1) for entry in entries)
        return ((self._plain.name(name), self._letters("".join(rest))) for name, *rest in parts)

    def _letters(self, written: str) -> str:
        """Return the residues, with an IUPAC code for each choice of letters, such as `{AG}`."""
        return _CHOICE.sub(self._code, unnumbered(written.translate(self._equates)))

    def _code(self, choice: re.Match[str]) -> str:
        letters = choice[1].upper().replace(",", "").replace(" ", "")
        if self._shape.is_protein:
            return letters if len(letters) == 1 else "X"
        return _CODES.get(frozenset(letters.replace("U", "T")), "N")
