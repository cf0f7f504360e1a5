"""This module defines the command `coalign simulate`."""

from pathlib import Path
from typing import Any

import click

from .. import options
from ..runs.formats.limits import MAX_LENGTH, MAX_SEQUENCES


@click.command()
@click.option(
    "-o", "--output", metavar="DIR", type=options.PATH, default="simulated", show_default=True
)
@click.option("--tree", metavar="FILE", type=options.PATH, help="[default: a Yule tree]")
@options.whole("--taxa", "Of the Yule tree.", 10, 2, MAX_SEQUENCES)
@options.positive("--height", "Of the Yule tree, in substitutions a site.  [default: 0.5]", 0.5)
@options.whole("--length", "Of the first ancestor.", 200, 1, MAX_LENGTH)
@options.fixed_models
@options.long_indel
@options.seed
@options.overwrite
@options.quiet
def simulate(
    output: Path,
    tree: Path | None,
    taxa: int,
    height: float,
    length: int,
    long_indel: str | None,
    seed: int | None,
    overwrite: bool,
    quiet: bool,
    **given: Any,
) -> None:
    """Simulate sequences, with their true alignment and ancestors.

    They are proteins unless the alphabet or the model says otherwise. The default models are LG or
    HKY, and rs07.
    """
    from ..display import notes
    from ..runs.store.user_files import check_folder, write_folder
    from ..tools import simulate as tool
    from ..tools.common import Models, seed_or_random

    check_folder(output, tool.FILES, overwrite)
    with notes(quiet) as observer:
        chosen, seed = (
            tool.SimulationOptions(tree, taxa, height, length, long_indel),
            seed_or_random(seed, observer),
        )
        write_folder(output, tool.simulate(chosen, Models(**given), seed, observer))
        observer.note(f"Wrote {', '.join(tool.FILES)} into {output}.")
