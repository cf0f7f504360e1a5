"""This module says in what two problems differ."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from ...models.problem import Problem
from ..formats.text import listed
from ..store.keys import PROBLEM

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
    "embedding": "language model",
    "origin": "start (--from)",
    "name": "genes' names",
    "prior_only": "use of --prior-only",
}
_SHOWN = ("model", "indel", "alphabet", "state", "name")


def facts_of(problem: Problem, language_model: str | None = None) -> dict[str, Any]:
    """Return the problem as the store keeps it, with a list for each key of a gene but its name.

    An embedding goes by its model's name. A planned problem has no vectors yet, and is given that.
    """
    facts = PROBLEM.encode(problem)
    genes = facts.pop("genes")
    keys = dict.fromkeys(key for gene in genes for key in gene if key != "name")
    facts |= {key: [gene.get(key) for gene in genes] for key in keys}
    models = (gene.embedding.model for gene in problem.genes if gene.embedding)
    return json.loads(json.dumps(facts | {"embedding": next(models, language_model)}))


def differing(one: Mapping[str, Any], other: Mapping[str, Any]) -> list[str]:
    return [key for key in {**one, **other} if one.get(key) != other.get(key)]


def in_words(key: str) -> str:
    return _WORDS.get(key, key.replace("_", " "))


def posterior_differences(one: Problem, other: Problem) -> Iterator[str]:
    """Yield what makes two problems' draws unfit to be pooled. A starting tree does not."""
    if one.taxa != other.taxa:
        odd = [
            name for name in (*one.taxa, *other.taxa) if (name in one.taxa) != (name in other.taxa)
        ]
        yield f"sequences (only one has {listed(odd)})" if odd else "order of the sequences"
        return
    first, second = map(_posterior_facts, (one, other))
    for key in differing(first, second):
        if key == "priors":
            yield from _prior_differences(one.priors, other.priors)
        elif key in _SHOWN:
            values = (facts.get(key, "one gene") for facts in (first, second))
            shown = (", ".join(own) if isinstance(own, list) else own for own in values)
            yield f"{in_words(key)} ({' against '.join(shown)})"
        else:
            yield in_words(key)


def _posterior_facts(problem: Problem) -> dict[str, Any]:
    facts = facts_of(problem if "topology" in problem.fixed else replace(problem, tree=None))
    return facts | ({"name": [gene.name for gene in problem.genes]} if problem.genes[1:] else {})


def _prior_differences(one: Mapping[str, str], other: Mapping[str, str]) -> Iterator[str]:
    for name in differing(one, other):
        yield f"prior on {name} ({one.get(name, 'none')} against {other.get(name, 'none')})"
