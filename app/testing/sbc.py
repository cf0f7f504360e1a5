"""This module runs simulation-based calibration of the whole sampler (Cook, Gelman and Rubin 2006).

Simulate a truth and its data from the priors, and run a chain on the data from its usual start.
If the chain is right, and its thinned draws are independent, the truth is just one more draw.

    python -m coalign.testing.sbc --jobs 2
"""

import argparse
import sys
from collections import Counter
from collections.abc import Collection, Hashable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from rich.console import Console
from rich.progress import track

from ..models.draws import StoredDraw
from .cases import Case
from .chains import homology_of, splits_of, tuned_chain
from .exact_draws import draw_sample
from .reference.indels import PARAMETERS
from .sbc_checks import BINS, Finding, judge_probabilities, judge_ranks, passes
from .space import load_sample
from .spaces import SPACES

_PRIORS = {
    "branch_length": "gamma(1,0.15)",
    "alpha": "lognormal(0,0.5)",
    "kappa": "lognormal(1,0.5)",
    "frequencies": "dirichlet(10)",
    "indel_rate": "lognormal(-3.2,0.5)",
    "indel_length": "shifted_exponential(1.5,1)",
    "sequence_length": "fixed(100)",
    "overhang_share": "beta(2,10)",
}
REALISTIC = Case("calibration", 8, (), "HKY+G4", _PRIORS, residues=range(80, 121), letters="ACGT")


@dataclass(frozen=True)
class SBCOptions:
    case: Case = REALISTIC
    """`case` is the case to simulate. Its indel model is replaced by each in turn."""
    space: str = "history"
    seed: int = 0
    burn_in: int = 200
    draws: int = 39
    thinning: int = 20


class Fit(NamedTuple):
    """`Fit` says how the truth of one data set stands among its chain's draws."""

    ranks: dict[str, float]
    """`ranks` holds the truth's rank in each scalar, scaled to be uniform between 0 and 1."""
    tallies: dict[str, NDArray[np.float64]]
    """`tallies` holds the result of `tally` for the splits and for the columns."""


def fit(options: SBCOptions, index: int) -> Fit | None:
    """Simulate and fit one data set. Return None if the state space leaves the case out."""
    space, indel = SPACES[options.space], list(PARAMETERS)[index % len(PARAMETERS)]
    if (case := space.adapt(replace(options.case, indels=(indel,)))) is None:
        return None
    generator = np.random.default_rng([options.seed, index])
    sample = draw_sample(case, space.draw_tree, generator)
    problem = space.problem(case, sample.data)
    truth = space.blank_state(problem)
    load_sample(space, truth, sample, generator)
    chain = tuned_chain(space, problem, [options.seed, index, 1], options.burn_in, spare_weight=0.0)
    draws = [truth.draw()]
    for _ in range(options.draws):
        for _ in range(options.thinning):
            chain.sweep(tune=False)
        draws.append(chain.draw())
    return compare(draws, generator)


def compare(draws: Sequence[StoredDraw], generator: np.random.Generator) -> Fit:
    """Compare the first of the draws, which is the truth, with the others."""
    splits, columns = [splits_of(draw) for draw in draws], [homology_of(draw) for draw in draws]
    scalars = {name: [draw.scalars[name] for draw in draws] for name in draws[0].scalars}
    scalars["shortest_branch"] = [min(lengths.values()) for lengths in splits]
    scalars["longest_branch"] = [max(lengths.values()) for lengths in splits]
    ranks = {name: rank(values, generator) for name, values in scalars.items()}
    return Fit(ranks, {"splits": tally(splits), "columns": tally(columns)})


def rank(values: Sequence[float], generator: np.random.Generator) -> float:
    """Return the scaled rank of the first value, with ties broken at random."""
    below, tied = sum(x < values[0] for x in values), sum(x == values[0] for x in values)
    return (below + tied * generator.random()) / len(values)


def tally(draws: Sequence[Collection[Hashable]]) -> NDArray[np.float64]:
    """Return each probability bin's count of features, their summed probability, and the true ones.

    The truth counts as a draw, which makes the last two equal on average, however few the draws.
    Features that every draw has say nothing, and are left out.
    """
    table = np.zeros((BINS, 3))
    for feature, count in Counter(feature for draw in draws for feature in draw).items():
        if count < len(draws):
            table[count * BINS // len(draws)] += 1, count / len(draws), feature in draws[0]
    return table


def judge(fits: Sequence[Fit]) -> list[Finding]:
    findings = [
        judge_ranks(name, np.array([fit.ranks[name] for fit in fits if name in fit.ranks]))
        for name in dict.fromkeys(name for fit in fits for name in fit.ranks)
    ]
    for kind in fits[0].tallies:
        findings += judge_probabilities(kind, np.array([fit.tallies[kind] for fit in fits]))
    return findings


def calibrate(options: SBCOptions, data_sets: int, jobs: int = 1) -> list[Finding]:
    """Fit simulated data sets, and judge the ranks.

    The result does not depend on the number of jobs.
    """
    with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
        fits = (pool.map if jobs > 1 else map)(partial(fit, options), range(data_sets))
        console = Console(stderr=True)
        shown = track(fits, "Fitting", data_sets, console=console, disable=not console.is_terminal)
        return judge([fit for fit in shown if fit])


def _positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be 1 or more")
    return int(text)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description="Calibrate the sampler on simulated data.")
    parser.add_argument("--data-sets", type=_positive, default=200)
    parser.add_argument("--jobs", type=_positive, default=1, help="processes to run at once")
    spaces = [name for name, space in SPACES.items() if space.adapt(REALISTIC)]
    parser.add_argument("--space", choices=spaces, default=SBCOptions.space)
    parser.add_argument("--seed", type=int, default=SBCOptions.seed)
    parser.add_argument("--burn-in", type=_positive, default=SBCOptions.burn_in, help="in sweeps")
    parser.add_argument("--thinning", type=_positive, default=SBCOptions.thinning, help="in sweeps")
    given = parser.parse_args(arguments)
    options = SBCOptions(
        space=given.space, seed=given.seed, burn_in=given.burn_in, thinning=given.thinning
    )
    findings = calibrate(options, given.data_sets, given.jobs)
    print(*findings, sep="\n")
    print(f"{'PASS' if passes(findings) else 'FAIL'} on {given.data_sets} data sets")
    return 0 if passes(findings) else 1


if __name__ == "__main__":
    sys.exit(main())
