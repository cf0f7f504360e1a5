"""This module finds each sequence's date in a table, whatever its separator, header and columns."""

import csv
import difflib
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from ...models.errors import InputError
from .dates import is_unknown, may_be_date
from .text import listed

_DATE_HEADINGS = (
    r"(num|decimal|tip)?date|(collection|sampl(e|ing)|isolation)date|datecollected",
    r"(?!.*(submi|release|update|creat|publi|modif)).*date.*",
    r".*(year|time).*",
)
"""Among several columns that could be dates, the first of these to fit one heading decides."""
_AGE_HEADING = re.compile(r"(?i)(?<![a-z])(ages?|ago|y?bp|mya|heights?)(?![a-z])")


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def date_cells(
    text: str, label: str, taxa: Sequence[str], warn: Callable[[str], None]
) -> dict[str, str]:
    """Return each taxon's cell in order, under words that say where it is."""
    keys = name_keys(taxa)
    tables = [rows for rows in _readings(text) if any(len(row.cells) > 1 for row in rows)]
    if not tables:
        raise InputError(f"{label} is not a table with a name and a date on each line.")
    rows, names = max(
        ((rows, column) for rows in tables for column in range(max(len(r.cells) for r in rows))),
        key=lambda table: sum(
            taxon_of(row.cell(table[1]), keys) is not None and len(row.cells) > 1
            for row in table[0]
        ),
    )
    own = [(taxon, row) for row in rows if (taxon := taxon_of(row.cell(names), keys)) is not None]
    others = [row.cell(names) for row in rows if taxon_of(row.cell(names), keys) is None]
    require_all(taxa, {taxon for taxon, _ in own}, others, label)
    data = [row for _, row in own]
    header = _header(rows[: rows.index(data[0])], data, label)
    columns = _date_columns(header, data, names, label)
    if _AGE_HEADING.search(heading := header.cell(columns[0])):
        warn(
            f"the column {heading!r} of {label} is read as dates, which grow towards the present. "
            "If it has ages, put a minus sign before each."
        )
    found: dict[int, tuple[int, str]] = {}
    for taxon, row in own:
        parts = [row.cell(column).removesuffix(".0" * bool(columns[1:])) for column in columns]
        cell = "-".join("XX" if is_unknown(part) else part for part in parts)
        line, first = found.setdefault(taxon, (row.line, "" if is_unknown(parts[0]) else cell))
        if first != ("" if is_unknown(parts[0]) else cell):
            raise InputError(
                f"{label}: {taxa[taxon]!r} has two dates, on lines {line} and {row.line}."
            )
    return {f"{label}, line {line}": cell for _, (line, cell) in sorted(found.items())}


def name_keys(taxa: Sequence[str]) -> dict[str, int]:
    """Return the taxa's numbers by their names, and by their loose forms if those all differ."""
    loose = {_loose(name): number for number, name in enumerate(taxa)}
    return (loose if len(loose) == len(taxa) else {}) | {name: n for n, name in enumerate(taxa)}


def taxon_of(name: str, keys: dict[str, int]) -> int | None:
    return keys.get(name, keys.get(_loose(name)))


def _loose(name: str) -> str:
    return "_".join(unicodedata.normalize("NFC", name).strip("'\">").split())


def require_all(taxa: Sequence[str], found: set[int], others: list[str], label: str) -> None:
    """Refuse dates that leave out a taxon. `others` are the names in them that are of none."""
    if missing := [name for number, name in enumerate(taxa) if number not in found]:
        nearest = difflib.get_close_matches(missing[0], others[:10_000], n=1)
        hint = f" Should {nearest[0]!r} be {missing[0]!r}?" if nearest else ""
        raise InputError(
            f"{label} has no row for {listed(missing)}.{hint} To have a sequence's date estimated, "
            "give its name with an empty date."
        )


def _readings(text: str) -> Iterator[list[Row]]:
    """Yield the rows under each way of parting the cells."""
    lines = text.split("\n")
    for separator in filter(text.__contains__, "\t;,|"):
        reader = csv.reader(text.splitlines(True), delimiter=separator, skipinitialspace=True)
        with suppress(csv.Error):
            yield _filled([Row(reader.line_num, [x.strip() for x in cells]) for cells in reader])
    splits: tuple[Callable[[str], list[str]], ...] = (
        lambda line: re.split(r"\s{2,}", line),
        lambda line: line.split(maxsplit=1),
        lambda line: line.rsplit(maxsplit=1),
    )
    for split in splits:
        yield _filled([Row(number, split(line.strip())) for number, line in enumerate(lines, 1)])


def _filled(rows: list[Row]) -> list[Row]:
    return [row for row in rows if any(row.cells)]


def _header(before: list[Row], data: list[Row], label: str) -> Row:
    """Return the last row of headings before the data, or an empty row if there is none."""
    for row in reversed(before):
        words = [cell for cell in row.cells if not is_unknown(cell.strip(":"))]
        if len(words) > 1 and not any(map(may_be_date, words)):
            if all(len(own.cells) > len(row.cells) and own.cells[0].isdecimal() for own in data):
                return Row(row.line, ["", *row.cells])  # R gives its row numbers no heading
            for own in data:
                if any(own.cells[len(row.cells) :]):
                    raise InputError(
                        f"{label}, line {own.line}: it has more cells than the header. Write "
                        "decimals with a point, and put quotes around a cell with a separator."
                    )
            return row
    return Row(0, [])


def _calendar_columns(columns: dict[str, int], cells: dict[int, list[str]]) -> list[int]:
    """Return the columns of years, months and any days, unless another has whole dates."""
    if not {"year", "month"} <= columns.keys():
        return []
    whole = [column for title, column in columns.items() if re.fullmatch(_DATE_HEADINGS[0], title)]
    if not all(re.fullmatch(r"\d\d?", cell) for column in whole for cell in cells[column]):
        return []
    days = [columns["day"]] if "day" in columns else whole[:1]  # "date" may be the day of the month
    return [columns["year"], columns["month"], *days]


def _date_columns(header: Row, data: list[Row], names: int, label: str) -> list[int]:
    """Return the column of the dates, or those of their years, months and days."""
    width = max(len(row.cells) for row in data)
    known = {c: [r.cell(c) for r in data if not is_unknown(r.cell(c))] for c in range(width)}
    filled = [column for column, cells in known.items() if cells and column != names]
    if not filled:
        raise InputError(f"{label} has no date for any of the sequences.")
    titles = {c: re.sub("[^a-z]", "", header.cell(c).lower()) for c in range(len(header.cells))}
    if parts := _calendar_columns({titles.get(c, ""): c for c in filled}, known):
        return parts
    dated = [c for c, title in titles.items() if re.fullmatch(_DATE_HEADINGS[0], title)]
    headed = [c for c in filled if any(re.fullmatch(p, titles.get(c, "")) for p in _DATE_HEADINGS)]
    if dated and not headed:
        raise InputError(f"{label}: the column {header.cell(dated[0])!r} has no date in it.")
    likely = [c for c in filled if 2 * sum(map(may_be_date, known[c])) > len(known[c])] or filled
    for pattern in _DATE_HEADINGS:
        if fitting := [c for c in headed if re.fullmatch(pattern, titles[c])]:
            likely = [column for column in fitting if column in likely] or fitting
            break
    if len(likely) > 1:
        shown = [header.cell(column) or f"column {column + 1}" for column in likely]
        raise InputError(
            f"{label}: any of {listed(shown)} could hold the dates. Head one of them 'date', or "
            "leave out the others."
        )
    return likely
