"""A folder is resumed only if it holds the very run that is asked for, so that nothing mixes."""

import json
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ...models.errors import InputError
from ..progress import Observer
from ..settings import DEFAULT_CHAINS, MOST_DEFAULT_CHAINS, NONE, PRECISION_CHAINS
from ..store.keys import SAMPLING
from ..store.manifest import Manifest
from ..store.run_store import RunStore, is_run
from .differences import differing, facts_of, in_words
from .embedding import embedded_model
from .problem import state_problem
from .request import Request

_DEFAULT_CHAINS = (DEFAULT_CHAINS, *range(PRECISION_CHAINS, MOST_DEFAULT_CHAINS + 1))
"""The default depends on the stopping rule and on the machine, and either may change."""
_FORMER_PRIORS = {"branch_length": "gamma(0.5,0.6)"}
"""These were the defaults of version 0.1."""


def holds_same_run(planned: RunStore, request: Request) -> bool:
    """Return False if the planned folder holds no run. Refuse one that would make other draws."""
    if not is_run(planned.folder):
        return False
    stored, plan = RunStore.open(planned.folder).manifest, planned.manifest
    old, is_other_version = _facts(stored), stored.version != plan.version
    new = _facts(_as_once_planned(plan, stored, request) if is_other_version else plan)
    new["embedding"] = embedded_model(plan.problem, request.modelling.embed)
    if request.sampling.seed is None:
        new["seed"] = old["seed"]
    if request.has_default_chains and old["chains"] in _DEFAULT_CHAINS:
        new["chains"] = old["chains"]
    if is_other_version:
        _allow_former_defaults(new, old, request)
    if changed := list(map(in_words, differing(new, old))):
        raise InputError(
            f"{planned.folder} holds a run that differs in its {', '.join(changed)}. "
            "It is left as it is. Remove it, or choose another folder with -o."
        )
    return True


def _allow_former_defaults(new: dict[str, Any], old: dict[str, Any], request: Request) -> None:
    """Give the plan another version's weights and default priors, unless others are asked for."""
    new["moves"] = old["moves"] | dict(request.sampling.moves)
    for name, text in _FORMER_PRIORS.items():
        if old["priors"].get(name) == text and name not in request.modelling.priors:
            new["priors"][name] = text


def _as_once_planned(planned: Manifest, stored: Manifest, request: Request) -> Manifest:
    """Return the plan with `--partial none`, if the stored run may be older than that option."""
    genes = stored.problem.genes
    if request.modelling.partial or genes == planned.problem.genes or any(g.partial for g in genes):
        return planned
    with suppress(InputError):  # standard input cannot be read again
        modelling = replace(request.modelling, partial=NONE)
        return replace(planned, problem=state_problem(request.sources, modelling, Observer()))
    return planned


def _facts(manifest: Manifest) -> dict[str, Any]:
    """Return all that fixes the draws, as the store keeps it. A gene's name does not count."""
    origin = {"origin": manifest.origin and manifest.origin.identity}
    sampling = json.loads(json.dumps(SAMPLING.encode(manifest.sampling)))
    return facts_of(manifest.problem) | sampling | origin
