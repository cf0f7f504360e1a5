"""The tool `pair` compares two sequences, summing over their alignments."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..models.errors import InputError
from ..models.hmm.pairwise import PairPosterior
from ..models.indel.base import MEAN_LENGTH
from ..models.maximum_likelihood import TIME
from ..models.pairs.decoding import PairAlignment, posterior_decoding, viterbi
from ..models.pairs.fitting import PairFit, fit_pair
from ..models.pairs.homology import HomologyTest, shuffle_test
from ..models.posterior.fixed_model import FixedModel
from ..runs.formats.alignments import gapped_rows
from ..runs.formats.sequences import Family
from ..runs.inputs.memory import require_memory
from .common import Models, ToolInput, set_up

_CELL_BYTES, _STATE_BYTES = 32, 8


@dataclass(frozen=True)
class PairResult:
    inputs: ToolInput
    fit: PairFit
    log_unrelated_likelihood: float
    matches: NDArray[np.float64]
    """`matches[i, j]` holds the probability that two residues are homologous."""
    alignments: dict[str, PairAlignment]
    viterbi_log_likelihood: float
    homology: HomologyTest | None
    long_indel: str | None = None
    """`long_indel` is the distribution of lengths, if that process took the pair HMM's place."""

    def described(self) -> dict[str, str]:
        process = {"indel": f"long indels of {self.long_indel}"} if self.long_indel else {}
        return self.inputs.described() | process

    def rows(self, name: str) -> list[str]:
        return gapped_rows(self.inputs.sequences, self.alignments[name].present)

    def estimates(self) -> dict[str, float]:
        found = {TIME.name: self.fit.values[TIME.name], **self.inputs.scalars(self.fit.values)}
        return {
            name: x
            for name, x in found.items()
            if not (self.long_indel and name == MEAN_LENGTH.name)
        }

    def to_dict(self) -> dict[str, Any]:
        alignments = {
            name: {"rows": self.rows(name), "reliability": alignment.reliability.tolist()}
            for name, alignment in self.alignments.items()
        }
        return {
            "names": self.inputs.taxa,
            **self.described(),
            "log_likelihood": self.fit.log_likelihood,
            **self.estimates(),
            "standard_errors": self.fit.errors,
            "log_likelihood_viterbi": self.viterbi_log_likelihood,
            "log_likelihood_unrelated": self.log_unrelated_likelihood,
            "homology": self.homology and self.homology.to_dict(),
            **alignments,
        }


def require_pair(family: Family) -> None:
    if len(family.taxa) != 2:
        raise InputError(
            f"there are {len(family.taxa)} sequences. Choose two, as in "
            f"--names '{family.taxa[0]},{family.taxa[1]}'."
        )


def analyse_pair(family: Family, models: Models, shuffles: int, seed: int) -> PairResult:
    require_pair(family)
    inputs = set_up(family, models, "km03", extra=[TIME])
    gene, (first, second) = inputs.gene, inputs.gene.sequences
    cell = _CELL_BYTES + _STATE_BYTES * (2 * gene.indel.gap_classes + 2)
    what = f"a pair of {len(first):,} and {len(second):,} residues"
    require_memory(cell * len(first) * len(second), what, "`coalign run` needs far less.")
    fit = fit_pair(gene, inputs.values, inputs.free)
    if not math.isfinite(fit.log_likelihood):
        raise InputError(
            "the pair's likelihood is 0, or too small to hold, with these models and values. "
            "If one sequence is a fragment of the other, try --indel two-class."
        )
    model, time = FixedModel(gene, fit.values), fit.values[TIME.name]
    hmm, ratios = model.indels.hmm_at(time), model.odds((first, second), time)
    matches = np.nan_to_num(PairPosterior(hmm, ratios).matches, copy=False, posinf=0.0)
    best, log_best = viterbi(hmm, ratios, matches)
    log_unrelated_likelihood = model.log_unrelated_likelihood((first, second))
    return PairResult(
        inputs,
        fit,
        log_unrelated_likelihood,
        matches,
        {"viterbi": best, "posterior": posterior_decoding(matches)},
        log_best + log_unrelated_likelihood,
        shuffle_test(gene, shuffles, np.random.default_rng(seed)) if shuffles else None,
    )
