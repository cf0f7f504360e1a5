"""This module defines the command `coalign ancestors`."""

from pathlib import Path

import click

from .. import options
from ..output import print_lines


@click.command()
@options.folder
@options.names("--clade", "Only the last common ancestor of these.  [default: every node]")
@options.names("--outgroup", "Root the tree between these and the rest.")
@click.option(
    "-o", "--output", metavar="DIR", type=options.PATH, help="[default: the run's own folder]"
)
@options.quiet
def ancestors(
    folder: Path, clade: list[str], outgroup: list[str], output: Path | None, quiet: bool
) -> None:
    """Reconstruct a run's ancestral sequences, and the indels on each branch.

    Each letter and each gap has a probability, over the uncertainty in the tree and the alignment.
    """
    from ..display import notes
    from ..runs.formats.alignments import fasta
    from ..runs.results.ancestors import reconstruct
    from ..runs.results.export import check_outside
    from ..runs.results.loading import as_written
    from ..runs.results.result_files import write_report
    from ..runs.store.layout import AncestorFile
    from ..runs.store.run_store import RunStore
    from ..runs.store.user_files import check_folder, write_folder

    store, output = RunStore.open(folder), output or folder
    store.require_sample("ancestors")
    check_folder(output, AncestorFile, overwrite=True)
    check_outside([output / AncestorFile.FASTA] if output.exists() else [], store)
    with notes(quiet) as observer:
        results = as_written(store)
        found = reconstruct(results, clade, outgroup, observer)
        write_folder(output, found.files())
        if output == folder:
            write_report(results)
        observer.note(f"Wrote {', '.join(AncestorFile)} into {output}.")
    if clade:
        ((name, row),) = found.sequences().items()
        print_lines([fasta([name], [row.replace("-", "")]).rstrip()])
