"""This module defines the command `coalign moves`."""

import click

from ..models.errors import InputError
from ..output import print_lines


@click.command()
def moves() -> None:
    """List the moves and their default weights.

    An installed plug-in is off until --move gives it a weight.
    """
    from ..runs.sampler import plugins
    from ..runs.sampler.build import describe_moves

    described = describe_moves()
    for name, purpose in plugins.listed():
        if isinstance(purpose, InputError):
            click.echo(f"Warning: {purpose}", err=True)
        else:
            described.append((name, 0.0, purpose))
    width = max(len(name) for name, _, _ in described)
    print_lines(f"{name:<{width}}  {weight:>5g}  {text}" for name, weight, text in described)
