import numpy as np
import pytest
from scipy import stats

from coalign.models.errors import InputError
from coalign.models.posterior.posterior import Posterior
from coalign.models.priors import Prior, log_density
from coalign.models.problem import GeneSpec, Problem
from coalign.testing.reference.priors import draw_from

TWINS = {
    "exponential(0.4)": stats.expon(scale=0.4),
    "shifted_exponential(5,1)": stats.expon(1, 5),
    "gamma(0.5,0.6)": stats.gamma(0.5, scale=0.6),
    "gamma(3,2)": stats.gamma(3, scale=2),
    "lognormal(-1,1.2)": stats.lognorm(1.2, scale=np.exp(-1)),
    "loglaplace(-4,0.7)": stats.loglaplace(1 / 0.7, scale=np.exp(-4)),
    "uniform(0.2,3)": stats.uniform(0.2, 2.8),
    "beta(2,0.5)": stats.beta(2, 0.5),
}


def posterior(priors, model="HKY+G4+I"):
    return Posterior(
        Problem(("a", "b"), (GeneSpec("g", "dna", ("AC", "G"), model, "rs07"),), priors)
    )


@pytest.mark.parametrize("text", TWINS)
def test_densities_are_scipys(text):
    points = [-1.0, 1e-9, 0.1, 0.5, 0.99, 1.5, 40.0]
    found = [log_density(Prior(text), x) for x in points]
    np.testing.assert_allclose(found, TWINS[text].logpdf(points), rtol=1e-10)


@pytest.mark.parametrize("text", TWINS)
def test_the_reference_draws_from_the_same_distributions(text, seed):
    draws = draw_from(text, np.random.default_rng(seed), 20_000)
    assert stats.kstest(draws, TWINS[text].cdf).pvalue > 1e-7


def test_the_joint_prior_is_the_product_of_the_free_parameters_priors():
    priors = {
        "frequencies": "dirichlet(2.5)",
        "kappa": "gamma(3,2)",
        "alpha": "fixed(0.5)",
        "invariant": "beta(2,0.5)",
        "indel_rate": "exponential(0.4)",
        "indel_length": "shifted_exponential(5,1)",
    }
    numbers = {"kappa": 2.0, "invariant": 0.3, "indel_rate": 0.1, "indel_length": 4.0}
    values = numbers | {"frequencies": np.array([0.1, 0.2, 0.3, 0.4]), "alpha": 0.5}
    expected = stats.dirichlet([2.5] * 4).logpdf(values["frequencies"])
    expected += sum(TWINS[priors[name]].logpdf(x) for name, x in numbers.items())
    assert posterior(priors).log_prior(values) == pytest.approx(expected)


def test_a_prior_is_cut_off_at_its_parameters_bounds():
    wide = posterior({"indel_length": "exponential(3)", "invariant": "exponential(3)"})
    start = wide.starting_values()
    assert wide.log_prior(start) > -np.inf
    assert wide.log_prior(start | {"indel_length": 0.9}) == -np.inf
    assert wide.log_prior(start | {"invariant": 1.1}) == -np.inf


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("alpha", "0.5", "is not a distribution"),
        ("alpha", "lognorml(0,1)", "Did you mean 'lognormal'"),
        ("alpha", "gamma(1)", r"does not fit gamma\(shape,scale\)"),
        ("alpha", "gamma(1,x)", "give a number for each"),
        ("alpha", "gamma(1,inf)", "give a number for each"),
        ("alpha", "gamma(-1,1)", "needs both > 0"),
        ("alpha", "uniform(2,1)", "needs 0 <= low < high"),
        ("alpha", "dirichlet(1)", "does not suit a number"),
        ("alpha", "fixed(0)", "does not suit a number"),
        ("invariant", "uniform(2,3)", "between 0 and 1"),
        ("indel_length", "fixed(0.5)", "between 1 and inf"),
        ("frequencies", "gamma(1,1)", r"must be dirichlet\(a\)"),
        ("alfa", "gamma(1,1)", "Did you mean 'alpha'"),
        ("exchangeabilities", "dirichlet(0)", "needs a > 0"),
    ],
)
def test_a_bad_prior_is_refused_with_the_cause(name, text, message):
    with pytest.raises(InputError, match=message):
        posterior({name: text})
