"""Burn-in, thinning and convergence checks are tested on series whose behaviour is known."""

import numpy as np
import pytest
from scipy.signal import lfilter

from coalign import InputError
from coalign.models.problem import GeneSpec, Problem
from coalign.runs.execution import burn_in
from coalign.runs.execution.convergence import check, set_aside_unsettled
from coalign.runs.settings import Sampling, Stopping, seconds
from coalign.runs.store.chunk_file import Checkpoint
from coalign.runs.store.manifest import Manifest
from coalign.runs.store.run_store import RunStore, writing
from coalign.runs.store.schedule import Checks, Schedule, check_after
from tests.runs.support import made_up_chunk


def autoregressive(time, count, seed):
    """Return a stationary series of unit variance with the given autocorrelation time."""
    rho = (time - 1) / (time + 1)
    noise = np.random.default_rng(seed).normal(0, np.sqrt(1 - rho**2), count + 1000)
    return lfilter([1], [1, -rho], noise)[1000:]


@pytest.mark.parametrize(("time", "thin"), [(1, 1), (10, 2), (100, 6)])
def test_thinning_follows_the_slowest_series(time, thin):
    slow = autoregressive(time, 200_000, seed=1)
    assert burn_in.autocorrelation_time(slow) == pytest.approx(time, rel=0.15)
    assert burn_in.thinning([autoregressive(1, 1000, seed=2), slow, np.ones(1000)]) == thin


def test_burn_in_is_extended_only_while_a_series_drifts():
    steady = [autoregressive(5, 150, seed) for seed in range(10)]
    rising = steady[0] + np.linspace(0, 10, 150)
    assert burn_in.next_schedule(Sampling(), 300, [*steady, rising]) == Schedule(450, None)
    assert burn_in.next_schedule(Sampling(thin=7), 300, steady) == Schedule(300, 7)
    assert burn_in.next_schedule(Sampling(burn_in=300, thin=7), 300, [rising]) == Schedule(300, 7)
    assert burn_in.next_schedule(Sampling(), burn_in.LONGEST, [rising]).thin is not None


def stored_run(folder, chains, sampling):
    problem = Problem(("a", "b", "c"), (GeneSpec("g", "dna", ("A",) * 3, "JC", "tkf91"),))
    draws = len(chains[0])
    manifest = Manifest("0", "0", problem, sampling, Stopping(), 30, Schedule(0, 1), Checks(draws))
    store = RunStore(folder, manifest)
    with writing(folder):
        store.recover()
    for files, values in zip(store.chains, chains, strict=True):
        chunk = made_up_chunk(np.zeros(draws))
        chunk.scalars["x"][:] = values
        files.append(0, draws, chunk, Checkpoint({"n": np.zeros(1)}, {"m": (0, 0)}))
    return store


def test_draws_that_still_drift_are_skipped_unless_the_user_set_burn_in(tmp_path):
    chains = [autoregressive(1, 1000, seed) + np.linspace(20, -30, 1000).clip(0) for seed in (1, 2)]
    store = stored_run(tmp_path / "automatic", chains, Sampling())
    checks, _ = check(store)
    assert checks == Checks(due=1000, passed=True, skipped=400)
    store.update(checks=checks)
    assert RunStore.open(store.folder).kept() == range(400, 1000)

    checks, _ = check(stored_run(tmp_path / "given", chains, Sampling(burn_in=0)))
    assert (checks.passed, checks.skipped) == (False, 0)
    assert checks.due == check_after(checks.due - 1) > 1000


@pytest.mark.parametrize(("stuck", "tenths"), [(0, 0), (150, 1), (750, 4), (1000, 5)])
def test_the_tenths_in_which_any_chain_was_in_another_mode_are_found(stuck, tenths):
    series = [autoregressive(5, 2000, seed) for seed in range(20)]
    series[7][:stuck] -= 1.5
    assert burn_in.unsettled_tenths([*series, np.ones(2000)]) == tenths


def test_steady_chains_seldom_lose_draws():
    runs = ([autoregressive(5, 2000, (run, k)) for k in range(10)] for run in range(200))
    assert np.mean([burn_in.unsettled_tenths(series) > 0 for series in runs]) < 0.1


@pytest.mark.parametrize(
    ("sampling", "stopping", "first"),
    [
        (Sampling(), Stopping(max_time=1), 300),
        (Sampling(burn_in=0), Stopping(max_time=1), 0),
        (Sampling(), Stopping(draws=1000), 0),
    ],
)
def test_unsettled_draws_are_set_aside_when_time_runs_out(tmp_path, sampling, stopping, first):
    chains = [autoregressive(1, 1000, seed) - 2 * (np.arange(1000) < 280) for seed in (1, 2)]
    store = stored_run(tmp_path, chains, sampling)
    store.update(stopping=stopping)
    set_aside_unsettled(store)
    assert RunStore.open(tmp_path).kept() == range(first, 1000)


def test_steady_draws_are_all_kept(tmp_path):
    chains = [autoregressive(2, 1000, seed) for seed in (1, 2)]
    assert check(stored_run(tmp_path, chains, Sampling()))[0] == Checks(due=1000, passed=True)


@pytest.mark.parametrize(
    ("text", "length"), [("90s", 90), ("1h30m", 5400), ("2.5", 2.5), ("50ms", 0.05), ("2D", 172800)]
)
def test_durations(text, length):
    assert seconds(text) == length


@pytest.mark.parametrize("text", ["", "soon", "5x", "1h30", "-5s"])
def test_what_is_no_duration(text):
    with pytest.raises(InputError, match="not a duration"):
        seconds(text)
