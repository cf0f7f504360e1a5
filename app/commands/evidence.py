"""This module defines the command `coalign evidence`."""

import json
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .. import options
from ..output import print_lines

if TYPE_CHECKING:
    from ..runs.evidence.estimate import Candidate
    from ..runs.progress import Observer

_CAVEATS = {
    "improper": "The prior on lengths is improper, so a log evidence has an arbitrary constant. "
    "Compare it only under the same indel model.",
    "conditional": "This is the evidence of the letters, given the gaps or the lengths. Compare it "
    "only between substitution models, or with --indel none between constraints.",
}


@click.command()
@click.argument("inputs", metavar="DIR... | SEQUENCES...", nargs=-1, type=options.PATH)
@click.option("--model", "models", metavar="NAME", multiple=True, help="Repeat it to compare.")
@click.option("--indel", "indels", metavar="NAME", multiple=True, help="Repeat it to compare.")
@click.option(
    "--constraint",
    "constraints",
    metavar="FILE|none",
    multiple=True,
    help="A tree that every draw agrees with. Repeat it to compare.",
)
@options.other_modelling
@options.whole("--stones", "Heats below 1.", 64, 1, 10**4)
@options.whole("--sweeps", "Kept at each heat.", 100, 8, 10**6)
@options.whole("--chains", "", 4, 1, 256)
@options.whole("--seed", "", 0, 0, 2**63)
@options.whole("--jobs", "Chains to run at once.  [default: one a core]", None, 1, 1024)
@options.as_json
@options.quiet
def evidence(
    inputs: tuple[Path, ...], jobs: int | None, as_json: bool, quiet: bool, **given: Any
) -> None:
    """Estimate marginal likelihoods, and compare models by them.

    Each DIR is a run, whose data, models and priors are taken. The work is saved there, and a
    repeated command goes on from it. SEQUENCES take the modelling options below instead.
    """
    from dataclasses import fields

    from ..display import notes
    from ..runs.evidence.estimate import estimate_evidence, ranked, save_evidence
    from ..runs.evidence.power_posterior import EvidenceOptions

    plan = EvidenceOptions(
        **{field.name: given.pop(field.name) for field in fields(EvidenceOptions)}
    )
    with notes(quiet) as observer:
        found = estimate_evidence(list(_candidates(inputs, given, observer)), plan, jobs, observer)
        for each in found:
            save_evidence(each)
    models = ranked(found)
    print_lines([json.dumps(models[0] | {"models": models})] if as_json else _lines(models))


def _candidates(
    inputs: tuple[Path, ...], given: dict[str, Any], observer: "Observer"
) -> Iterator["Candidate"]:
    from ..runs.evidence.estimate import Candidate
    from ..runs.inputs.problem import state_problem
    from ..runs.inputs.request import Request
    from ..runs.store.run_store import RunStore

    if any(path.is_dir() for path in inputs):
        if any(value not in (None, (), {}, []) for value in given.values()):
            raise click.UsageError("A run's models are its own. Leave out those options.")
        for path in inputs:
            yield Candidate(str(path), RunStore.open(path).manifest.problem, path)
        return
    choices = [given.pop(name) or [None] for name in ("models", "indels", "constraints")]
    for model, indel, file in product(*choices):
        constraint = None if file == "none" else file
        request = Request.of(
            inputs, given | {"model": model, "indel": indel, "constraint": constraint}
        )
        problem = state_problem(inputs, request.modelling, observer)
        names = dict.fromkeys(f"{gene.model}/{gene.indel}" for gene in problem.genes)
        yield Candidate(",".join(names) + (f" within {constraint}" if constraint else ""), problem)


def _lines(models: list[dict[str, Any]]) -> Iterator[str]:
    width = max(len("model"), *(len(model["name"]) for model in models))
    headings = ["log evidence", "log Bayes factor"][: len(models)]
    yield "model".ljust(width) + "".join(heading.rjust(22) for heading in headings)
    for model in models:
        cells = [f"{model['log_evidence']:.2f} ± {model['standard_error']:.2f}"]
        if model is not models[0]:
            cells.append("{log:.2f} ± {error:.2f}".format(**model["bayes_factor"]))
        yield model["name"].ljust(width) + "".join(cell.rjust(22) for cell in cells)
    if len(models) > 1:
        factor = models[1]["bayes_factor"]
        is_clear = -factor["log"] > max(1.0, 2 * factor["error"])
        yield f"\n{models[0]['name']} is favoured." if is_clear else "\nThe best two are too close."
    if models[0]["kind"] in _CAVEATS:
        yield _CAVEATS[models[0]["kind"]]
