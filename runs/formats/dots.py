"""A dot is a gap to some programs, and to others the letter of the first row."""

from itertools import compress

import numpy as np
from numpy.typing import NDArray

from .rows import Contents, Record

_DOT = ord(".")
_MOST_REPEATS = 0.05
"""Rows with dots for matches spell out at most this many, for each dot and for each letter."""


def copy_matches(records: list[Record], model: Record, symbol: str = ".") -> list[Record]:
    """Return the records with the model's letter wherever they have the symbol."""

    def spelt(row: str) -> str:
        pairs = zip(row, model.row.ljust(len(row), symbol), strict=False)
        return "".join(first if own == symbol else own for own, first in pairs)

    return [r._replace(row=spelt(r.row)) if symbol in r.row else r for r in records]


def resolve_dots(contents: Contents, usually_match: bool) -> None:
    """Replace the dots that stand for another row's letters. Those that are left are gaps.

    Where dots mean matches, hardly any letter equals the model's. Where they are gaps, many do.
    Where dots `usually_match` the first row in this format, it takes more to make them gaps.
    """
    records = contents.records
    dotted = [record for record in records if "." in record.row]
    model = next((record for record in records if "." not in record.row), None)
    if not dotted or model is None:
        return
    letters = _upper(model.row)
    dots = repeats = spelt = 0
    under_dots = np.zeros(len(letters), bool)
    for record in dotted:
        own = _upper(record.row)[: len(letters)]
        is_letter = own >= ord("A")
        repeats += int(np.sum(is_letter & (own == letters[: len(own)])))
        spelt += int(np.sum(is_letter))
        dots += int(np.sum(own == _DOT))
        under_dots[: len(own)] |= own == _DOT
    if not dots or _are_insertions(model.row, under_dots):
        return
    name, is_first = repr(model.name[:100]), model is records[0]
    is_usual = usually_match and is_first
    only_differences = repeats <= _MOST_REPEATS * min(dots, spelt)
    has_other_gaps = any("-" in record.row for record in records)
    if only_differences or (is_usual and (has_other_gaps or repeats <= 2 * dots)):
        contents.records = copy_matches(records, model)
        if not (only_differences and is_usual):
            contents.warnings.append(
                f"a dot is read as the letter of {name}. If the dots are gaps, write them as '-'."
            )
    elif is_usual or (is_first and 2 * dots > len(letters) * len(dotted)):
        contents.warnings.append(
            f"the dots are read as gaps. If they stand for the letters of the first row, {name}, "
            "export the alignment without them."
        )


def _are_insertions(row: str, under_dots: NDArray[np.bool_]) -> bool:
    """Return whether the row is in lower case just where others have dots, as in A2M."""
    covered = "".join(compress(row, under_dots))
    return covered.islower() and not row.islower()


def _upper(row: str) -> NDArray[np.uint8]:
    return np.frombuffer(row.encode("ascii", "replace").upper(), np.uint8)
