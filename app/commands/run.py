"""This module defines the command `coalign run`."""

import time
from pathlib import Path
from typing import Any

import click

from .. import options
from ..output import conclude
from ..runs.inputs.request import Request


@click.command()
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
@click.option("--resume", is_flag=True, help="Go on, if DIR already holds this same run.")
@options.ending
@options.quiet
def run(
    sequences: tuple[Path, ...],
    config: Path | None,
    overwrite: bool,
    resume: bool,
    require_converged: bool,
    as_json: bool,
    quiet: bool,
    **given: Any,
) -> None:
    """Estimate a tree and an alignment from sequences.

    SEQUENCES is a FASTA, PIR, PHYLIP, NEXUS, MEGA, Clustal, Stockholm or GenBank file, or - for
    standard input. Several files are genes that share one tree. With no option, 4 to 8 chains run
    until they converge.
    """
    started = time.time()
    if overwrite and resume:
        raise click.UsageError("--overwrite and --resume exclude each other. Choose one.")
    request = Request.of(sequences, given, config)
    if require_converged and request.sampling.optimize:
        raise click.UsageError("--require-converged has no meaning with --optimize.")
    from ..display import display
    from ..runs.launch import Launch, begin, begin_or_resume

    with display(quiet) as observer:
        launch = Launch(request.resources, observer, started)
        results = begin_or_resume(request, launch) if resume else begin(request, launch, overwrite)
    conclude(results, quiet, as_json, require_converged)
