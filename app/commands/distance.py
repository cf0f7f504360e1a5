"""This module defines the command `coalign distance`."""

from pathlib import Path
from typing import Any

import click

from .. import options


@click.command()
@options.sequences
@options.output
@options.output_file("--nj", text="The neighbour-joining tree, as Newick.")
@options.output_file("--upgma", text="The UPGMA tree, as Newick.")
@options.fixed_models
@options.whole("--jobs", "Threads.  [default: one a core]", None, 1, 1024)
@options.quiet
def distance(
    sequences: Path,
    output: Path,
    nj: Path | None,
    upgma: Path | None,
    jobs: int | None,
    quiet: bool,
    **given: Any,
) -> None:
    """Write maximum-likelihood distances, in PHYLIP format.

    Each is summed over all the alignments of its pair. The default models are LG or HKY, and rs07.
    """
    from ..display import notes
    from ..runs.store.user_files import check_writable, write
    from ..tools.common import Models, read
    from ..tools.distance import distances, nj_newick, phylip, upgma_newick

    check_writable([output, nj, upgma], [sequences])
    with notes(quiet) as observer:
        models = Models(**given)
        family = read(sequences, models, observer)
        matrix = distances(family, models, jobs, observer)
        for path, form in ((output, phylip), (nj, nj_newick), (upgma, upgma_newick)):
            if path:
                write(path, [form(family.taxa, matrix)])
