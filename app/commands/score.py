"""This module defines the command `coalign score`."""

import json
from pathlib import Path

import click

from .. import options
from ..output import print_lines


@click.command()
@click.argument("reference", type=options.PATH)
@click.argument("test", type=options.PATH)
@options.as_json
def score(reference: Path, test: Path, as_json: bool) -> None:
    """Score an alignment against a reference.

    TEST is an alignment file, - for standard input, or a run's folder. The scores are the recall
    and the precision of residue pairs, and the share of whole columns. If REFERENCE mixes cases,
    only its upper-case residues are trusted.
    """
    from ..runs.results.scoring import score as compare

    scores = compare(reference, test)
    if as_json:
        print_lines([json.dumps(scores, indent=2)])
    elif mean := scores.pop("posterior_mean", None):
        print_lines([f"consensus       {_line(scores)}", f"posterior mean  {_line(mean)}"])
    else:
        print_lines([_line(scores)])


def _line(scores: dict[str, float]) -> str:
    return " ".join(f"{name} {value:.4f}" for name, value in scores.items())
