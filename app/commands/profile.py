"""This module defines the command `coalign profile`."""

from pathlib import Path

import click

from .. import options


@click.command()
@options.folder
@options.output
@options.names("--clade", "The ancestor of these sequences.  [default: the whole family]")
@options.positive(
    "--distance", "How far off the relatives to find are.  [default: 1; for nucleotides, 0.3]"
)
@options.quiet
def profile(
    folder: Path, output: Path, clade: list[str], distance: float | None, quiet: bool
) -> None:
    """Write a profile HMM of a run, in HMMER 3 format."""
    from ..display import notes
    from ..runs.results.export import check_outside
    from ..runs.results.profile import profile_text
    from ..runs.store.run_store import RunStore
    from ..runs.store.user_files import write

    store = RunStore.open(folder)
    check_outside([output], store)
    with notes(quiet) as observer:
        write(output, [profile_text(store, clade, distance, observer)], folder)
