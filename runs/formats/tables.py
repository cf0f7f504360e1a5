"""This module writes tab-separated tables, in which a user's text stays text."""

import csv
import io
from collections.abc import Iterable, Sequence
from itertools import chain

_FORMULA_SIGNS = ("=", "+", "-", "@")


def tab_separated(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    table = io.StringIO()
    writer = csv.writer(table, delimiter="\t", lineterminator="\n")
    writer.writerows(map(_as_text, row) for row in chain([header], rows))
    return table.getvalue()


def listed(names: Sequence[str]) -> str:
    """Return the names as one cell, which reads as a line of CSV if a name holds a comma."""
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(names)
    return line.getvalue()


def _as_text(cell: object) -> object:
    """Put a `'` before what a spreadsheet would take for a formula. A gap is no formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_SIGNS) and cell.strip("-"):
        return f"'{cell}"
    return cell
