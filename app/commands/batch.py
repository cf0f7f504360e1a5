"""This module defines the command `coalign batch`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .. import options
from ..models.errors import InputError
from ..output import print_lines
from ..runs.errors import RunError
from ..runs.inputs.request import Request

if TYPE_CHECKING:
    from ..runs.batch.table import Row

_LEFT = ("family", "status", "converged", "error")


@click.command()
@click.argument("files", nargs=-1, type=options.PATH)
@click.option(
    "-o", "--output", metavar="DIR", type=options.PATH, help="Holds a run for each family."
)
@options.config
@options.modelling
@options.sampling
@options.stopping
@options.resources
@options.quiet
def batch(files: tuple[Path, ...], config: Path | None, quiet: bool, **given: Any) -> None:
    """Run many families, and sum them up in a table.

    Each of FILES is one family, with a run of its own in DIR. The options hold for each, and so
    does --max-time. Repeat the command to go on: it skips the families that are done.
    """
    request = Request.of(files, given, config)
    from ..display import display
    from ..runs.batch.dispatch import Batch
    from ..runs.batch.table import TABLE

    with display(quiet) as observer:
        work = Batch(request, observer)
        work.run()
    if not quiet:
        print_lines(_lines(work.rows()))
    if failed := [result for result in work.results.values() if result.row.error]:
        kind = InputError if all(result.is_bad_input for result in failed) else RunError
        raise kind(f"{len(failed)} of {len(work.results)} failed. See {work.folder / TABLE}.")


def _lines(rows: list["Row"]) -> Iterator[str]:
    """Yield the table in aligned columns, without the files and any empty column."""
    table = [row.cells() for row in rows]
    headings = [key for key in table[0] if key != "file" and any(row[key] for row in table)]
    table.insert(0, {key: key for key in headings})
    widths = {key: max(len(row[key]) for row in table) for key in headings}
    for row in table:
        cells = (f"{row[key]:{'<' if key in _LEFT else '>'}{widths[key]}}" for key in headings)
        yield "  ".join(cells).rstrip()
