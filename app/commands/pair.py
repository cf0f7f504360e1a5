"""This module defines the command `coalign pair`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .. import options
from ..output import print_lines

if TYPE_CHECKING:
    from ..tools.pair import PairResult

_TITLES = {"viterbi": "The most probable alignment", "posterior": "Posterior decoding"}


@click.command()
@options.sequences
@options.names("--names", "Two of the file's sequences.")
@options.fixed_models
@options.long_indel
@options.whole("--shuffles", "For the test of homology; 0 skips it.", 199, 0, 10**6)
@options.whole("--seed", "Of the shuffles.", 0, 0, 2**63)
@options.output_file("--viterbi", text="The most probable alignment, as FASTA.")
@options.output_file("--posterior", text="The posterior-decoding alignment, as FASTA.")
@options.output_file("--picture", text="The posterior of every match, as .png, .svg or .pdf.")
@options.as_json
@options.quiet
def pair(
    sequences: Path,
    names: list[str],
    long_indel: str | None,
    shuffles: int,
    seed: int,
    viterbi: Path | None,
    posterior: Path | None,
    picture: Path | None,
    as_json: bool,
    quiet: bool,
    **given: Any,
) -> None:
    """Compare two sequences over all their alignments.

    This fits the time and the indel parameters by maximum likelihood, aligns the two, and tests
    whether they are homologous. The default models are LG or HKY, and km03.
    """
    from ..display import notes
    from ..runs.formats.alignments import fasta
    from ..runs.store.user_files import check_writable, write
    from ..tools.common import Models, read
    from ..tools.pair import analyse_pair
    from ..tools.pair_long_indel import analyse_long_indel_pair
    from ..tools.pair_picture import draw_posterior, picture_format

    check_writable([viterbi, posterior, picture], [sequences])
    if picture:
        picture_format(picture)
    with notes(quiet) as observer:
        models = Models(**given)
        family = read(sequences, models, observer, names)
        if long_indel is None:
            result = analyse_pair(family, models, shuffles, seed)
        else:
            result = analyse_long_indel_pair(family, models, long_indel, shuffles, seed)
    for name, path in (("viterbi", viterbi), ("posterior", posterior)):
        if path:
            write(path, [fasta(result.inputs.taxa, result.rows(name))])
    if picture:
        draw_posterior(result, picture)
    print_lines([json.dumps(result.to_dict(), allow_nan=False)] if as_json else _lines(result))


def _lines(result: "PairResult") -> Iterator[str]:
    from ..alignment_text import KEY, alignment_lines

    taxa, errors = result.inputs.taxa, result.fit.errors
    yield " and ".join(taxa) + ", under {model} and {indel}".format(**result.described())
    yield f"\n{'log-likelihood':<20}{result.fit.log_likelihood:.4f}"
    for name, value in result.estimates().items():
        error = f" ± {errors[name]:.2g}" if errors.get(name) else "  (poorly determined)"
        yield f"{name:<20}{value:.5g}{error if name in errors else ''}"
    if test := result.homology:
        z_score = "" if test.z_score is None else f", z = {test.z_score:.1f}"
        yield f"\nHomology: p = {test.p_value:.3g}{z_score}, against {test.shuffles:,} shuffles."
    yield KEY
    for name, alignment in result.alignments.items():
        yield f"\n{_TITLES[name]}:"
        yield from alignment_lines(taxa, result.rows(name), alignment.reliability.tolist())
