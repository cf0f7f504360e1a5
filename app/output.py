"""This module prints the commands' results on standard output."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from .runs.results.optimum import Optimum
    from .runs.results.results import Results


_NOT_CONVERGED = 3


def conclude(
    results: "Results | Optimum",
    quiet: bool,
    as_json: bool = False,
    require_converged: bool = False,
) -> None:
    """Print the findings. Where they are not wanted, an unconverged run still gets a warning."""
    from .analysis.report.hypotheses import rooting
    from .runs.results.result_files import summary_json
    from .status_text import findings

    lines, description = findings(results), results.description
    if as_json:
        click.echo(summary_json(results), nl=False)
    if not (quiet or as_json):
        print_lines(lines)
    elif not (description["converged"] or description.get("cooled")):
        click.echo(lines[0], err=True)
    if (quiet or as_json) and (description.get("outgroup") or {}).get("probability", 1) < 1:
        click.echo(f"Warning: {rooting(description)}", err=True)
    if require_converged and not description["converged"]:
        raise click.exceptions.Exit(_NOT_CONVERGED)


def print_lines(lines: Iterable[str]) -> None:
    click.echo("\n".join(lines))
