"""Burn-in, thinning and convergence checks are tested on series whose behaviour is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from coalign import InputError
from coalign.models.problem import GeneSpec, Problem
from coalign.runs.execution import burn_in, draw_cache
from coalign.runs.execution.convergence import check, set_aside_unsettled
from coalign.runs.execution.draw_cache import DrawCache
from coalign.runs.settings import Sampling, Stopping, seconds
from coalign.runs.store.chunk_file import Checkpoint
from coalign.runs.store.folder import writing
from coalign.runs.store.manifest import Manifest
from coalign.runs.store.run_store import RunStore
from coalign.runs.store.schedule import Checks, Schedule
from tests.runs.support import made_up_chunk


def autoregressive(time, count, seed):
    """Return a stationary series of unit variance with the given autocorrelation time."""
    rho = (time - 1) / (time + 1)
    noise = np.random.default_rng(seed).normal(0, np.sqrt(1 - rho**2), count + 1000)
    return lfilter([1], [1, -rho], noise)[1000:]


def posterior(*chains):
    return {"log_posterior": np.array(chains)}


@pytest.mark.parametrize(("time", "thin"), [(1, 1), (10, 2), (100, 6)])
def test_thinning_follows_a_typical_series(time, thin):
    typical = autoregressive(time, 200_000, seed=1)
    assert burn_in.autocorrelation_time(typical) == pytest.approx(time, rel=0.15)
    others = {"quick": autoregressive(1, 1000, 2), "stuck": np.arange(1e3), "fixed": np.ones(9)}
    trace = {name: series[None] for name, series in (others | {"x": typical}).items()}
    assert burn_in.thinning(trace) == thin


def test_burn_in_is_extended_only_while_the_log_posterior_rises():
    steady, slope = np.array([autoregressive(5, 50, seed) for seed in range(4)]), np.arange(50) / 5
    rising = posterior(*steady + slope)
    assert burn_in.next_schedule(Sampling(), 100, rising) == Schedule(150, None)
    assert burn_in.next_schedule(Sampling(burn_in=100, thin=7), 100, rising) == Schedule(100, 7)
    assert burn_in.next_schedule(Sampling(), burn_in.LONGEST, rising).thin is not None
    apart = posterior(*steady + np.array([[0], [0], [50], [-50]]))
    for trace in (apart, posterior(*steady - slope), posterior(*steady) | {"x": steady + slope}):
        assert burn_in.next_schedule(Sampling(thin=7), 100, trace) == Schedule(100, 7)


def test_chains_that_only_mix_slowly_seldom_stay_in_burn_in():
    runs = ([autoregressive(200, 50, (run, k)) for k in range(4)] for run in range(200))
    assert np.mean([burn_in.is_rising(posterior(*chains)) for chains in runs]) < 0.2


def stored_run(folder, chains, sampling, precision=None):
    problem = Problem(("a", "b", "c"), (GeneSpec("g", "dna", ("A",) * 3, "JC", "tkf91"),))
    draws, stopping = len(chains[0]), Stopping(precision=precision)
    manifest = Manifest("0", "0", problem, sampling, stopping, 30, Schedule(0, 1), Checks(draws))
    store = RunStore(folder, manifest)
    with writing(folder):
        store.recover()
    for files, values in zip(store.chains, chains, strict=True):
        chunk = replace(made_up_chunk(np.zeros(draws)), scalars={"log_posterior": values})
        files.append(0, draws, chunk, Checkpoint({"n": np.zeros(1)}, {"m": (0, 0)}))
    return store


def checked(store):
    return check(store.manifest, DrawCache(store).records)[0]


@pytest.mark.parametrize("precision", [None, 0.03])
def test_draws_that_still_climb_are_skipped_unless_the_user_set_burn_in(tmp_path, precision):
    climb = np.linspace(20, -30, 1000).clip(0)
    chains = [autoregressive(1, 1000, seed) - climb for seed in (1, 2)]
    store = stored_run(tmp_path / "automatic", chains, Sampling(), precision)
    assert checked(store) == Checks(due=1000, passed=True, skipped=400)
    store.update(checks=checked(store))
    assert RunStore.open(store.folder).kept() == range(400, 1000)

    checks = checked(stored_run(tmp_path / "given", chains, Sampling(burn_in=0), precision))
    assert (checks.passed, checks.skipped) == (False, 0)
    assert checks.due == store.manifest.check_after(checks.due - 1) > 1000


@pytest.mark.parametrize(("stuck", "tenths"), [(0, 0), (150, 1), (750, 4), (1000, 5)])
def test_the_tenths_in_which_any_chain_was_in_a_poor_mode_are_found(stuck, tenths):
    chains = np.array([autoregressive(5, 2000, seed) for seed in range(4)])
    chains[2, :stuck] -= 4
    assert burn_in.unsettled_tenths(posterior(*chains)) == tenths


def test_a_mode_is_kept_if_it_is_about_as_good_or_a_chain_returns_to_it():
    chains = np.array([autoregressive(5, 2000, seed) for seed in range(4)])
    early = np.outer([1, 0, 0, 0], np.arange(2000) < 500)
    assert burn_in.unsettled_tenths(posterior(*chains - early) | {"x": chains - 9 * early}) == 0
    late = early[::-1, ::-1]
    assert burn_in.unsettled_tenths(posterior(*chains - 4 * early - 4.5 * late)) == 0


def test_steady_chains_seldom_lose_draws():
    runs = ([autoregressive(20, 200, (run, k)) for k in range(4)] for run in range(200))
    assert np.mean([burn_in.unsettled_tenths(posterior(*chains)) > 0 for chains in runs]) < 0.1


@pytest.mark.parametrize("limit", [10**9, 30_000])
def test_the_cache_gives_the_stored_draws_and_reads_each_once(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(draw_cache, "IN_MEMORY_BYTES", limit)
    values = np.arange(1000.0).reshape(2, -1)
    store, spans = stored_run(tmp_path, values, Sampling()), []
    monkeypatch.setattr(store, "records", lambda x, read=store.records: spans.append(x) or read(x))
    cache = DrawCache(store)
    for span in (range(100), range(400), range(500), range(50, 200)):
        found = burn_in.traces(cache.records(span))["log_posterior"]
        assert np.array_equal(found, values[:, span])
    assert (sum(map(len, spans)) == 500 + 150) == (limit == 10**9)


@pytest.mark.parametrize(
    ("sampling", "stopping", "first"),
    [
        (Sampling(), Stopping(max_time=1), 300),
        (Sampling(burn_in=0), Stopping(max_time=1), 0),
        (Sampling(), Stopping(draws=1000), 0),
    ],
)
def test_unsettled_draws_are_set_aside_when_time_runs_out(tmp_path, sampling, stopping, first):
    chains = [autoregressive(1, 1000, seed) - 4 * (np.arange(1000) < 280) for seed in (1, 2)]
    store = stored_run(tmp_path, chains, sampling)
    store.update(stopping=stopping)
    set_aside_unsettled(store)
    assert RunStore.open(tmp_path).kept() == range(first, 1000)


def test_steady_draws_are_all_kept(tmp_path):
    chains = [autoregressive(2, 1000, seed) for seed in (1, 2)]
    assert checked(stored_run(tmp_path, chains, Sampling())) == Checks(due=1000, passed=True)


@pytest.mark.parametrize(
    ("text", "length"), [("90s", 90), ("1h30m", 5400), ("2.5", 2.5), ("50ms", 0.05), ("2D", 172800)]
)
def test_durations(text, length):
    assert seconds(text) == length


@pytest.mark.parametrize("text", ["", "soon", "5x", "1h30", "-5s"])
def test_what_is_no_duration(text):
    with pytest.raises(InputError, match="not a duration"):
        seconds(text)
