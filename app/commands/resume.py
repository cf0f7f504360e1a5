"""This module defines the command `coalign resume`."""

import time
from pathlib import Path
from typing import Any

import click

from .. import options
from ..output import conclude
from ..runs.inputs.request import continuation


@click.command()
@options.folder
@options.stopping
@options.resources
@options.ending
@options.quiet
def resume(folder: Path, require_converged: bool, as_json: bool, quiet: bool, **given: Any) -> None:
    """Continue a run, exactly as if it had never stopped.

    It goes on to its stored stopping rule. Any of --draws, --max-time, --precision and --target-ess
    replaces that rule.
    """
    started = time.time()
    stopping, resources = continuation(given)
    from ..display import display
    from ..runs import launch

    with display(quiet) as observer:
        results = launch.resume(folder, stopping, launch.Launch(resources, observer, started))
    conclude(results, quiet, as_json, require_converged)
