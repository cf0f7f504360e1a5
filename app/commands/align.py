"""This module defines the command `coalign align`."""

from pathlib import Path
from typing import Any

import click

from .. import options


@click.command()
@options.sequences
@options.output
@click.option("--tree", metavar="FILE", type=options.PATH, help="[default: neighbour joining]")
@click.option("--refine/--no-refine", default=True, help="Greedy refinement.  [default: refine]")
@click.option(
    "--search",
    type=click.Choice(["sample", "anneal", "overrelax"]),
    help="Leave the local optimum, and keep the best alignment found.",
)
@options.whole("--sweeps", "Of that search.", 100, 1, 10**9)
@click.option(
    "--ancestors",
    type=click.Choice(["wildcards", "letters"]),
    default="wildcards",
    show_default=True,
)
@options.output_file("--history", text="The alignment with its ancestors, as FASTA.")
@options.output_file("--guide-tree", text="The tree, with the ancestors' names.")
@options.fixed_models
@options.whole("--seed", "", 0, 0, 2**63)
@options.quiet
def align(
    sequences: Path,
    output: Path,
    history: Path | None,
    guide_tree: Path | None,
    quiet: bool,
    **given: Any,
) -> None:
    """Write one best alignment, as FASTA, without a run.

    It is progressive, and then refined. The default models are BB8 or HKY+G4, and rs07.
    `coalign run` is slower and more accurate.
    """
    from dataclasses import fields

    from ..display import notes
    from ..runs.store.user_files import check_writable, write
    from ..tools import align as tool
    from ..tools.common import Models, read

    strategy = tool.Strategy(**{f.name: given.pop(f.name) for f in fields(tool.Strategy)})
    check_writable([output, history, guide_tree], [sequences, strategy.tree])
    with notes(quiet) as observer:
        models = Models(**given)
        found = tool.align(read(sequences, models, observer), models, strategy, observer)
        for path, form in (
            (output, found.fasta),
            (history, found.history),
            (guide_tree, found.newick),
        ):
            if path:
                write(path, [form()])
        observer.note(f"Log probability of the letters and the gaps: {found.log_joint:.2f}.")
