"""This module estimates the evidence (marginal likelihood) of models, and their Bayes factors."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ...analysis.evidence import Estimate, bridge, stepping_stones
from ...models.errors import InputError
from ...models.hmm.length_likelihood import longest_ancestor
from ...models.posterior.posterior import Posterior
from ...models.problem import Problem
from ..errors import RunError
from ..inputs.memory import check_memory, require_memory
from ..machine import cores
from ..progress import Observer
from ..results.loading import as_written
from ..results.result_files import write_report
from ..store import atomic
from ..store.layout import EvidenceFile
from ..store.run_store import RunStore
from ..store.user_files import require_writable
from .checkpoint import OPTIONS
from .comparability import check_comparable, is_proper, same_indel_prior
from .power_posterior import EvidenceOptions, has_length_term, on_histories
from .stepping_stone import run_stepping_stones

_CELL_BYTES, _STATE_BYTES = 40, 8


class Candidate(NamedTuple):
    name: str
    problem: Problem
    folder: Path | None = None
    """This run's folder holds the candidate's checkpoint and results."""


@dataclass(frozen=True)
class Evidence:
    candidate: Candidate
    posterior: Posterior
    options: EvidenceOptions
    substitution: Estimate
    """This is the substitution part of the evidence, given the lengths or the fixed alignment."""
    lengths: Estimate | None

    @property
    def whole(self) -> Estimate:
        return self.substitution.times(self.lengths) if self.lengths else self.substitution

    def against(self, other: "Evidence") -> Estimate:
        """Return the Bayes factor of this model against the other."""
        if other is self:
            return Estimate(0.0, 0.0)
        if same_indel_prior(self.posterior, other.posterior):
            return self.substitution.over(other.substitution)
        return self.whole.over(other.whole)

    def to_dict(self) -> dict[str, Any]:
        kind = "proper" if is_proper(self.posterior) else "improper"
        return {
            "log_evidence": self.whole.log,
            "standard_error": self.whole.error,
            "kind": kind if self.lengths else "conditional",
            "letters": _estimate_json(self.substitution),
            "lengths": self.lengths and _estimate_json(self.lengths),
            **OPTIONS.encode(self.options),
        }


def estimate_evidence(
    candidates: Sequence[Candidate], options: EvidenceOptions, jobs: int | None, observer: Observer
) -> list[Evidence]:
    """Return each candidate's evidence. All are checked before the first chain starts."""
    jobs = min(jobs or cores(), options.chains)
    posteriors = [_checked(candidate.problem, jobs) for candidate in candidates]
    check_comparable([candidate.name for candidate in candidates], posteriors)
    for folder in filter(None, (candidate.folder for candidate in candidates)):
        require_writable(folder)
    found: list[Evidence] = []
    for candidate, posterior in zip(candidates, posteriors, strict=True):
        observer.note(f"Estimating the evidence of {candidate.name}.")
        checkpoint = candidate.folder and candidate.folder / EvidenceFile.CHECKPOINT
        state = run_stepping_stones(posterior.problem, options, checkpoint, jobs, observer)
        lengths = bridge(*state.log_lengths.swapaxes(0, 1)) if state.log_lengths.size else None
        lengths = next(
            (x.lengths for x in found if same_indel_prior(x.posterior, posterior)), lengths
        )
        substitution = stepping_stones(state.log_likelihoods)
        found.append(Evidence(candidate, posterior, options, substitution, lengths))
    return found


def ranked(found: Sequence[Evidence]) -> list[dict[str, Any]]:
    """Return the models as JSON objects, best first, with Bayes factors against the best."""
    order = sorted(found, key=lambda each: -each.whole.log)
    factors = (each.against(order[0]) for each in order)
    return [
        {"name": each.candidate.name, **each.to_dict(), "bayes_factor": _estimate_json(factor)}
        for each, factor in zip(order, factors, strict=True)
    ]


def save_evidence(evidence: Evidence) -> None:
    """Write `evidence.json` into the folder of the candidate's run, and update its report."""
    if folder := evidence.candidate.folder:
        store = RunStore.open(folder)
        if store.manifest.problem != evidence.candidate.problem:
            raise RunError(f"{folder} now holds another run, so the evidence is not written there.")
        text = json.dumps(evidence.to_dict(), indent=2) + "\n"
        atomic.write_text(folder / EvidenceFile.SUMMARY, text)
        if store.kept() and not store.manifest.sampling.optimize:
            write_report(as_written(store))


def _estimate_json(estimate: Estimate) -> dict[str, float]:
    return {"log": estimate.log, "error": estimate.error}


def _checked(problem: Problem, jobs: int) -> Posterior:
    if problem.prior_only:
        raise InputError("a run with --prior-only has no data, and so no evidence.")
    if problem.state == "tree-hmm":
        raise InputError("the evidence of the tree-HMM is not estimated. Use --state history.")
    if any(gene.embedding for gene in problem.genes):
        raise InputError(
            "a run with --embed has no evidence, since its prior on alignments is made from the "
            "data. Compare the models without --embed."
        )
    posterior = Posterior(on_histories(problem))
    check_memory(posterior.problem, jobs)
    for gene in posterior.genes if has_length_term(posterior) else ():
        cell = _CELL_BYTES + _STATE_BYTES * (2 * gene.indel.gap_classes + 2)
        cells = longest_ancestor(list(map(len, gene.sequences))) ** 2
        what = f"the probability of the lengths of {gene.name}"
        require_memory(jobs * cell * cells, what, "Use fewer --jobs, or hold the alignment.")
    return posterior
