"""This module prints the commands' results on standard output."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from .runs.results.optimum import Optimum
    from .runs.results.results import Results


def conclude(results: "Results | Optimum", quiet: bool) -> None:
    from .status_text import findings

    lines = findings(results)
    if not quiet:
        print_lines(lines)
    elif not (results.description["converged"] or results.description.get("cooled")):
        click.echo(lines[0], err=True)


def print_lines(lines: Iterable[str]) -> None:
    click.echo("\n".join(lines))
