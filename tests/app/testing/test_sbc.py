"""The machinery of `make calibration`, which itself takes too long to run here."""

from dataclasses import replace

import numpy as np
import pytest

from coalign.testing.sbc import REALISTIC, SBCOptions, calibrate, main, rank, tally
from coalign.testing.sbc_checks import judge_probabilities, judge_ranks, passes
from coalign.testing.space import Space
from coalign.testing.spaces import SPACES

DATA_SETS, DRAWS = 200, 39


@pytest.mark.parametrize(
    ("shift", "spread", "is_right"), [(0, 1, True), (0.7, 1, False), (0, 0.5, False), (0, 2, False)]
)
def test_ranks_fail_for_a_shifted_or_wrongly_spread_posterior(shift, spread, is_right, seed):
    generator = np.random.default_rng(seed)
    ranks = [
        rank([generator.normal(), *generator.normal(shift, spread, DRAWS)], generator)
        for _ in range(DATA_SETS)
    ]
    assert (judge_ranks("x", np.array(ranks)).p_value > 1e-5) == is_right


def test_tied_values_have_uniform_ranks(seed):
    generator = np.random.default_rng(seed)
    ranks = [rank(generator.poisson(0.3, DRAWS + 1), generator) for _ in range(2000)]
    assert judge_ranks("count", np.array(ranks)).p_value > 1e-5


@pytest.mark.parametrize(("indel_power", "is_right"), [(1.0, True), (1.6, False), (0.6, False)])
def test_probabilities_fail_when_too_bold_or_too_timid(indel_power, is_right, seed):
    generator, tallies = np.random.default_rng(seed), []
    for _ in range(DATA_SETS):
        logits = generator.normal(0, 2, 20) * np.array([1.0] + [indel_power] * DRAWS)[:, None]
        present = generator.logistic(size=logits.shape) < logits
        tallies.append(tally([set(np.flatnonzero(row).tolist()) for row in present]))
    findings = judge_probabilities("splits", np.array(tallies))
    assert (min(finding.p_value for finding in findings) > 1e-5) == is_right
    assert is_right or not passes(findings)


@pytest.mark.statistical
def test_a_small_calibration_covers_parameters_splits_and_columns(seed):
    case = replace(REALISTIC, leaves=5, model="K80", residues=range(10, 20))
    findings = calibrate(SBCOptions(case, seed=seed, burn_in=40, draws=9, thinning=5), data_sets=12)
    subjects = {finding.subject.split()[0] for finding in findings}
    assert subjects >= {"tree_length", "kappa", "indel_length", "splits", "columns"}
    assert min(finding.p_value for finding in findings) > 1e-6


class WrongPrior(Space):
    def problem(self, case, data):
        right = super().problem(case, data)
        return replace(right, priors=right.priors | {"kappa": "lognormal(4,0.01)"})


@pytest.mark.statistical
def test_the_command_fails_a_fit_under_another_prior_than_the_truths(monkeypatch, capsys):
    monkeypatch.setitem(SPACES, "history", WrongPrior())
    assert main(["--data-sets", "6", "--burn-in", "1", "--thinning", "1"]) == 1
    assert capsys.readouterr().out.endswith("FAIL on 6 data sets\n")
