"""The result of `--optimize` is one best state, which says nothing about the posterior."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...analysis.phylogeny.rooting import rooted_on
from ...analysis.phylogeny.splits import SummaryTree
from ...analysis.phylogeny.trees import newick
from ...mcmc.cooling.optimizer import SCORE
from ...models.draws import StoredDraw
from ...models.errors import InputError
from ..formats import alignments
from ..settings import Sampling, Stopping
from ..store.run_store import RunStore
from .provenance import provenance

_BURN_IN, _DRAWS = 900, 100


def search_sampling(sampling: Sampling) -> Sampling:
    """Return the settings with a fixed burn-in, since the cooling schedule is laid over it."""
    return replace(sampling, burn_in=sampling.burn_in or _BURN_IN, thin=sampling.thin or 1)


def search_stopping(stopping: Stopping) -> Stopping:
    if stopping.target_ess or stopping.precision:
        flag = "--precision" if stopping.precision else "--target-ess"
        raise InputError(f"{flag} has no meaning with --optimize, which samples nothing.")
    return replace(stopping, draws=stopping.draws or _DRAWS)


@dataclass(frozen=True)
class Optimum:
    store: RunStore
    span: range
    candidates: list[StoredDraw]
    """There is one best state for each chain."""
    outgroup: tuple[int, ...] = ()

    @classmethod
    def of(cls, store: RunStore, outgroup: tuple[int, ...] = ()) -> "Optimum":
        """Return the optimum. An optimiser records its best state so far, so its last is taken."""
        span = store.require_kept()
        lasts = [draw for chain in store.records(span[-1:]) for part in chain for draw in part]
        return cls(store, span, lasts, outgroup or store.manifest.outgroup)

    @property
    def best(self) -> StoredDraw:
        return max(self.candidates, key=lambda draw: draw.scalars[SCORE])

    @property
    def rows(self) -> list[str]:
        """Return the best alignment, in input order."""
        return alignments.drawn_rows(self.store.manifest.problem, self.best.alignments)

    @property
    def tree(self) -> SummaryTree:
        """Return the best tree, rooted on any outgroup unless a clock has rooted it."""
        best, problem = self.best, self.store.manifest.problem
        tree = SummaryTree(best.parents, best.shown_lengths, np.ones(len(best.parents)))
        if problem.clock or not self.outgroup:
            return tree
        return rooted_on(tree, len(problem.taxa), frozenset(self.outgroup))

    def findings(self) -> dict[str, Any]:
        return {
            "kind": "optimum",
            "converged": False,
            "cooled": not self.store.is_burn_in(self.span),
            "optimum": self.best.scalars,
            "best_by_chain": [draw.scalars[SCORE] for draw in self.candidates],
        }

    @cached_property
    def description(self) -> dict[str, Any]:
        """Return the content of `summary.json`."""
        return self.findings() | provenance(self.store, self.span)

    def fasta(self) -> str:
        return alignments.fasta(self.store.manifest.problem.taxa, self.rows)

    def newick(self) -> str:
        return newick(self.tree.parents, self.tree.lengths, self.store.manifest.problem.taxa)
