"""This module defines the command `coalign fit`."""

from pathlib import Path
from typing import Any

import click

from .. import options


@click.command()
@click.argument("pairs", nargs=-1, type=options.PATH)
@options.output
@click.option("--aligned", is_flag=True, help="Take the pairs' alignments as they are.")
@options.whole("--classes", "Of gap length.", 2, 1, 4)
@options.long_indel
@options.alphabet
@options.model
@options.given_values
@options.whole("--seed", "Of the long-indel simulation.", 0, 0, 2**63)
@options.quiet
def fit(
    pairs: tuple[Path, ...],
    output: Path,
    aligned: bool,
    classes: int,
    long_indel: str | None,
    seed: int,
    quiet: bool,
    **given: Any,
) -> None:
    """Train a branch HMM, and write a file for --indel.

    In each file of PAIRS, the first two sequences are a pair, and so are the next two. With
    --long-indel, the pairs are simulated instead.
    """
    if bool(pairs) == bool(long_indel):
        raise click.UsageError("Give either files of pairs, or --long-indel.")
    from ..display import notes
    from ..runs.store.user_files import check_writable, write
    from ..tools.common import Models
    from ..tools.fit import fit_to_long_indels, fit_to_pairs

    check_writable([output], pairs)
    with notes(quiet) as observer:
        if long_indel:
            training = fit_to_long_indels(long_indel, Models(**given), classes, seed)
        else:
            training = fit_to_pairs(pairs, Models(**given), classes, aligned, observer)
        write(output, [training.hmm.text()])
        logs = training.log_likelihoods
        observer.note(f"The log-likelihood rose by {logs[-1] - logs[0]:.2f} in {len(logs)} rounds.")
