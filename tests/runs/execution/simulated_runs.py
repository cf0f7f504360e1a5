"""Made-up chains go through the real burn-in test, rule and loop of checks.

`python -m tests.runs.execution.simulated_runs` prints the figures of docs/diagnostics.md.
"""

from dataclasses import replace

import numpy as np

from coalign.analysis.convergence.errors import measure_errors
from coalign.analysis.draws.counts import count_features
from coalign.models.problem import GeneSpec, Problem
from coalign.runs.execution import burn_in
from coalign.runs.execution.convergence import check
from coalign.runs.settings import DEFAULT_PRECISION, PRECISION_CHAINS, Sampling, Stopping
from coalign.runs.store.manifest import Manifest
from coalign.runs.store.schedule import Checks, first_schedule
from tests.analysis import builders as build

PROBLEM = Problem(tuple("ABCD"), (GeneSpec("g", "dna", ("A",) * 4, "JC", "tkf91"),))
WRONG = 0.15
"""A weight is wrong if it is off by three times the error that one split may have."""


def stop(chains, most_draws):
    """Return the records on which chains of one chunk each converge, or None if they do not."""

    def records(span):
        return [[whole.between(span.start, span.stop)] for (whole,) in chains]

    sampling = Sampling(chains=len(chains), thin=1)
    schedule = first_schedule(sampling)
    while schedule.thin is None:
        later_half = burn_in.traces(records(range(schedule.burn_in // 2, schedule.burn_in)))
        schedule = burn_in.next_schedule(sampling, schedule.burn_in, later_half)
    stopping = Stopping(precision=DEFAULT_PRECISION)
    manifest = Manifest("0", "0", PROBLEM, sampling, stopping, 30, schedule, Checks())
    while schedule.burn_in + manifest.checks.due <= most_draws:
        checks, _ = check(manifest, records)
        if checks.passed:
            return slice(schedule.burn_in + checks.skipped, schedule.burn_in + checks.due)
        manifest = replace(manifest, checks=checks)
    return None


def two_mode_weight(rng, stay, starts, draws):
    """Return the weight found for one of two equal modes, or None without convergence.

    The modes differ in their tree and in one gap. One's log posterior is a standard deviation
    lower, as that of a broader mode is. No other scalar gives the modes away.
    """
    crossings = rng.random((len(starts), draws)) < 1 / stay
    crossings[:, 0] = starts
    modes = np.logical_xor.accumulate(crossings, axis=1)
    chains = [
        build.quartet_chain(
            draws, mode, mode[:, None], log_posterior=build.autoregression(rng, 0.5, draws) - mode
        )
        for mode in modes
    ]
    kept = stop(chains, draws)
    return kept and modes[:, kept].mean()


def wrong_share(rng, stay, runs, draws, dispersed=True, chains=PRECISION_CHAINS):
    """Return the share of runs that converge with the wrong weights.

    Half of the chains start in each mode, or else each starts in a random one.
    """
    halves = np.arange(chains) % 2
    starts = (halves if dispersed else rng.integers(2, size=len(halves)) for _ in range(runs))
    weights = [two_mode_weight(rng, stay, own, draws) for own in starts]
    return np.mean([weight is not None and abs(weight - 0.5) > WRONG for weight in weights])


def stopped_errors(rng, time, draws, regions=12):
    """Run until convergence, on a tree and gaps of two equal states and this autocorrelation time.

    Return the true errors of the split and then of the gaps, and the draws that were kept.
    """
    correlation = (time - 1) / (time + 1)
    states = np.array(
        [build.switches(rng, correlation, draws, regions + 1) for _ in range(PRECISION_CHAINS)]
    )
    chains = [
        build.quartet_chain(draws, own[:, 0], own[:, 1:], log_posterior=rng.normal(size=draws))
        for own in states
    ]
    kept = stop(chains, draws)
    assert kept, f"the chains did not converge in {draws} draws"
    errors = states[:, kept].mean(axis=(0, 1)) - 0.5
    return errors, [[whole.between(kept.start, kept.stop)] for (whole,) in chains]


def true_over_stated(rng, time, runs):
    """Return the true errors of pairs and of splits over the stated ones, in root mean square."""
    true, stated = [], []
    for _ in range(runs):
        errors, chains = stopped_errors(rng, time, 1000 + 600 * time)
        reached = measure_errors(count_features(chains)).reached()
        true.append([np.mean(errors[1:] ** 2), errors[0] ** 2])
        stated.append([reached["pairs"] ** 2, reached["splits"] ** 2])
    return np.sqrt(np.mean(true, axis=0) / np.mean(stated, axis=0))


def main():
    rng = np.random.default_rng(0)
    for stay in (300, 1500):
        for chains, starts in (4, "dispersed"), (4, "random"), (2, "dispersed"):
            share = wrong_share(rng, stay, 400, 2000, starts == "dispersed", chains)
            subject = f"wrong weights of two modes, mean stay {stay}, {chains} {starts} starts"
            print(f"{subject}: {share:.1%}", flush=True)
    for time in (3, 20):
        pairs, splits = true_over_stated(rng, time, 100)
        subject = f"true over stated error, autocorrelation time {time}"
        print(f"{subject}: {pairs:.2f} for pairs, {splits:.2f} for a split")


if __name__ == "__main__":
    main()
