"""This module defines the command `coalign export`."""

from pathlib import Path

import click

from .. import options


def _chain(_context: click.Context, _option: click.Parameter, given: str) -> int | None:
    try:
        return None if given == "all" else int(given)
    except ValueError:
        raise click.BadParameter(f"expected a number or all, but got {given}.") from None


@click.command()
@options.folder
@click.option(
    "--chain",
    metavar="K|all",
    default="1",
    show_default=True,
    callback=_chain,
    help="Counted from 1.",
)
@click.option("--trace", metavar="FILE", type=options.PATH, help="The scalars, as a Tracer log.")
@click.option("--trees", metavar="FILE", type=options.PATH, help="One Newick tree a line.")
@click.option("--nexus", metavar="FILE", type=options.PATH, help="The trees, as NEXUS.")
@click.option("--alignments", metavar="FILE", type=options.PATH, help="One FASTA block a draw.")
@click.option("--gene", metavar="NAME", help="Of --alignments.  [default: all, end to end]")
def export(folder: Path, chain: int | None, gene: str | None, **paths: Path | None) -> None:
    """Write out the draws of one chain, or of all.

    A FILE of - is standard output.
    """
    outputs = {name: path for name, path in paths.items() if path is not None}
    if not outputs:
        raise click.UsageError("Give at least one of --trace, --trees, --nexus and --alignments.")
    from ..display import display
    from ..runs.results.export import export as export_draws

    with display(quiet=True) as observer:
        export_draws(folder, chain, outputs, observer, gene)
