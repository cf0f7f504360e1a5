"""A folder is resumed only if it holds the very run that is asked for, so that nothing mixes."""

import json
from typing import Any

from ...models.errors import InputError
from ..settings import DEFAULT_CHAINS, PRECISION_CHAINS
from ..store.keys import PROBLEM, SAMPLING
from ..store.manifest import Manifest
from ..store.run_store import RunStore, is_run
from .request import Request

_WORDS = {
    "taxa": "sequence names",
    "rows": "held alignment",
    "fixed": "held parts",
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
    old, new = _facts(RunStore.open(planned.folder).manifest), _facts(planned.manifest)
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


def _facts(manifest: Manifest) -> dict[str, Any]:
    """Return all that fixes the draws, as the store keeps it. A gene's name does not count."""
    problem = PROBLEM.encode(manifest.problem)
    genes = problem.pop("genes")
    keys = dict.fromkeys(key for gene in genes for key in gene if key != "name")
    by_gene = {key: [gene.get(key) for gene in genes] for key in keys}
    return json.loads(json.dumps(problem | by_gene | SAMPLING.encode(manifest.sampling)))
