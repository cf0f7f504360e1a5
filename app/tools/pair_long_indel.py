"""`pair --long-indel` compares two short sequences under the long-indel process itself."""

import math

import numpy as np

from ..models.errors import InputError
from ..models.indel.base import MEAN_LENGTH, RATE
from ..models.maximum_likelihood import TIME, Objective
from ..models.pairs.decoding import posterior_decoding, with_pairs
from ..models.pairs.fitting import PairFit, fit_pair
from ..models.pairs.homology import shuffle_test
from ..models.pairs.long_indel import LongIndelPair
from ..models.posterior.fixed_model import FixedModel, Values
from ..models.simulation.long_indel import length_distribution
from ..runs.formats.sequences import Family
from .common import Models, set_up
from .pair import PairResult, require_pair

_LONGEST = 300
_TOLERANCE = 1e-4


def analyse_long_indel_pair(
    family: Family, models: Models, distribution: str, shuffles: int, seed: int
) -> PairResult:
    """Fit the time and the rate, from the fit of KM03, which approximates the same process."""
    require_pair(family)
    if models.indel or MEAN_LENGTH.name in models.sets:
        raise InputError("--long-indel takes the place of --indel and of indel_length.")
    lengths, inputs = length_distribution(distribution), set_up(family, models, "km03", [TIME])
    gene, (first, second) = inputs.gene, inputs.gene.sequences
    if (longest := max(len(first), len(second))) > _LONGEST:
        raise InputError(
            f"--long-indel takes sequences of up to {_LONGEST} residues, not {longest:,}. For "
            "longer ones, train a pair HMM on that process with `coalign fit --long-indel`."
        )
    unrelated = FixedModel(gene, inputs.values).log_unrelated_likelihood((first, second))

    def table_at(values: Values) -> LongIndelPair:
        time = values[TIME.name]
        ratios = FixedModel(gene, values).odds((first, second), time).astype(float)
        return LongIndelPair(values[RATE.name] * time, lengths, ratios)

    free = [parameter for parameter in inputs.free if parameter.name != MEAN_LENGTH.name]
    start = fit_pair(gene, inputs.values, free).values
    free = [TIME] * (TIME.name not in inputs.values) + free
    objective = Objective(lambda values: table_at(values).log_sum, free, start)
    table = table_at(values := objective.peak(_TOLERANCE))
    if not math.isfinite(table.log_sum):
        raise InputError(f"indels of {distribution} cannot turn one sequence into the other.")
    fit = PairFit(values, objective.standard_errors(values), table.log_sum + unrelated)
    matches, ((lefts, rights), log_best) = table.matches(), table.best_matches()
    return PairResult(
        inputs,
        fit,
        unrelated,
        matches,
        {"viterbi": with_pairs(lefts, rights, matches), "posterior": posterior_decoding(matches)},
        log_best + unrelated,
        shuffle_test(gene, shuffles, np.random.default_rng(seed)) if shuffles else None,
        distribution,
    )
