"""A folder is resumed only if it holds the very run that is asked for, so that nothing mixes."""

import json
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ...models.errors import InputError
from ..progress import Observer
from ..settings import DEFAULT_CHAINS, NONE, PRECISION_CHAINS
from ..store.keys import PROBLEM, SAMPLING
from ..store.manifest import Manifest
from ..store.run_store import RunStore, is_run
from .problem import state_problem
from .request import Request

_WORDS = {
    "taxa": "sequence names",
    "dating": "dates, calibrations, clock model or tree prior",
    "rows": "held alignment",
    "fixed": "held parts",
    "partial": "partial sequences",
    "indel": "indel model",
    "matrix": "matrix file",
    "branch_hmm": "branch HMM",
    "burn_in": "burn-in",
    "plugins": "plug-ins",
}


def holds_same_run(planned: RunStore, request: Request) -> bool:
    """Return False if the planned folder holds no run. Refuse one that would make other draws."""
    if not is_run(planned.folder):
        return False
    stored = RunStore.open(planned.folder).manifest
    old, new = _facts(stored), _facts(_as_once_planned(planned.manifest, stored, request))
    if request.sampling.seed is None:
        new["seed"] = old["seed"]
    if request.has_default_chains and old["chains"] in (DEFAULT_CHAINS, PRECISION_CHAINS):
        new["chains"] = old["chains"]  # the default depends on the stopping rule, which may change
    differing = [key for key in new | old if new.get(key) != old.get(key)]
    if changed := [_WORDS.get(key, key.replace("_", " ")) for key in differing]:
        raise InputError(
            f"{planned.folder} holds a run that differs in its {', '.join(changed)}. "
            "It is left as it is. Remove it, or choose another folder with -o."
        )
    return True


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
    problem = PROBLEM.encode(manifest.problem)
    genes = problem.pop("genes")
    keys = dict.fromkeys(key for gene in genes for key in gene if key != "name")
    by_gene = {key: [gene.get(key) for gene in genes] for key in keys}
    return json.loads(json.dumps(problem | by_gene | SAMPLING.encode(manifest.sampling)))
