"""This module defines the command line: its commands, and how a failure ends it."""

import atexit
import gc
import os
import pkgutil
import sys
from importlib import import_module
from typing import NoReturn

import click

from . import commands as command_files
from .models.errors import InputError
from .runs.errors import RunError
from .runs.execution.threads import ONE_THREAD
from .signals import Interruption


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="coalign", message="coalign %(version)s")
def commands() -> None:
    """Sample phylogenetic trees and multiple alignments together."""


for module in pkgutil.iter_modules(command_files.__path__):
    commands.add_command(
        getattr(import_module(f"{command_files.__name__}.{module.name}"), module.name)
    )


def main() -> NoReturn:
    """Run a command, and turn every foreseen failure into one line and an exit status."""
    interruption = Interruption()
    interruption.install()
    os.environ.update(ONE_THREAD)
    # numba and ArviZ are millions of objects. Searching them for garbage slows start and exit.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    try:
        sys.exit(commands(prog_name="coalign", standalone_mode=False))
    except (Exception, KeyboardInterrupt) as error:
        if interruption.number:  # on its way here, the interrupt may have become another error
            interruption.leave()
        _fail(error)


def _fail(error: BaseException) -> NoReturn:
    match error:
        case click.ClickException():
            error.show()
            sys.exit(error.exit_code)
        case InputError():
            _exit(2, f"Error: {error}")
        case RunError():
            _exit(1, f"Error: {error}")
        case MemoryError():
            _exit(1, "Error: out of memory.")
        case OSError():
            where = f"{error.filename}: " if error.filename else ""
            _exit(1, f"Error: {where}{error.strerror or error}. Saved draws are unharmed.")
    raise error


def _exit(status: int, message: str) -> NoReturn:
    click.echo(message, err=True)
    sys.exit(status)
