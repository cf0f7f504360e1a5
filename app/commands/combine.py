"""This module defines the command `coalign combine`."""

from pathlib import Path

import click

from .. import options
from ..output import conclude


@click.command()
@click.argument("folders", metavar="DIR...", nargs=-1, type=options.PATH)
@click.option(
    "-o", "--output", metavar="DIR", type=options.PATH, required=True, help="A new run's folder."
)
@click.option("--precision", type=float, metavar="P", help="[default: the first run's rule]")
@click.option("--target-ess", type=float, metavar="N", help="Judge by the strict rule.")
@options.discard
@options.outgroup
@options.overwrite
@options.ending
@options.quiet
def combine(
    folders: tuple[Path, ...],
    output: Path,
    precision: float | None,
    target_ess: float | None,
    discard: float,
    outgroup: str | None,
    overwrite: bool,
    require_converged: bool,
    as_json: bool,
    quiet: bool,
) -> None:
    """Pool separate runs of one posterior, and judge their chains together.

    The runs are left alone. The new folder is a run like any other.
    """
    from ..display import notes
    from ..runs import combine as tool

    pooling = tool.Pooling.of(output, precision, target_ess, outgroup, discard, overwrite)
    with notes(quiet) as observer:
        results = tool.combine(folders, pooling, observer)
    conclude(results, quiet, as_json, require_converged)
