"""The table `families.tsv` has a row for each family."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from ..formats.tables import tab_separated
from ..store.layout import ResultFile
from ..store.run_store import RunStore

TABLE = "families.tsv"

_FORMATS = {"min_ess": ".0f", "max_r_hat": ".3f"}


class Status(StrEnum):
    DONE = "done"
    FAILED = "failed"
    UNFINISHED = "unfinished"


@dataclass(frozen=True)
class Row:
    family: str
    file: str
    status: Status = Status.UNFINISHED
    sequences: int | None = None
    columns: int | None = None
    draws: int | None = None
    min_ess: float | None = None
    max_r_hat: float | None = None
    converged: bool | None = None
    error: str | None = None

    @classmethod
    def done(cls, family: str, file: str, store: RunStore) -> "Row":
        """Return the row of a finished family, from its run's result files."""
        summary = json.loads((store.folder / ResultFile.SUMMARY).read_bytes())
        known = family, file, Status.DONE, len(store.manifest.problem.taxa)
        if "optimum" in summary:
            return cls(*known, columns=round(summary["optimum"]["alignment_length"]))
        r_hats = [values["r_hat"] for values in summary["diagnostics"].values()]
        tables = (folder / ResultFile.COLUMNS for folder in store.gene_folders())
        return cls(
            *known,
            columns=sum(table.read_bytes().count(b"\n") - 1 for table in tables),
            draws=summary["draws"],
            min_ess=summary["min_ess"],
            max_r_hat=max((value for value in r_hats if value is not None), default=None),
            converged=summary["converged"],
        )

    def cells(self) -> dict[str, str]:
        """Return the row's cells by heading. What is not known is empty."""
        values = {
            "family": self.family,
            "file": self.file,
            "status": self.status,
            "sequences": self.sequences,
            "columns": self.columns,
            "draws": self.draws,
            "min_ess": self.min_ess,
            "max_r_hat": self.max_r_hat,
            "converged": self.converged,
            "error": self.error,
        }
        return {heading: _cell(heading, value) for heading, value in values.items()}


def tsv(rows: Iterable[Row]) -> str:
    header = list(Row("", "").cells())
    return tab_separated(header, (list(row.cells().values()) for row in rows))


def printable(text: str) -> str:
    """Return the text with escapes for control codes and a file name's undecodable bytes."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def _cell(heading: str, value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else printable(format(value, _FORMATS.get(heading, "")))
