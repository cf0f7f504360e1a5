"""This module defines the command `coalign exact`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .. import options
from ..output import print_lines

if TYPE_CHECKING:
    from ..tools.exact import Cut, ExactResult


@click.command()
@options.sequences
@options.names("--names", "Some of the file's sequences.")
@click.option("--tree", metavar="FILE", type=options.PATH, help="Hold this tree, and any lengths.")
@options.whole("--width", "Residues around the guide.  [default: what is quick]", None, 1, 10**6)
@click.option("--aligned", is_flag=True, help="The guide is the input's own alignment.")
@options.fixed_models
@click.option("-o", "--output", metavar="DIR", type=options.PATH, help="Also write files here.")
@options.whole("--samples", "Alignments to draw into DIR.", 100, 0, 10**6)
@options.whole("--seed", "Of those draws.", 0, 0, 2**63)
@options.overwrite
@options.as_json
@options.quiet
def exact(
    sequences: Path,
    names: list[str],
    tree: Path | None,
    width: int | None,
    aligned: bool,
    output: Path | None,
    samples: int,
    seed: int,
    overwrite: bool,
    as_json: bool,
    quiet: bool,
    **given: Any,
) -> None:
    """Sum over all the alignments of a few sequences.

    This gives each tree's maximum likelihood, the most probable alignment and its columns'
    probabilities, without MCMC. The default models are LG or HKY, and tkf91.
    """
    from ..display import notes
    from ..runs.store.user_files import check_folder, write_folder
    from ..tools.common import Models, read
    from ..tools.exact import FILES, ExactOptions, sum_over_alignments

    if output:
        check_folder(output, FILES, overwrite)
    with notes(quiet) as observer:
        models, chosen = Models(**given), ExactOptions(tree, width, samples if output else 0, seed)
        family = read(sequences, models, observer, names, aligned)
        result = sum_over_alignments(family, models, chosen, observer)
    if output:
        write_folder(output, result.files())
    print_lines([json.dumps(result.to_dict(), allow_nan=False)] if as_json else _lines(result))


def _cut_lines(cut: "Cut") -> Iterator[str]:
    if cut.upper_bound is None:
        yield "\nThere is no upper bound for these sequences and models."
    else:
        yield f"\nOver all alignments, the first has at most {cut.upper_bound:.4f} at its values."
    if cut.last_gain is not None:
        yield f"The last residue of the width added {cut.last_gain:.4f} to it."


def _lines(result: "ExactResult") -> Iterator[str]:
    from ..alignment_text import KEY, alignment_lines

    yield "Under {model} and {indel}.".format(**result.inputs.described())
    if result.cut is None:
        yield "Each log-likelihood is the sum over all alignments."
    else:
        yield (
            f"Each log-likelihood is a lower bound: the sum over the alignments within "
            f"{result.bands.width} residues of a guide."
        )
    for scored in result.trees:
        values = result.inputs.scalars(scored.values).items()
        yield f"\n{scored.log_likelihood:.4f}  {result.newick(scored, digits=4)}"
        yield "  " + ", ".join(f"{name} {value:.4g}" for name, value in values)
    if result.cut:
        yield from _cut_lines(result.cut)
    _, path, alignment = result.viterbi
    every = "" if alignment is None else f", and all the paths with its columns {alignment:.4f}"
    yield f"\nThe most probable path has {path:.4f}{every}.\n{KEY}"
    yield from alignment_lines(
        result.inputs.taxa, result.rows(result.viterbi.columns), result.reliability()
    )
