"""The command line. Each command imports what it needs, so that `--help` answers at once."""

import atexit
import gc
import json
import os
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import click

from . import options
from .models.errors import InputError
from .runs.choices.request import Request, continuation
from .runs.errors import RunError
from .runs.execution.threads import ONE_THREAD
from .signals import Interruption

if TYPE_CHECKING:
    from .runs.optimum import Optimum
    from .runs.results import Results


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="coalign", message="coalign %(version)s")
def commands() -> None:
    """Sample phylogenetic trees and multiple alignments together."""


@commands.command()
@click.argument("sequences", nargs=-1, type=options.PATH)
@click.option(
    "-o",
    "--output",
    metavar="DIR",
    type=options.PATH,
    help="[default: the input's stem + .coalign]",
)
@options.config
@options.modelling
@options.sampling
@options.stopping
@options.resources
@click.option("--overwrite", is_flag=True, help="Replace the run that DIR holds.")
@options.quiet
def run(
    sequences: tuple[Path, ...], config: Path | None, overwrite: bool, quiet: bool, **given: Any
) -> None:
    """Estimate a tree and an alignment from sequences.

    SEQUENCES is a FASTA, PHYLIP, NEXUS, Clustal, Stockholm or GenBank file, or - for standard
    input. With no option, two chains run until they converge.
    """
    started = time.time()
    request = Request.of(sequences, given, config)
    from .display import display
    from .runs.launch import Launch, begin

    with display(quiet) as observer:
        results = begin(request, Launch(request.resources, observer, started), overwrite)
    _conclude(results, quiet)


@commands.command()
@options.folder
@options.stopping
@options.resources
@options.quiet
def resume(folder: Path, quiet: bool, **given: Any) -> None:
    """Continue a run, exactly as if it had never stopped.

    It goes on to its stored stopping rule. Any of --draws, --max-time and --target-ess replaces
    that rule.
    """
    started = time.time()
    stopping, resources = continuation(given)
    from .display import display
    from .runs import launch

    with display(quiet) as observer:
        results = launch.resume(folder, stopping, launch.Launch(resources, observer, started))
    _conclude(results, quiet)


@commands.command()
@options.folder
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def status(folder: Path, as_json: bool) -> None:
    """Show a run's progress and diagnostics. It may be live."""
    from .findings import status_lines
    from .runs.status import status as read_status

    state = read_status(folder)
    _print([json.dumps(state, indent=2)] if as_json else status_lines(state))


@commands.command()
@options.folder
@options.quiet
def summarize(folder: Path, quiet: bool) -> None:
    """Rewrite a run's results from its draws. It may be live."""
    from .runs.launch import results_of
    from .runs.store.run_store import RunStore

    results = results_of(RunStore.open(folder))
    results.write()
    _conclude(results, quiet)


@commands.command()
@options.folder
@click.option("--chain", metavar="K", default=1, show_default=True, help="Counted from 1.")
@click.option("--trace", metavar="FILE", type=options.PATH, help="The scalars, as a Tracer log.")
@click.option("--trees", metavar="FILE", type=options.PATH, help="One Newick tree a line.")
@click.option("--alignments", metavar="FILE", type=options.PATH, help="One FASTA block a draw.")
def export(folder: Path, chain: int, **paths: Path | None) -> None:
    """Write out one chain's draws.

    A FILE of - is standard output.
    """
    outputs = {name: path for name, path in paths.items() if path is not None}
    if not outputs:
        raise click.UsageError("Give at least one of --trace, --trees and --alignments.")
    from .display import display
    from .runs.export import export as export_draws

    with display(quiet=True) as observer:
        export_draws(folder, chain, outputs, observer)


@commands.command()
def moves() -> None:
    """List the moves and their default weights.

    An installed plug-in is off until --move gives it a weight.
    """
    from .runs.assemble import describe_moves
    from .runs.choices import plugins

    described = describe_moves()
    for name, purpose in plugins.listed():
        if isinstance(purpose, InputError):
            click.echo(f"Warning: {purpose}", err=True)
        else:
            described.append((name, 0.0, purpose))
    width = max(len(name) for name, _, _ in described)
    _print(f"{name:<{width}}  {weight:>5g}  {text}" for name, weight, text in described)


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
            _exit(128 + interruption.number, "Stopped. `coalign resume DIR` continues a run.")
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


def _conclude(results: "Results | Optimum", quiet: bool) -> None:
    from .findings import findings

    lines = findings(results)
    if not quiet:
        _print(lines)
    elif not (results.description["converged"] or results.description.get("cooled")):
        click.echo(lines[0], err=True)


def _print(lines: Iterable[str]) -> None:
    click.echo("\n".join(lines))
