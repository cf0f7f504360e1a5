"""This module defines the command `coalign clade`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from .. import options
from ..output import print_lines
from ..runs.inputs.option_types import name_list

_BOUNDS = {"lower": ("at least", "every"), "upper": ("at most", "no")}


@click.command()
@options.folder
@click.argument("names")
@options.as_json
def clade(folder: Path, names: str, as_json: bool) -> None:
    """Give the probability that some sequences form a group, and the Bayes factor.

    NAMES are joined by commas, or are the lines of @FILE. Without a clock, a group is one side of
    a branch.
    """
    from ..display import notes
    from ..runs.results.groups import clade_named, describe_clade
    from ..runs.results.loading import as_written
    from ..runs.store.run_store import RunStore

    store = RunStore.open(folder)
    store.require_sample("clade", needs_data=False)
    group = clade_named(name_list("NAMES", names), store)
    with notes(quiet=True) as observer:
        results = as_written(store)
        found = describe_clade(group, store, results.span, results.summary)
        if not found["converged"]:
            observer.warn("the run has not converged, so the error may be larger than it seems.")
    print_lines([json.dumps(found, indent=2, allow_nan=False)] if as_json else _lines(found))


def _lines(found: dict[str, Any]) -> Iterator[str]:
    probability = _with_error(found["probability"], found["standard_error"], ".4f")
    chains = ", ".join(f"{share:.3f}" for share in found["by_chain"])
    yield f"Probability: {probability}, from {found['draws']:,} draws (by chain: {chains})."
    if found["prior"] is None:
        yield "Prior: not known. `coalign run --prior-only` estimates it."
        return
    simulated = ", by simulation" * bool(found["prior_error"])
    yield f"Prior: {_with_error(found['prior'], found['prior_error'], '.3g')}{simulated}."
    if (log := found["log_bayes_factor"]) is None:
        yield "There is no Bayes factor, since the prior alone settles it."
    elif found["bound"]:
        side, draws = _BOUNDS[found["bound"]]
        yield f"Log Bayes factor: {side} {log:.2f} (95% bound), since {draws} draw has the group."
    else:
        yield f"Log Bayes factor: {_with_error(log, found['log_bayes_factor_error'], '.2f')}."


def _with_error(value: float, error: float | None, form: str) -> str:
    return f"{value:{form}} ± {error:{form}}" if error else f"{value:{form}}"
