"""The evidence of each of some models, and their Bayes factors."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ...analysis.evidence import Estimate, bridge, stepping_stones
from ...models.errors import InputError
from ...models.hmm.length_likelihood import longest_ancestor
from ...models.posterior.posterior import Posterior
from ...models.problem import Problem
from ..execution.pool import cores
from ..inputs.memory import check_memory, require_memory
from ..progress import Observer
from ..store.layout import EvidenceFile
from .comparability import check_comparable, is_proper, same_gaps
from .power_posterior import Plan, has_length_term, on_histories
from .stepping_stone import run_stepping_stones

_CELL_BYTES, _STATE_BYTES = 40, 8


class Candidate(NamedTuple):
    name: str
    problem: Problem
    folder: Path | None = None
    """The run that keeps its checkpoint."""


@dataclass(frozen=True)
class Evidence:
    candidate: Candidate
    posterior: Posterior
    plan: Plan
    letters: Estimate
    """Their probability, given the lengths or the held alignment."""
    lengths: Estimate | None

    @property
    def whole(self) -> Estimate:
        return self.letters.times(self.lengths) if self.lengths else self.letters

    def against(self, other: "Evidence") -> Estimate:
        """The Bayes factor."""
        if other is self:
            return Estimate(0.0, 0.0)
        if same_gaps(self.posterior, other.posterior):
            return self.letters.over(other.letters)
        return self.whole.over(other.whole)

    def to_dict(self) -> dict[str, Any]:
        kind = "proper" if is_proper(self.posterior) else "improper"
        return {
            "log_evidence": self.whole.log,
            "standard_error": self.whole.error,
            "kind": kind if self.lengths else "conditional",
            "letters": self.letters._asdict(),
            "lengths": self.lengths and self.lengths._asdict(),
            **asdict(self.plan),
        }


def estimate_evidence(
    candidates: Sequence[Candidate], plan: Plan, jobs: int | None, observer: Observer
) -> list[Evidence]:
    """Everything is checked before the first chain starts."""
    jobs = min(jobs or cores(), plan.chains)
    posteriors = [_checked(candidate.problem, jobs) for candidate in candidates]
    check_comparable([candidate.name for candidate in candidates], posteriors)
    found: list[Evidence] = []
    for candidate, posterior in zip(candidates, posteriors, strict=True):
        observer.note(f"Weighing {candidate.name}.")
        checkpoint = candidate.folder and candidate.folder / EvidenceFile.STONES
        descent = run_stepping_stones(posterior.problem, plan, checkpoint, jobs, observer)
        lengths = bridge(*descent.log_lengths.swapaxes(0, 1)) if descent.log_lengths.size else None
        lengths = next((x.lengths for x in found if same_gaps(x.posterior, posterior)), lengths)
        letters = stepping_stones(descent.log_likelihoods)
        found.append(Evidence(candidate, posterior, plan, letters, lengths))
    return found


def ranked(found: Sequence[Evidence]) -> list[dict[str, Any]]:
    """The best first, each with its Bayes factor against that."""
    order = sorted(found, key=lambda each: -each.whole.log)
    factors = (each.against(order[0]) for each in order)
    return [
        {"name": each.candidate.name, **each.to_dict(), "bayes_factor": factor._asdict()}
        for each, factor in zip(order, factors, strict=True)
    ]


def _checked(problem: Problem, jobs: int) -> Posterior:
    if problem.state == "tree-hmm":
        raise InputError("the evidence of the tree-HMM is not estimated. Use --state history.")
    posterior = Posterior(on_histories(problem))
    check_memory(posterior.problem, jobs)
    for gene in posterior.genes if has_length_term(posterior) else ():
        cell = _CELL_BYTES + _STATE_BYTES * (2 * gene.indel.gap_classes + 2)
        cells = longest_ancestor(list(map(len, gene.sequences))) ** 2
        what = f"the probability of the lengths of {gene.name}"
        require_memory(jobs * cell * cells, what, "Use fewer --jobs, or hold the alignment.")
    return posterior
