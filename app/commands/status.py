"""This module defines the command `coalign status`."""

import json
from pathlib import Path

import click

from .. import options
from ..output import print_lines
from ..runs.errors import RunError


@click.command()
@options.folder
@options.as_json
def status(folder: Path, as_json: bool) -> None:
    """Show a run's progress and diagnostics. It may be live."""
    from ..runs.results.status import status as read_status
    from ..status_text import status_lines

    state = read_status(folder)
    if as_json:
        print_lines([json.dumps(state, indent=2)])
    if state["damaged"]:
        sweeps = ", ".join(map(str, state["sweeps"]))
        advice = f"Sweeps intact: {sweeps}. `coalign resume` goes on from there, deleting nothing."
        raise RunError("\n".join([*state["damaged"], advice]))
    if not as_json:
        print_lines(status_lines(state))
